/*
 * windows.c
 *	  Which rows the window functions of a query level need.
 */
#include "postgres.h"

#include "access/transam.h"
#include "optimizer/clauses.h"
#include "utils/fmgroids.h"

#include "plan/windows.h"

bool
finger_is_rank(const Expr *expression)
{
	Oid function =
		IsA(expression, WindowFunc) ? ((const WindowFunc *) expression)->winfnoid : InvalidOid;

	return function == F_ROW_NUMBER || function == F_RANK_ || function == F_DENSE_RANK_;
}

/* Can the function be computed for a row without the last rows of its partition? */
static bool
streams(const WindowFunc *function, const WindowClause *window, bool ordered)
{
	Oid oid = function->winfnoid;

	if (oid == F_PERCENT_RANK_ || oid == F_CUME_DIST_ || oid == F_NTILE ||
		(!function->winagg && oid >= FirstGenbkiObjectId))
		return false;

	/* The other built-in ones that are no aggregates look at a few rows, whatever the frame. */
	if (!function->winagg && oid != F_LAST_VALUE && oid != F_NTH_VALUE)
		return true;
	return !(window->frameOptions & FRAMEOPTION_END_UNBOUNDED_FOLLOWING) &&
		   (window->frameOptions & FRAMEOPTION_ROWS || ordered);
}

/* Does the function's value depend on no row after the current one and its peers? */
static bool
looks_back(const WindowFunc *function, const WindowClause *window)
{
	return finger_is_rank((const Expr *) function) || function->winfnoid == F_LAG_ANYELEMENT ||
		   (function->winagg && window->frameOptions & (FRAMEOPTION_END_CURRENT_ROW |
														FRAMEOPTION_END_OFFSET_PRECEDING));
}

FingerWindowReach
finger_window_reach(PlannerInfo *root, FingerWindowTest fits, const void *order)
{
	List *windows = root->parse->windowClause;
	WindowFuncLists *functions =
		find_window_functions((Node *) root->processed_tlist, list_length(windows));
	FingerWindowReach reach = FINGER_REACH_BACK;
	ListCell *cell;
	ListCell *function;

	foreach(cell, windows)
	{
		const WindowClause *window = lfirst(cell);
		bool ordered;

		foreach(function, functions->windowFuncs[window->winref])
		{
			if (window->partitionClause != NIL || !fits(root, window, order, &ordered) ||
				!streams(lfirst(function), window, ordered))
				return FINGER_REACH_ALL;
			if (!looks_back(lfirst(function), window))
				reach = FINGER_REACH_AHEAD;
		}
	}
	return reach;
}
