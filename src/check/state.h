/*
 * state.h
 *	  What the passes of the checker share.
 *
 * The checker runs beside inserts, VACUUM and recovery, and locks one slot at a
 * time.  What is wrong within a slot or a page is damage.  What is wrong between
 * two may only be a change between two reads, so it is looked at again.
 */
#ifndef FINGER_CHECK_STATE_H
#define FINGER_CHECK_STATE_H

#include "storage/space.h"

/* What is known of an id. */
#define CHECK_LEVEL 0x0F
#define CHECK_EXISTS 0x10
#define CHECK_LIVE 0x20
#define CHECK_ANCHORED 0x40 /* a node by an edge, or copies by being in a chain */
#define CHECK_REACHED 0x80

typedef struct FingerCheck
{
	FingerIndex index;
	BlockNumber blocks; /* pages added later may be passed over */
	BufferAccessStrategy strategy;
	struct FingerRowCheck *row_check; /* NULL unless the table is checked too */

	uint8 *marks;
	uint32 *key_marks; /* with key columns, a part of each slot's key */
	uint64 nmarks;
	FingerSlot *scratch[2];

	int64 nodes;
	int64 rows;
	int64 edges;
	int64 stale_edges;
	int64 unreachable_nodes;
	int64 unanchored_nodes;
	int64 dead_nodes;
	int64 free_slots;
} FingerCheck;

static inline uint8
finger_check_marks(const FingerCheck *check, FingerId id)
{
	return id < check->nmarks ? check->marks[id] : 0;
}

static inline void
finger_check_mark(FingerCheck *check, FingerId id, uint8 marks)
{
	if (id < check->nmarks)
		check->marks[id] |= marks;
}

/* Keys are hashes, so half of one tells it from all but one in billions of the others. */
static inline uint32
finger_key_mark(FingerKey key)
{
	return (uint32) key ^ (uint32) (key >> 32);
}

#define finger_slot_corrupt(check, id, ...)                                                        \
	finger_corrupt((check)->index.file.rel, finger_slot_block((check)->index.layout, id),          \
				   __VA_ARGS__)

static inline bool
finger_check_exists(FingerCheck *check, FingerId id)
{
	const FingerLayout *layout = check->index.layout;

	return finger_check_marks(check, id) & CHECK_EXISTS ||
		   (finger_id_number(layout, id) < layout->extent_slots &&
			finger_is_extent(&check->index, finger_id_extent(layout, id)));
}

static inline void
finger_check_link(FingerCheck *check, FingerId from, FingerId to)
{
	if (to != FINGER_NO_ID && !finger_check_exists(check, to))
		finger_slot_corrupt(check, from, "Slot %u has a link to slot %u, which does not exist.",
							from, to);
}

#endif /* FINGER_CHECK_STATE_H */
