/*
 * private.h
 *	  What the planner tells the scan node.
 *
 * The plan's qual has all of the table's conditions.  Its children, if any, list
 * the ctids of rows for the exact plan.
 */
#ifndef FINGER_PRIVATE_H
#define FINGER_PRIVATE_H

#include "nodes/extensible.h"

/* The items of custom_exprs. */
typedef enum FingerPlanExpr
{
	FINGER_EXPR_DISTANCE,   /* OpExpr, with the indexed value on the left */
	FINGER_EXPR_CONDITIONS, /* List: on key columns, which are on the left */
	FINGER_EXPR_LIMITS,     /* List: the rows wanted are their sum, or all if the first is NULL */
} FingerPlanExpr;

/* The items of custom_private. */
typedef enum FingerPlanPrivate
{
	FINGER_PRIVATE_INDEX,   /* OidList of one */
	FINGER_PRIVATE_COLUMNS, /* IntList: that each condition is on, from 0 */
	FINGER_PRIVATE_FLAGS,   /* Integer: see below */
	FINGER_PRIVATE_PARAM,   /* Integer: the PARAM_EXEC that holds the current row's distance */
	FINGER_PRIVATE_EARLY,   /* Integer: how many of the quals go before the distance is computed */
	FINGER_PRIVATE_ESTIMATES, /* List of Float, by FingerPlanEstimate */
} FingerPlanPrivate;

#define FINGER_PLAN_ALL 0x01  /* no row may be lost */
#define FINGER_PLAN_FIRM 0x02 /* no more rows are taken than the limits say */
#define FINGER_PLAN_LATE 0x04 /* rows may come out of order */
#define FINGER_PLAN_UNREAD                                                                         \
	0x08                         /* the distances in the output are only compared with each other  \
								  */
#define FINGER_PLAN_GUARDED 0x10 /* the quals hide rows for security */
#define FINGER_PLAN_COUNTED 0x20 /* the first child is an index scan that has no filter */

typedef enum FingerPlanEstimate
{
	FINGER_ESTIMATE_DENSITY,     /* rows on a page of the table */
	FINGER_ESTIMATE_SELECTIVITY, /* of the quals */
	FINGER_ESTIMATE_OPERATORS,   /* what the early quals cost a row */
} FingerPlanEstimate;

#define FINGER_NODE_NAME "finger"

extern const CustomScanMethods finger_plan_methods;

#endif /* FINGER_PRIVATE_H */
