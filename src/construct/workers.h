/*
 * workers.h
 *	  The processes that share the tasks of a build.
 */
#ifndef FINGER_WORKERS_H
#define FINGER_WORKERS_H

#include "access/parallel.h"

#include "construct/progress.h"
#include "construct/tasks.h"

typedef struct FingerWorkers
{
	int count;            /* set by the caller */
	dsm_segment *segment; /* NULL if the memory is private */
	char *memory;
	ParallelContext *context;
	struct FingerOrders *orders;
	FingerSite site;
} FingerWorkers;

/* Is there shared memory for a parallel context?  If not, this tells the user. */
extern bool finger_workers_can_start(void);

/*
 * Get memory for a site: shared if workers are wanted and it can be had, else private.
 * With workers, the leader is in parallel mode until the end.
 */
extern void finger_workers_begin(FingerWorkers *workers, Relation rel, const FingerSitePlan *plan,
								 FingerScratch *scratch);

/* Do all items of a task.  The leader works too. */
extern void finger_workers_run(FingerWorkers *workers, FingerTask task, uint32 items,
							   FingerStep step);

extern void finger_workers_end(FingerWorkers *workers);

#endif /* FINGER_WORKERS_H */
