/*
 * workers.h
 *	  The memory of a build, and the processes that share its tasks.
 */
#ifndef FINGER_WORKERS_H
#define FINGER_WORKERS_H

#include "storage/dsm.h"
#include "utils/relcache.h"

#include "construct/drafts.h"

/* Each is a number of items that can be done side by side. */
typedef enum FingerTask
{
	FINGER_TASK_LINK_SEEDS,   /* the sequence of work */
	FINGER_TASK_JOIN_CELLS,   /* all nodes */
	FINGER_TASK_LINK_MEMBERS, /* the sequence of work */
	FINGER_TASK_PROJECT,      /* the sequence of slots */
	FINGER_TASK_ENCODE,       /* extents */
} FingerTask;

/* The tuples of a phase that are done before a task, and those that it adds. */
typedef struct FingerProgress
{
	int64 done;
	int64 adds;
} FingerProgress;

typedef struct FingerWorkers
{
	Relation rel;
	int count;
	dsm_segment *segment; /* NULL if the memory is private */
	char *memory;
	FingerDrafts nodes;
} FingerWorkers;

/* Get memory for the nodes: shared if workers are wanted and it can be had, else private. */
extern void finger_workers_begin(FingerWorkers *workers, Relation rel, const FingerDraftsPlan *plan,
								 int count);

/* Do all items of a task.  The leader works too. */
extern void finger_workers_run(FingerWorkers *workers, FingerTask task, uint32 items,
							   FingerProgress progress);

extern void finger_workers_end(FingerWorkers *workers);

#endif /* FINGER_WORKERS_H */
