/*
 * levels.c
 *	  The LIMIT and the ORDER BY that apply to a query level, which may be those of an outer one.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "plan/levels.h"

typedef struct Translation
{
	List *tlist;
	bool failed;
} Translation;

FingerSortKey
finger_first_key(List *clauses, List *tlist)
{
	if (clauses == NIL)
		return (FingerSortKey){0};
	return (FingerSortKey){(Expr *) get_sortgroupclause_expr(linitial(clauses), tlist),
						   linitial(clauses), list_length(clauses) > 1};
}

/* PostgreSQL 15 adds partitions before it has set all_baserels. */
RelOptInfo *
finger_only_relation(const PlannerInfo *root)
{
	RelOptInfo *only = NULL;
	int relid;

	if (root->all_baserels)
		return bms_get_singleton_member(root->all_baserels, &relid) ? root->simple_rel_array[relid]
																	: NULL;
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		RelOptInfo *rel = root->simple_rel_array[i];

		if (!rel || rel->reloptkind != RELOPT_BASEREL)
			continue;
		if (only)
			return NULL;
		only = rel;
	}
	return only;
}

bool
finger_limit_is_given(const Node *limit)
{
	return limit && !(IsA(limit, Const) && ((const Const *) limit)->constisnull);
}

/* From the columns of a subquery to its own expressions. */
static Node *
translate(Node *node, void *arg)
{
	Translation *translation = arg;
	TargetEntry *entry;

	if (!node)
		return NULL;
	if (IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || IsA(node, PlaceHolderVar))
		entry = NULL;
	else if (IsA(node, Var))
		entry = get_tle_by_resno(translation->tlist, ((Var *) node)->varattno);
	else
		return expression_tree_mutator(node, translate, arg);
	translation->failed |= !entry;
	return entry ? (Node *) entry->expr : node;
}

/*
 * The level above, if this is the only thing in its FROM and it makes one row of each.
 * Other subqueries are planned before that level has relations.
 */
static RelOptInfo *
place_in_parent(const PlannerInfo *root)
{
	const PlannerInfo *parent = root->parent_root;
	const Query *query = parent ? parent->parse : NULL;
	RelOptInfo *rel = parent && parent->simple_rel_array ? finger_only_relation(parent) : NULL;

	if (!rel || rel->rtekind != RTE_SUBQUERY || parent->simple_rte_array[rel->relid]->inh ||
		query->setOperations || query->hasAggs || query->hasWindowFuncs || query->hasTargetSRFs ||
		query->groupClause != NIL || query->groupingSets != NIL || parent->hasHavingQual ||
		query->distinctClause != NIL)
		return NULL;
	return rel;
}

bool
finger_read_levels(PlannerInfo *root, FingerLevels *levels)
{
	const Query *query = root->parse;
	FingerSortKey own = finger_first_key(query->sortClause, root->processed_tlist);
	Translation translation = {root->processed_tlist};
	RelOptInfo *rel;

	if (finger_limit_is_given(query->limitCount))
	{
		*levels = (FingerLevels){
			list_make1(query->limitCount), finger_limit_is_given(query->limitOffset), own,
			query->limitOption == LIMIT_OPTION_WITH_TIES, query->rowMarks != NIL};
		if (finger_limit_is_given(query->limitOffset))
			levels->limits = lappend(levels->limits, query->limitOffset);
		return !contain_volatile_functions((Node *) levels->limits) &&
			   !contain_subplans((Node *) levels->limits);
	}

	rel = place_in_parent(root);
	if (!rel || !finger_read_levels(root->parent_root, levels))
		return false;
	levels->locks |= query->rowMarks != NIL;
	levels->conditions =
		list_concat(levels->conditions, extract_actual_clauses(rel->baserestrictinfo, false));

	/* An offset counts rows in its own level's order, and a barrier keeps expressions out. */
	if ((levels->order.expression || levels->conditions != NIL) &&
		(finger_limit_is_given(query->limitOffset) ||
		 root->parent_root->simple_rte_array[rel->relid]->security_barrier))
		return false;
	if (finger_limit_is_given(query->limitOffset))
	{
		if (contain_volatile_functions(query->limitOffset) || contain_subplans(query->limitOffset))
			return false;
		levels->paged = false;
		levels->limits = lappend(levels->limits, query->limitOffset);
	}

	levels->conditions = (List *) translate((Node *) levels->conditions, &translation);
	if (levels->order.expression)
		levels->order.expression =
			(Expr *) translate((Node *) levels->order.expression, &translation);
	else
		levels->order = own;
	return !translation.failed;
}
