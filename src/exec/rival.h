/*
 * rival.h
 *	  The limit node's exact plan, which runs in turns with the search.
 */
#ifndef FINGER_RIVAL_H
#define FINGER_RIVAL_H

#include "exec/best.h"
#include "exec/work.h"

typedef struct FingerRival
{
	CustomScanState *parent;
	Plan *plan; /* NULL if the node has none */
	int eflags;
	PlanState *state;   /* NULL until it is needed */
	double least_work;  /* that it may do before its first row, apart from misses */
	double least_pages; /* that it reads one after another by then */
	List *metered;
	List *subplans;        /* the plans of its hashed subplans */
	List *marks;           /* their marks of staleness, for whichever child is not running */
	List *params;          /* IntList: the parameters that its nested loops set */
	ParamExecData *values; /* of those, for whichever child is not running */
	bool has_run;

	/* Of the present loop. */
	FingerBest *best; /* NULL until its first turn */
	bool finished;
	double work;
	FingerPages pages;
} FingerRival;

/* Add the plan to the children of its parent, unless it is there. */
extern void finger_rival_init(FingerRival *rival);

/* Does one of its joins have a side that is quickly found to be empty? */
extern bool finger_rival_is_empty(FingerRival *rival, double allowance);

/* Gather its rows in "best" until it has finished, or its work in this loop passes a limit. */
extern void finger_rival_run(FingerRival *rival, double allowance);

extern void finger_rival_end_loop(FingerRival *rival);

#endif /* FINGER_RIVAL_H */
