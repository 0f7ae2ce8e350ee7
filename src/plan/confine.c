/*
 * confine.c
 *	  What confines a key column to some values, where no index condition does.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/joininfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "plan/confine.h"
#include "plan/twice.h"

/* A relation that is thought to have more rows than this lists no keys. */
#define MOST_JOINED_ROWS 10000

/* What the planner would say that a further key costs. */
#define KEY_COST 10

typedef struct Column
{
	IndexOptInfo *info;
	int number;
	const PlannerInfo *root;
} Column;

static bool
is_key(const Column *column, Node *node)
{
	return match_index_to_operand(node, column->number, column->info);
}

static bool
is_same_for_all_rows(Node *node)
{
	return !contain_var_clause(node) && !contain_volatile_functions(node);
}

static Node *
without_relabeling(Node *node)
{
	return IsA(node, RelabelType) ? without_relabeling((Node *) ((RelabelType *) node)->arg) : node;
}

/* Under a deterministic collation only the same bytes are equal, and those have one key. */
static bool
selects_keys(const Column *column, Oid operator, Oid collation)
{
	return OidIsValid(operator) &&
		   op_in_opfamily(operator, column->info->opfamily[column->number]) &&
		   (!OidIsValid(collation) || collation == column->info->indexcollations[column->number] ||
			get_collation_isdeterministic(collation));
}

/* A comparison as an OpExpr with the key on its left, or NULL. */
static OpExpr *
key_comparison(const Column *column, const OpExpr *op)
{
	bool left = list_length(op->args) == 2 && is_key(column, linitial(op->args));
	Oid operator;

	if (!left && (list_length(op->args) != 2 || !is_key(column, lsecond(op->args))))
		return NULL;
	operator= left ? op->opno : get_commutator(op->opno);
	if (!selects_keys(column, operator, op->inputcollid))
		return NULL;
	return (OpExpr *) make_opclause(operator, BOOLOID, false, list_nth(op->args, !left),
									list_nth(op->args, left), InvalidOid, op->inputcollid);
}

static Expr *
is_null(Expr *expression)
{
	NullTest *test = makeNode(NullTest);

	test->arg = expression;
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Expr *) test;
}

/* Here and below, NULL stands for a condition that any key may meet. */
static Expr *
both(Expr *a, Expr *b)
{
	return a && b ? make_andclause(list_make2(a, b)) : a ? a : b;
}

static Expr *
either(Expr *a, Expr *b)
{
	return a && b ? make_orclause(list_make2(a, b)) : NULL;
}

static Expr *
confine_by_equality(const Column *column, const OpExpr *op)
{
	OpExpr *test = key_comparison(column, op);
	Node *value = test ? lsecond(test->args) : NULL;
	List *choices = value && IsA(without_relabeling(value), CoalesceExpr)
						? ((CoalesceExpr *) without_relabeling(value))->args
						: NIL;

	if (!test || is_same_for_all_rows(value))
		return (Expr *) test;

	/* An optional parameter, as in "key = coalesce($1, key)". */
	if (choices == NIL || !is_same_for_all_rows(linitial(choices)))
		return NULL;
	lsecond(test->args) = linitial(choices);
	return either(is_null(linitial(choices)), (Expr *) test);
}

static Expr *
confine_by_sameness(const Column *column, const DistinctExpr *op)
{
	OpExpr *test = key_comparison(column, op);

	if (!test || !is_same_for_all_rows(lsecond(test->args)))
		return NULL;
	return either((Expr *) test, both(is_null(lsecond(test->args)), is_null(linitial(test->args))));
}

/* The subquery must be the same for all rows, and give the very values that are compared. */
static Expr *
confine_by_subplan(const Column *column, SubPlan *subplan)
{
	const OpExpr *test = (OpExpr *) subplan->testexpr;
	const PlannerInfo *level = list_nth(column->root->glob->subroots, subplan->plan_id - 1);
	const Param *output;

	if (subplan->subLinkType != ANY_SUBLINK || subplan->args != NIL || !IsA(test, OpExpr) ||
		!key_comparison(column, test) || !is_key(column, linitial(test->args)) ||
		!subplan->useHashTable || contain_volatile_functions((Node *) level->parse))
		return NULL;
	output = (Param *) without_relabeling(lsecond(test->args));
	return IsA(output, Param) && list_member_int(subplan->paramIds, output->paramid)
			   ? (Expr *) subplan
			   : NULL;
}

