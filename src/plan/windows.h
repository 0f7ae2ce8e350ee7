/*
 * windows.h
 *	  Which rows the window functions of a query level need.
 */
#ifndef FINGER_WINDOWS_H
#define FINGER_WINDOWS_H

#include "nodes/pathnodes.h"

/* What the values of a row depend on. */
typedef enum FingerWindowReach
{
	FINGER_REACH_BACK,  /* the rows before it, and its peers */
	FINGER_REACH_AHEAD, /* some rows after those as well */
	FINGER_REACH_ALL,   /* any row */
} FingerWindowReach;

/* Has the window the given order, or none?  Sets "ordered" if it has any. */
typedef bool (*FingerWindowTest)(PlannerInfo *root, const WindowClause *window, const void *order,
								 bool *ordered);

/* For rows that come in an order, which only the test interprets. */
extern FingerWindowReach finger_window_reach(PlannerInfo *root, FingerWindowTest fits,
											 const void *order);

extern bool finger_is_rank(const Expr *expression);

#endif /* FINGER_WINDOWS_H */
