/*
 * parts.h
 *	  Cutting the rows of a build into parts that fit in memory, and linking each.
 *
 * A part has either the whole graphs of some keys, or a *piece* of one level of one graph.
 * Each piece promotes a share of its rows.  Those are the next level, which is cut again
 * until what is left of the graph makes one part.
 */
#ifndef FINGER_PARTS_H
#define FINGER_PARTS_H

#include "nodes/pg_list.h"

#include "construct/spool.h"
#include "construct/workers.h"

/* A part that has been linked. */
typedef struct FingerPart
{
	FingerOutline outline;
	FingerRun sketches; /* none if it is the only part, which stays in memory */

	/* Of a piece. */
	FingerRun guests;
	uint64 visits; /* that its own nodes make */
	FingerRun images;
} FingerPart;

/* What the leader knows. */
typedef struct FingerParts
{
	FingerWorkers workers;
	FingerProgress progress;
	uint32 capacity;  /* in nodes */
	int extent_slots; /* as the index is likely to have */

	List *linked; /* of FingerPart, in the order of their places */
	uint32 placed;

	/* If parts are put on disk, a sample of their edges. */
	FingerAppender pairs;
	uint64 rows_to_come;
} FingerParts;

static inline bool
finger_parts_are_shelved(const FingerSitePlan *plan)
{
	return plan->most_buckets > 0;
}

extern uint64 finger_count_nodes(FingerSpool *spool, int degree);

/* Link and place all rows.  This removes the spool's files. */
extern void finger_link_parts(FingerParts *parts, FingerSpool *spool);

/* Make the arena hold the drafts of a part, which are yet to be filled. */
extern void finger_part_open(FingerParts *parts, FingerOutline outline);

/* Do a task on all chunks of a run. */
extern void finger_run_on_chunks(FingerParts *parts, FingerTask task, FingerPhase phase,
								 FingerRun run);

/* Do a task on some items, as that many tuples of a phase. */
static inline void
finger_run_task(FingerParts *parts, FingerTask task, uint32 items, FingerPhase phase, int64 tuples)
{
	finger_workers_run(&parts->workers, task, items,
					   finger_progress_step(&parts->progress, phase, tuples));
}

#endif /* FINGER_PARTS_H */