/* The planner drops a subplan that no AlternativeSubPlan has chosen. */
static Expr *
confine_by_alternatives(const Column *column, const AlternativeSubPlan *alternatives)
{
	AlternativeSubPlan *hashed = makeNode(AlternativeSubPlan);

	hashed->subplans = list_make1(llast(alternatives->subplans));
	return confine_by_subplan(column, linitial(hashed->subplans)) ? (Expr *) hashed : NULL;
}

static Expr *confine(const Column *column, Expr *condition);

static Expr *
confine_by_case(const Column *column, const CaseExpr *choice)
{
	Expr *result = choice->arg ? NULL : confine(column, choice->defresult);

	for (int i = list_length(choice->args) - 1; result && i >= 0; i--)
	{
		const CaseWhen *arm = list_nth(choice->args, i);
		Expr *taken = both(confine(column, arm->expr), confine(column, arm->result));

		if (is_same_for_all_rows((Node *) arm->expr))
		{
			BooleanTest *passed_over = makeNode(BooleanTest);

			passed_over->arg = arm->expr;
			passed_over->booltesttype = IS_NOT_TRUE;
			passed_over->location = -1;
			result = both((Expr *) passed_over, result);
		}
		result = either(taken, result);
	}
	return result;
}

static Expr *
confine_by_args(const Column *column, const BoolExpr *connective)
{
	List *args = NIL;
	ListCell *cell;

	foreach(cell, connective->args)
	{
		Expr *arg = confine(column, lfirst(cell));

		if (arg)
			args = lappend(args, arg);
		else if (connective->boolop == OR_EXPR)
			return NULL;
	}
	if (list_length(args) <= 1)
		return args ? linitial(args) : NULL;
	return makeBoolExpr(connective->boolop, args, -1);
}

static Expr *
confine_by_flag(Expr *flag, bool value)
{
	return make_opclause(BooleanEqualOperator, BOOLOID, false, flag,
						 (Expr *) makeBoolConst(value, false), InvalidOid, InvalidOid);
}

static Expr *
confine(const Column *column, Expr *condition)
{
	Node *node = (Node *) condition;
	Expr *negated = is_notclause(node) ? get_notclausearg(node) : NULL;

	check_stack_depth();
	if (is_same_for_all_rows(node))
		return condition;
	if (is_key(column, negated ? (Node *) negated : node) &&
		selects_keys(column, BooleanEqualOperator, InvalidOid))
		return confine_by_flag(negated ? negated : condition, !negated);
	if (negated)
		return IsA(negated, DistinctExpr) ? confine_by_sameness(column, (DistinctExpr *) negated)
										  : NULL;
	switch (nodeTag(node))
	{
		case T_BoolExpr:
			return confine_by_args(column, (BoolExpr *) node);
		case T_OpExpr:
			return confine_by_equality(column, (OpExpr *) node);
		case T_ScalarArrayOpExpr:
		{
			const ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) node;

			return list->useOr && is_key(column, linitial(list->args)) &&
						   selects_keys(column, list->opno, list->inputcollid) &&
						   is_same_for_all_rows(lsecond(list->args))
					   ? condition
					   : NULL;
		}
		case T_NullTest:
			return ((NullTest *) node)->nulltesttype == IS_NULL && !((NullTest *) node)->argisrow &&
						   is_key(column, (Node *) ((NullTest *) node)->arg)
					   ? condition
					   : NULL;
		case T_BooleanTest:
			if (((BooleanTest *) node)->booltesttype == IS_FALSE)
				return confine(column, make_notclause(((BooleanTest *) node)->arg));
			return ((BooleanTest *) node)->booltesttype == IS_TRUE
					   ? confine(column, ((BooleanTest *) node)->arg)
					   : NULL;
		case T_CaseExpr:
			return confine_by_case(column, (CaseExpr *) node);
		case T_SubPlan:
			return confine_by_subplan(column, (SubPlan *) node);
		case T_AlternativeSubPlan:
			return confine_by_alternatives(column, (AlternativeSubPlan *) node);
		default:
			return NULL;
	}
}

/* No function here sees a row.  But keys that are expressions could be probed by their cost. */
Expr *
finger_confinement(PlannerInfo *root, const IndexOptInfo *info, int number)
{
	Column column = {(IndexOptInfo *) info, number, root};
	Expr *result = NULL;
	ListCell *cell;

	foreach(cell, info->indrestrictinfo)
	{
		RestrictInfo *source = lfirst(cell);
		Expr *confinement;

		if (info->indexkeys[number] == 0 && !restriction_is_securely_promotable(source, info->rel))
			continue;
		confinement = confine(&column, source->clause);
		if (confinement && contain_var_clause((Node *) confinement))
			result = both(result, confinement);
	}
	return result;
}

