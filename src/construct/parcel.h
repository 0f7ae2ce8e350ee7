/*
 * parcel.h
 *	  A row on its way to a part, with its vector as the index will store it.
 */
#ifndef FINGER_PARCEL_H
#define FINGER_PARCEL_H

#include "construct/scratch.h"
#include "model/vector.h"
#include "storage/format.h"

/* The most pieces of a graph that a row visits, beside its own. */
#define FINGER_MAX_VISITS 9
#define FINGER_NO_VISIT PG_UINT16_MAX

typedef struct FingerLabel
{
	FingerKey key;
	ItemPointerData tid;
	uint16 visits[FINGER_MAX_VISITS]; /* set if the row is in a piece; see guests.h */

	/* If the row is to get a node above level 0, the places of its nodes one level down and on 0.
	 */
	uint32 below;
	uint32 owner;
} FingerLabel;

/* The vector follows. */
typedef FingerLabel FingerParcel;

static inline size_t
finger_parcel_size(const FingerSpace *space)
{
	return sizeof(FingerParcel) + finger_vector_size(space);
}

/* Like strchr, this drops the const of its argument. */
static inline FingerVector *
finger_parcel_vector(const FingerParcel *parcel)
{
	return (FingerVector *) (parcel + 1);
}

/* Reads the spool and runs of parcels alike. */
typedef struct FingerUnpacker
{
	const FingerSpace *space;
	FingerPoint point;
	FingerParcel *parcel; /* NULL if the records are parcels already */
} FingerUnpacker;

extern FingerUnpacker finger_unpacker(const FingerSpace *space, FingerRun run);

/* The result lasts until the next call. */
extern const FingerParcel *finger_unpack(FingerUnpacker *unpacker, const void *record);

#endif /* FINGER_PARCEL_H */
