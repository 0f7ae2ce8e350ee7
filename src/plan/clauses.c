/*
 * clauses.c
 *	  Recognizing the conditions on keys in a query's expressions.
 */
#include "postgres.h"

#include "plan/clauses.h"
#include "plan/confine.h"
#include "plan/demand.h"

static void
add_condition(FingerKeyClauses *clauses, Expr *condition, int column, RestrictInfo *source)
{
	if (IsA(condition, NullTest) && ((NullTest *) condition)->nulltesttype == IS_NOT_NULL)
		return;
	clauses->conditions = lappend(clauses->conditions, condition);
	clauses->columns = lappend_int(clauses->columns, column);
	clauses->sources = list_append_unique_ptr(clauses->sources, source);
}

/* Does a confinement say all that its clause does, as an index condition would? */
static RestrictInfo *
source_of(const IndexOptInfo *info, Expr *confinement)
{
	ListCell *cell;

	if (!IsA(confinement, ScalarArrayOpExpr) && !IsA(confinement, OpExpr))
		return NULL;
	foreach(cell, info->indrestrictinfo)
	{
		RestrictInfo *source = lfirst(cell);

		if (source->clause == confinement || equal(source->clause, confinement))
			return source;
	}
	return NULL;
}

static void
add_confinement(FingerKeyClauses *clauses, PlannerInfo *root, const IndexOptInfo *info, int column)
{
	Expr *confinement = finger_confinement(root, info, column);
	FingerKeyJoin *join = confinement ? NULL : finger_key_join(root, info, column);

	if (confinement)
	{
		RestrictInfo *source = source_of(info, confinement);

		clauses->confinements = lappend(clauses->confinements, confinement);
		clauses->confined = lappend_int(clauses->confined, column);
		if (source)
			clauses->sources = list_append_unique_ptr(clauses->sources, source);
	}
	else if (join && finger_plan_demand(root, info->rel).taker == FINGER_TAKER_NODE)
		clauses->joins = lappend(clauses->joins, join);
	else
		clauses->complete = false;
}

FingerKeyClauses
finger_key_clauses(PlannerInfo *root, const IndexPath *path, bool for_node)
{
	IndexOptInfo *info = path->indexinfo;
	FingerKeyClauses clauses = {.complete = true};
	int keys = info->nkeycolumns - 1;
	ListCell *cell;
	ListCell *qual;

	foreach(cell, path->indexclauses)
	{
		IndexClause *clause = lfirst(cell);

		foreach(qual, clause->indexquals)
			if (clause->indexcol < keys)
				add_condition(&clauses, lfirst_node(RestrictInfo, qual)->clause, clause->indexcol,
							  clause->rinfo);
	}
	for (int column = 0; column < keys; column++)
	{
		if (list_member_int(clauses.columns, column))
			continue;
		if (for_node)
			add_confinement(&clauses, root, info, column);
		else
			clauses.complete = false;
	}
	return clauses;
}