double
finger_confined_values(PlannerInfo *root, Node *node)
{
	double values = 0;
	ListCell *cell;

	if (!contain_var_clause(node))
		return 0;
	if (IsA(node, AlternativeSubPlan))
		node = linitial(((AlternativeSubPlan *) node)->subplans);
	if (IsA(node, SubPlan))
		return ((Plan *) list_nth(root->glob->subplans, ((SubPlan *) node)->plan_id - 1))
			->plan_rows;
	if (IsA(node, ScalarArrayOpExpr))
		return finger_estimate_array_length(root, lsecond(((ScalarArrayOpExpr *) node)->args));
	if (!IsA(node, BoolExpr))
		return 1;
	foreach(cell, ((BoolExpr *) node)->args)
		values += finger_confined_values(root, lfirst(cell));
	return values;
}

static bool
is_key_member(PlannerInfo *root, RelOptInfo *rel, EquivalenceClass *class,
			  EquivalenceMember *member, void *column)
{
	return is_key(column, (Node *) member->em_expr);
}

/* No join has a size yet.  Take each neighbour to keep the share of rows that it keeps of its own.
 */
static double
rows_after_joins(PlannerInfo *root, RelOptInfo *rel, const RelOptInfo *own)
{
	Relids own_relids = own->top_parent_relids ? own->top_parent_relids : own->relids;
	double rows = rel->rows;
	int relid = -1;

	while ((relid = bms_next_member(root->all_baserels, relid)) >= 0)
	{
		RelOptInfo *neighbour = find_base_rel(root, relid);

		if (neighbour != rel && !bms_is_member(relid, own_relids) &&
			neighbour->rows < neighbour->tuples && have_relevant_joinclause(root, rel, neighbour))
			rows *= neighbour->rows / neighbour->tuples;
	}
	return clamp_row_est(rows);
}

FingerKeyJoin *
finger_key_join(PlannerInfo *root, const IndexOptInfo *info, int number)
{
	Column column = {(IndexOptInfo *) info, number, root};
	FingerKeyJoin *join = NULL;
	double fewest = MOST_JOINED_ROWS;
	ListCell *cell;

	if (!info->rel->has_eclass_joins)
		return NULL;
	foreach(cell,
			generate_implied_equalities_for_column(root, info->rel, is_key_member, &column, NULL))
	{
		RestrictInfo *clause = lfirst(cell);
		OpExpr *test = key_comparison(&column, castNode(OpExpr, clause->clause));
		Var *other = test ? (Var *) without_relabeling(lsecond(test->args)) : NULL;
		RelOptInfo *rel = other && IsA(other, Var) ? find_base_rel(root, other->varno) : NULL;
		double rows = rel ? rows_after_joins(root, rel, info->rel) : 0;

		/* A further relid would be that of an outer join. */
		if (!rel || bms_num_members(pull_varnos(root, (Node *) other)) > 1 || rows > fewest ||
			!bms_is_empty(rel->lateral_relids) ||
			(info->indexkeys[number] == 0 &&
			 !restriction_is_securely_promotable(clause, info->rel)))
			continue;
		fewest = rows;
		join = palloc(sizeof(FingerKeyJoin));
		*join = (FingerKeyJoin){number, test->opno, other, rows};
	}
	return join;
}

/*
 * Any join that has the other relation but not the scan's own has all the values that survive.
 * One whose plan only the leader can run must not end up below a Gather with the scan.
 */
Path *
finger_key_join_path(PlannerInfo *root, const Path *scan, const FingerKeyJoin *join)
{
	const RelOptInfo *own = scan->parent;
	bool must_be_safe = scan->parallel_safe && bms_num_members(root->all_baserels) > 2;
	PathTarget *target = create_empty_pathtarget();
	Path *best = NULL;
	ListCell *cell;

	foreach(cell, lcons(find_base_rel(root, join->other->varno), list_copy(root->join_rel_list)))
	{
		RelOptInfo *rel = lfirst(cell);
		Path *path = rel->cheapest_total_path;

		if (path && !path->param_info && !IS_OTHER_REL(rel) &&
			!bms_overlap(rel->relids,
						 own->top_parent_relids ? own->top_parent_relids : own->relids) &&
			list_member(rel->reltarget->exprs, join->other) &&
			(path->parallel_safe || !must_be_safe) && finger_may_plan_twice(root, rel) &&
			(!best ||
			 path->total_cost + KEY_COST * path->rows < best->total_cost + KEY_COST * best->rows))
			best = path;
	}
	add_column_to_pathtarget(target, (Expr *) join->other, 0);
	return best ? (Path *) create_projection_path(root, best->parent, best, target) : NULL;
}
