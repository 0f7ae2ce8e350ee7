/*
 * divide.c
 *	  Sending rows to the parts that they belong to.
 */
#include "postgres.h"

#include "construct/divide.h"
#include "construct/router.h"

void
finger_divide_by_key(FingerSite *site, const FingerChunk *rows)
{
	FingerUnpacker unpacker = finger_unpacker(&site->nodes.model.space, rows->run);

	for (uint32 i = 0; i < rows->count; i++)
	{
		const FingerParcel *parcel = finger_unpack(&unpacker, finger_chunk_record(rows, i));
		uint32 low = 0;
		uint32 high = site->plan->buckets;

		while (high - low > 1)
		{
			uint32 middle = low + (high - low) / 2;

			if (site->buckets[middle].least_key <= parcel->key)
				low = middle;
			else
				high = middle;
		}
		memcpy(finger_scatter(&site->scatter, low), parcel, site->scatter.size);
	}
}

static bool
claim_room(FingerBucket *bucket)
{
	return pg_atomic_read_u32(&bucket->claimed) < bucket->room.count &&
		   pg_atomic_fetch_add_u32(&bucket->claimed, 1) < bucket->room.count;
}

/* Returns the row's own piece.  It visits at least one more, so that no piece stands apart. */
static int
route(FingerSite *site, FingerRouter *router, uint16 *visits)
{
	float reach = -1;
	float distance;
	int home = -1;
	int count = 0;
	int piece;

	while ((home < 0 || count < FINGER_MAX_VISITS) &&
		   (piece = finger_router_take(router, &distance)) >= 0)
	{
		if (reach < 0)
			reach = distance > 0 ? distance * router->centres->reach : 0;
		if (home < 0 && claim_room(&site->buckets[piece]))
			home = piece;
		else if (home >= 0 && count > 0 && distance > reach)
			break;
		else if (count < FINGER_MAX_VISITS)
		{
			pg_atomic_fetch_add_u32(&site->buckets[piece].guests, 1);
			visits[count++] = (uint16) piece;
		}
	}
	if (home < 0)
		elog(ERROR, "no part of index build has room for a row");
	while (count < FINGER_MAX_VISITS)
		visits[count++] = FINGER_NO_VISIT;
	return home;
}

void
finger_divide_by_centre(FingerSite *site, const FingerChunk *rows)
{
	const FingerSpace *space = &site->nodes.model.space;
	FingerUnpacker unpacker = finger_unpacker(space, rows->run);
	FingerRouter router = finger_router(space, (FingerCentres *) site->arena);

	for (uint32 i = 0; i < rows->count; i++)
	{
		const FingerParcel *parcel = finger_unpack(&unpacker, finger_chunk_record(rows, i));
		uint16 visits[FINGER_MAX_VISITS];
		FingerParcel *sent;

		finger_router_aim(&router, finger_parcel_vector(parcel));
		finger_router_measure(&router, true);
		sent = finger_scatter(&site->scatter, route(site, &router, visits));
		memcpy(sent, parcel, site->scatter.size);
		memcpy(sent->visits, visits, sizeof(visits));
	}
}
