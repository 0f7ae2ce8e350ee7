/*
 * demand.h
 *	  How many rows a query takes from an ordered scan.
 */
#ifndef FINGER_DEMAND_H
#define FINGER_DEMAND_H

#include "nodes/pathnodes.h"

typedef enum FingerTaker
{
	FINGER_TAKER_ALL,    /* every row counts, or may */
	FINGER_TAKER_LIMIT,  /* a LIMIT, with nothing below it that needs all rows first */
	FINGER_TAKER_NODE,   /* a limit node, if the plan gets one */
	FINGER_TAKER_CURSOR, /* likewise, a cursor that has no LIMIT */
} FingerTaker;

typedef struct FingerPlanDemand
{
	FingerTaker taker;
	List *limits; /* the count and the offsets: int8 expressions that can be evaluated again */
	bool direct;  /* each row of the scan is one row of the taker's, and in the same order */
	bool locks; /* the taker may skip rows that it cannot lock, and needs no order among the rest */
} FingerPlanDemand;

/* For a scan in the order of the query's first pathkey. */
extern FingerPlanDemand finger_plan_demand(PlannerInfo *root, const RelOptInfo *rel);

#endif /* FINGER_DEMAND_H */
