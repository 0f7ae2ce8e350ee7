/*
 * census.c
 *	  Counting what an index holds, and measuring its model on a sample of that.
 */
#include "postgres.h"

#include "common/pg_prng.h"
#include "miscadmin.h"

#include "health/census.h"
#include "train/train.h"
#include "storage/rowlist.h"
#include "storage/walk.h"

static void
count_slots(FingerIndex *index, BufferAccessStrategy strategy, FingerCensus *census)
{
	FingerId *sample = palloc(FINGER_TRAINING_PAIRS * sizeof(FingerId));
	pg_prng_state random;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	/* A fixed seed, so that an index that has not changed gets the same answer. */
	pg_prng_seed(&random, 0);
	finger_walk_begin(&walk, index, strategy, VacuumCostActive);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		census->slots++;
		census->rows += slot->ntids;
		census->free_slots += slot->kind == FINGER_SLOT_FREE;
		census->dead_nodes += slot->kind == FINGER_SLOT_DEAD_NODE;
		census->upper_nodes += slot->kind == FINGER_SLOT_NODE && slot->level > 0;
		if (finger_slot_is_live(slot, 0))
		{
			uint64 place = census->nodes++;

			if (place >= FINGER_TRAINING_PAIRS)
				place = pg_prng_uint64_range(&random, 0, place);
			if (place < FINGER_TRAINING_PAIRS)
				sample[place] = id;
		}
	}
	finger_walk_end(&walk);
	census->fit =
		finger_measure_fit(index, sample, (int) Min(census->nodes, FINGER_TRAINING_PAIRS));
}

static int64
count_list(FingerIndex *index, FingerListKind kind)
{
	FingerListCursor cursor;
	ItemPointerData tid;
	int64 count = 0;

	finger_list_begin(&cursor, index, kind, FINGER_ALL_KEYS);
	while (finger_list_next(&cursor, &tid))
		count++;
	finger_list_end(&cursor);
	return count;
}

FingerCensus
finger_take_census(FingerIndex *index, BufferAccessStrategy strategy)
{
	FingerCensus census = {.null_rows = count_list(index, FINGER_LIST_NULL)};

	census.rows = census.null_rows + count_list(index, FINGER_LIST_ZERO) +
				  count_list(index, FINGER_LIST_UNBOUNDED);
	if (index->model)
		count_slots(index, strategy, &census);
	return census;
}
