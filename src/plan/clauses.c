/*
 * clauses.c
 *	  Recognizing the conditions on keys in a query's expressions.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "exec/expression.h"
#include "plan/clauses.h"

static void
add_condition(FingerKeyClauses *clauses, Expr *condition, int column, RestrictInfo *source)
{
	if (IsA(condition, NullTest) && ((NullTest *) condition)->nulltesttype == IS_NOT_NULL)
		return;
	clauses->conditions = lappend(clauses->conditions, condition);
	clauses->columns = lappend_int(clauses->columns, column);
	clauses->sources = list_append_unique_ptr(clauses->sources, source);
}

/* The planner shortens "flag = true" to "flag", and before 16 undoes that for no index of ours. */
static void
add_boolean_conditions(FingerKeyClauses *clauses, IndexOptInfo *info, int column)
{
	ListCell *cell;

	foreach(cell, info->indrestrictinfo)
	{
		RestrictInfo *source = lfirst(cell);
		bool negated = is_notclause(source->clause);
		Expr *flag = negated ? get_notclausearg(source->clause) : source->clause;

		if (IsA(source->clause, BooleanTest))
		{
			const BooleanTest *test = (BooleanTest *) source->clause;

			if (test->booltesttype != IS_TRUE && test->booltesttype != IS_FALSE)
				continue;
			flag = test->arg;
			negated = test->booltesttype == IS_FALSE;
		}
		if (match_index_to_operand((Node *) flag, column, info) &&
			restriction_is_securely_promotable(source, info->rel))
			add_condition(clauses,
						  make_opclause(BooleanEqualOperator, BOOLOID, false, flag,
										(Expr *) makeBoolConst(!negated, false), InvalidOid,
										InvalidOid),
						  column, source);
	}
}

/* Before 17 the planner gives an ordered path a list only on the first column. */
static void
add_list_conditions(FingerKeyClauses *clauses, IndexOptInfo *info, int column)
{
	Oid collation = info->indexcollations[column];
	ListCell *cell;

	foreach(cell, info->indrestrictinfo)
	{
		RestrictInfo *source = lfirst(cell);
		const ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) source->clause;

		if (IsA(list, ScalarArrayOpExpr) && list->useOr &&
			match_index_to_operand(linitial(list->args), column, info) &&
			finger_is_fixed(lsecond(list->args)) &&
			op_in_opfamily(list->opno, info->opfamily[column]) &&
			(!OidIsValid(collation) || collation == list->inputcollid) &&
			restriction_is_securely_promotable(source, info->rel))
			add_condition(clauses, source->clause, column, source);
	}
}

FingerKeyClauses
finger_key_clauses(const IndexPath *path)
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
		if (path->indexorderbys != NIL && !list_member_int(clauses.columns, column))
		{
			add_list_conditions(&clauses, info, column);
			if (info->opcintype[column] == BOOLOID)
				add_boolean_conditions(&clauses, info, column);
		}
		clauses.complete &= list_member_int(clauses.columns, column);
	}
	return clauses;
}
