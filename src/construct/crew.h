/*
 * crew.h
 *	  The memory of a build, and the processes that share its tasks.
 */
#ifndef FINGER_CREW_H
#define FINGER_CREW_H

#include "storage/dsm.h"
#include "utils/relcache.h"

#include "construct/draft.h"
#include "construct/spool.h"

/* Each is a number of items that can be done side by side. */
typedef enum FingerTask
{
	FINGER_TASK_SEED,    /* the seeds of cells */
	FINGER_TASK_LOCATE,  /* their members */
	FINGER_TASK_WEAVE,   /* likewise */
	FINGER_TASK_FILL,    /* placed nodes */
	FINGER_TASK_PROJECT, /* rows */
	FINGER_TASK_ENCODE,  /* extents */
	FINGER_TASK_INSERT,  /* rows that wait in the arena, in place of the draft */
} FingerTask;

typedef struct FingerCrew
{
	Relation rel;
	int workers;
	dsm_segment *segment; /* NULL if the arena is private */
	FingerDraft draft;
} FingerCrew;

/* Get an arena: shared if workers are wanted and it can be had, else private. */
extern void finger_crew_begin(FingerCrew *crew, Relation rel, const FingerDraftPlan *plan,
							  int workers);

/* Do all items of a task.  Reports progress as "done" plus "weight" for each. */
extern void finger_crew_run(FingerCrew *crew, FingerTask task, uint32 items, int64 done,
							int weight);

extern void finger_crew_end(FingerCrew *crew);

/* Where the rows for FINGER_TASK_INSERT wait, and how many can. */
extern FingerRow *finger_waiting_row(FingerArena *arena, uint32 i);
extern uint32 finger_waiting_capacity(const FingerArena *arena);

#endif /* FINGER_CREW_H */
