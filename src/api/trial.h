/*
 * trial.h
 *	  Running a user's SELECT so that it leaves no trace.
 */
#ifndef FINGER_TRIAL_H
#define FINGER_TRIAL_H

#include "executor/tuptable.h"
#include "nodes/parsenodes.h"

#include "access/settings.h"

typedef struct FingerRun
{
	const char *text;
	const Query *query;
	FingerTrial trial;

	/* Takes a row, in a memory context that is reset after it.  Returns false to stop. */
	bool (*take)(void *arg, TupleTableSlot *row);
	void *arg;

	/* Results. */
	int64 rows;
	double ms; /* less planning, and less the time in "take" */
	bool used_index;
} FingerRun;

/*
 * Parse the text, or raise an error unless it is one SELECT that only reads.  The result
 * has no views or policies put in yet, so a change to it cannot alter what those hide.
 */
extern Query *finger_parse_select(const char *text);

/*
 * Plan and run a copy of the query under the active snapshot, as the current user, in a
 * read-only subtransaction that is then rolled back.  An error with the SQLSTATE
 * "tolerated", unless that is 0, only ends the run.
 */
extern void finger_run_select(FingerRun *run, int tolerated);

#endif /* FINGER_TRIAL_H */
