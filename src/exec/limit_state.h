/*
 * limit_state.h
 *	  The state of the limit node.
 */
#ifndef FINGER_LIMIT_STATE_H
#define FINGER_LIMIT_STATE_H

#include "exec/rival.h"
#include "exec/state.h"

/* How a loop has got its rows. */
typedef enum FingerOutcome
{
	FINGER_SEARCH_WON,
	FINGER_EXACT_WON,
	FINGER_TOO_MANY_WANTED,
	FINGER_GROUP_IN_DOUBT,
} FingerOutcome;

#define FINGER_OUTCOMES 4

typedef struct FingerLimitState
{
	CustomScanState css;
	FingerRules rules;
	FingerLead lead;
	List *limits;
	const int64 *horizon; /* if not NULL, a pages node's count of rows, in place of the limits */
	PlanState *search;
	List *scans; /* the FingerExecStates whose order the search has */
	List *metered;
	FingerRival rival;
	TupleTableSlot *sorted;

	/* Of the present loop. */
	int64 wanted;
	FingerBest *best;   /* of the search */
	FingerBest *answer; /* NULL until one child has won */
	bool search_ended;
	int64 taken; /* rows of the search */
	double last; /* the sortkey of the row that went out last */

	/* Of its race. */
	bool racing;
	FingerPages first_pages;
	double first_counts;
	double first_row_work; /* 0 until a scan has returned a row */
	int64 questions;
	int64 next_look;

	/* Over all loops. */
	int64 outcomes[FINGER_OUTCOMES];
	int64 rows_given;
	int64 rows_taken;
} FingerLimitState;

#endif /* FINGER_LIMIT_STATE_H */
