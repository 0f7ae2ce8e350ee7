/*
 * private.h
 *	  What the planner tells the scan node, the limit node and the pages node.
 *
 * The scan node's qual has all of the table's conditions.  Its children, if any, list
 * the ctids of rows for the exact plan.  After those comes one for each join that gives keys.
 *
 * The limit node's children are the plan that searches and, if there is one, the exact
 * plan.  Their last column is the distance.
 *
 * The pages node has one child, and the same columns.
 */
#ifndef FINGER_PRIVATE_H
#define FINGER_PRIVATE_H

#include "nodes/extensible.h"

/* The items of custom_exprs. */
typedef enum FingerPlanExpr
{
	FINGER_EXPR_DISTANCE,     /* OpExpr, with the indexed value on the left */
	FINGER_EXPR_CONDITIONS,   /* List: on key columns, which are on the left */
	FINGER_EXPR_LIMITS,       /* List: the rows wanted are their sum, or all if the first is NULL */
	FINGER_EXPR_CONFINEMENTS, /* List: see plan/confine.h */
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
	FINGER_PRIVATE_CONFINED,  /* IntList: the column of each confinement, and then of each join */
	FINGER_PRIVATE_JOINS,     /* OidList: the operator of each join that gives keys */
} FingerPlanPrivate;

#define FINGER_PLAN_ALL 0x01     /* no row may be lost */
#define FINGER_PLAN_FIRM 0x02    /* no more rows are taken than the limits say */
#define FINGER_PLAN_LATE 0x04    /* rows may come out of order */
#define FINGER_PLAN_UNREAD 0x08  /* the output's distances are only compared with each other */
#define FINGER_PLAN_GUARDED 0x10 /* the quals hide rows for security */
#define FINGER_PLAN_COUNTED 0x20 /* the first child is an index scan that has no filter */
#define FINGER_PLAN_LED 0x40   /* a limit node may say how many rows are wanted, in place of all */
#define FINGER_PLAN_LISTS 0x80 /* the early quals have a list, so no child has a filter */

typedef enum FingerPlanEstimate
{
	FINGER_ESTIMATE_DENSITY,     /* rows on a page of the table */
	FINGER_ESTIMATE_SELECTIVITY, /* of the quals */
	FINGER_ESTIMATE_OPERATORS,   /* what the early quals cost a row */
} FingerPlanEstimate;

#define FINGER_NODE_NAME "finger"

extern const CustomScanMethods finger_plan_methods;

/* The items of the limit node's custom_exprs. */
typedef enum FingerLimitExpr
{
	FINGER_LIMIT_DISTANCE,
	FINGER_LIMIT_LIMITS, /* as FINGER_EXPR_LIMITS */
	FINGER_LIMIT_TIED,   /* NULL, or whether two distances give one score; see plan/form.c */
	FINGER_LIMIT_GROUPS, /* List: hashes that are equal for the rows of a group */
	FINGER_LIMIT_SETS,   /* List: the set-returning calls of the select list */
} FingerLimitExpr;

/* The items of its custom_private. */
typedef enum FingerLimitPrivate
{
	FINGER_LIMIT_FLAGS,       /* Integer: see below */
	FINGER_LIMIT_LEAST_WORK,  /* Float: see FingerRival */
	FINGER_LIMIT_LEAST_PAGES, /* Float: likewise */
} FingerLimitPrivate;

#define FINGER_LIMIT_GROUPED 0x01     /* the limits count groups of rows */
#define FINGER_LIMIT_TIES 0x02        /* all rows that tie with the last result are wanted */
#define FINGER_LIMIT_OPEN 0x04        /* more rows may be asked for than the limits say */
#define FINGER_LIMIT_LATE 0x08        /* and those may come out of order */
#define FINGER_LIMIT_NAN_FIRST 0x10   /* a row whose distance is NaN may rank anywhere */
#define FINGER_LIMIT_NULL_FIRST 0x20  /* likewise for NULL */
#define FINGER_LIMIT_NAN_SPOILS 0x40  /* the group of such a row needs all its rows */
#define FINGER_LIMIT_NULL_SPOILS 0x80 /* likewise */
#define FINGER_LIMIT_EAGER 0x100      /* the children must be set up together */
#define FINGER_LIMIT_REPEATED                                                                      \
	0x200 /* for more rows than the limits say, a pages node asks again                            \
		   */

#define FINGER_LIMIT_NAME "finger limit"

extern const CustomScanMethods finger_limit_methods;

/* The items of the pages node's custom_private. */
typedef enum FingerPagesPrivate
{
	FINGER_PAGES_FLAGS,   /* Integer: see below */
	FINGER_PAGES_PARAM,   /* Integer: a PARAM_EXEC that has no value, and changes with each pass */
	FINGER_PAGES_COLUMNS, /* IntList: those that tell results apart, from 0 */
} FingerPagesPrivate;

#define FINGER_PAGES_BOUNDED 0x01 /* no more rows are taken than the limits say */
#define FINGER_PAGES_ENDLESS 0x02 /* rows beyond those take further passes */

#define FINGER_PAGES_NAME "finger pages"

extern const CustomScanMethods finger_pages_methods;

#endif /* FINGER_PRIVATE_H */
