/*
 * parcel.c
 *	  A row on its way to a part, with its vector as the index will store it.
 */
#include "postgres.h"

#include "construct/parcel.h"
#include "construct/spool.h"

FingerUnpacker
finger_unpacker(const FingerSpace *space, FingerRun run)
{
	FingerUnpacker unpacker = {space};

	if (run.file == FINGER_SCRATCH_TABLE)
	{
		finger_point_attach(space, &unpacker.point, palloc(2 * sizeof(float) * space->width));
		unpacker.parcel = palloc0(finger_parcel_size(space));
	}
	return unpacker;
}

const FingerParcel *
finger_unpack(FingerUnpacker *unpacker, const void *record)
{
	const FingerRow *row = record;

	if (!unpacker->parcel)
		return record;
	unpacker->parcel->key = row->key;
	unpacker->parcel->tid = row->tid;
	finger_point_set(unpacker->space, &unpacker->point, row->values);
	finger_vector_store(unpacker->space, &unpacker->point, finger_parcel_vector(unpacker->parcel));
	return unpacker->parcel;
}
