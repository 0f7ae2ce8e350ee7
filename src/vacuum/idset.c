/*
 * idset.c
 *	  A set of slots for VACUUM, as a bit for each id.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "utils/guc.h"

#include "compat.h"
#include "vacuum/idset.h"

/* The sets get one part in this many.  The table's dead TIDs may still take up the rest. */
#define MEMORY_SHARE 4

/* The bits are kept in runs, each an element that fills its line. */
#define RUN_BYTES (512 - FINGER_LINE_HEADER)
#define RUN_IDS (8 * RUN_BYTES)

/* How many of a set's runs are in memory. */
static uint32
lines_for(uint32 runs)
{
	int kilobytes = finger_is_autovacuum_worker() && autovacuum_work_mem != -1
						? autovacuum_work_mem
						: maintenance_work_mem;
	uint64 lines =
		(uint64) kilobytes * 1024 / MEMORY_SHARE / FINGER_ID_SETS / finger_line_size(RUN_BYTES);

	/* A VACUUM that always failed would do more harm than one that takes too much memory. */
	if (temp_file_limit >= 0 &&
		(uint64) runs * (RUN_BYTES + 1) * FINGER_ID_SETS > (uint64) temp_file_limit * 1024)
		return runs;

	/* A parallel worker's share can be less than the setting allows. */
	return (uint32) Min(runs, Max(lines, 1));
}

void
finger_id_set_begin(FingerIdSet *set, const FingerLayout *layout, BlockNumber blocks)
{
	FingerArrayPlan plan = {.size = RUN_BYTES};

	set->limit = (uint64) blocks << layout->id_shift;
	plan.count = (uint32) (set->limit / RUN_IDS + 1);
	plan.lines = lines_for(plan.count);
	finger_array_create(
		&set->runs, &plan,
		palloc_extended(finger_array_memory(&plan), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO), false);
}

void
finger_id_set_end(FingerIdSet *set)
{
	finger_array_close(&set->runs);
	pfree(set->runs.memory);
}

static void
set_bit(FingerIdSet *set, FingerId id, bool member)
{
	uint8 *run;
	uint32 bit = id % RUN_IDS;

	if (id >= set->limit)
		return;
	run = finger_element_write(&set->runs, id / RUN_IDS, false);
	run[bit / 8] = (run[bit / 8] & ~(1 << bit % 8)) | member << bit % 8;
	finger_element_end_write(&set->runs, id / RUN_IDS);
}

void
finger_id_set_add(FingerIdSet *set, FingerId id)
{
	set_bit(set, id, true);
}

void
finger_id_set_remove(FingerIdSet *set, FingerId id)
{
	set_bit(set, id, false);
}

/* The bit of an id, and above it those of the next ids in the same byte. */
static uint8
bits_from(FingerIdSet *set, FingerId id)
{
	const uint8 *run = finger_element_read(&set->runs, id / RUN_IDS);
	uint8 bits = run[id % RUN_IDS / 8] >> id % 8;

	finger_element_end_read(&set->runs, id / RUN_IDS);
	return bits;
}

bool
finger_id_set_has(FingerIdSet *set, FingerId id)
{
	return id < set->limit && (bits_from(set, id) & 1) != 0;
}

bool
finger_id_set_next(FingerIdSet *set, uint64 *id)
{
	while (*id < set->limit)
	{
		uint8 bits = bits_from(set, (FingerId) *id);

		if (bits & 1)
			return true;
		*id += bits == 0 ? 8 - *id % 8 : 1;
		CHECK_FOR_INTERRUPTS();
	}
	return false;
}
