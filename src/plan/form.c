/*
 * form.c
 *	  Recognizing a query level whose first rows come from the rows nearest to a vector.
 *
 * The query is not changed.  What is shown here is that it gives the same first rows
 * from all rows up to some distance as from the whole table: its order follows that
 * distance, and nothing about those results depends on farther rows.  The order may do
 * so through a rank, then through the best row of a group, and then through a score.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "access/settings.h"
#include "exec/expression.h"
#include "exec/private.h"
#include "plan/form.h"
#include "plan/levels.h"
#include "plan/score.h"
#include "plan/windows.h"

/* From 17 on, the planner lets an index give just the first keys of an order. */
#define FINGER_ORDERS_BY_PREFIX (PG_VERSION_NUM >= 170000)

typedef struct Substitution
{
	const Expr *old;
	Expr *new;
} Substitution;

static Node *
substitute_in(Node *node, void *arg)
{
	const Substitution *substitution = arg;

	if (node && equal(node, substitution->old))
		return (Node *) substitution->new;
	return expression_tree_mutator(node, substitute_in, arg);
}

static Expr *
substitute(Expr *tree, const Expr *old, Expr *new)
{
	Substitution substitution = {old, new};

	return (Expr *) substitute_in((Node *) tree, &substitution);
}

/* 1 if the key sorts numbers upward, -1 if downward, and 0 if in some other way. */
static int
key_direction(const FingerSortKey *key)
{
	const TypeCacheEntry *type =
		lookup_type_cache(exprType((Node *) key->expression), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);

	return (key->clause->sortop == type->lt_opr) - (key->clause->sortop == type->gt_opr);
}

static bool
are_same_key(const FingerSortKey *a, const FingerSortKey *b)
{
	return equal(a->expression, b->expression) && a->clause->sortop == b->clause->sortop &&
		   a->clause->nulls_first == b->clause->nulls_first;
}

/* Does the key put the rows first whose basis is least? */
static bool
read_key(const FingerSortKey *key, FingerScore *score)
{
	return key->expression && finger_read_score(key->expression, score) &&
		   score->direction == key_direction(key);
}

static FingerSortKey
window_key(PlannerInfo *root, Index winref)
{
	ListCell *cell;

	foreach(cell, root->parse->windowClause)
		if (lfirst_node(WindowClause, cell)->winref == winref)
			return finger_first_key(lfirst_node(WindowClause, cell)->orderClause,
									root->processed_tlist);
	return (FingerSortKey){0};
}

static bool
has_order_of_key(PlannerInfo *root, const WindowClause *window, const void *key, bool *ordered)
{
	FingerSortKey order = finger_first_key(window->orderClause, root->processed_tlist);

	*ordered = order.expression != NULL;
	return !*ordered || are_same_key(&order, key);
}

static bool
read_windows(PlannerInfo *root, const FingerSortKey *key, FingerForm *form)
{
	FingerWindowReach reach = finger_window_reach(root, has_order_of_key, key);

	form->flags |= FINGER_LIMIT_TIES | (reach == FINGER_REACH_AHEAD ? FINGER_LIMIT_OPEN : 0);
	return reach != FINGER_REACH_ALL;
}

/* The score that an aggregate takes from the nearest row of its group, or NULL. */
static Expr *
score_of_nearest(const Aggref *aggregate, FingerScore *score)
{
	int direction = finger_extreme_direction(aggregate);
	Expr *argument = direction ? linitial_node(TargetEntry, aggregate->args)->expr : NULL;

	return argument && finger_read_score(argument, score) && score->direction == -direction
			   ? argument
			   : NULL;
}

/*
 * Every aggregate must have its value from the group's nearest row.  NaN is the greatest
 * of all, and a score may make a number of NULL, so a group's NaN or NULL can matter too.
 * A group may then rank first by such a row, and take another value from a far one.
 */
static bool
read_aggregates(PlannerInfo *root, FingerForm *form)
{
	List *found = pull_var_clause(
		(Node *) list_make2(root->processed_tlist, root->parse->havingQual),
		PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS | PVC_INCLUDE_PLACEHOLDERS);
	List *arguments = NIL;
	bool only_max = true;
	ListCell *cell;

	foreach(cell, found)
	{
		FingerScore score;
		Expr *argument;

		if (IsA(lfirst(cell), Var) || IsA(lfirst(cell), PlaceHolderVar))
			continue;
		argument = IsA(lfirst(cell), Aggref) ? score_of_nearest(lfirst(cell), &score) : NULL;
		if (!argument || !equal(score.basis, form->distance))
			return false;
		arguments = list_append_unique(arguments, argument);
		form->flags |= argument != score.basis ? FINGER_LIMIT_NAN_FIRST : 0;
		form->flags |= !score.strict ? FINGER_LIMIT_NULL_FIRST : 0;
		only_max &= score.direction < 0;
	}

	if (arguments == NIL)
		return true;

	/* With a single max, a NaN is the group's value whatever its other rows are. */
	if (form->flags & FINGER_LIMIT_NAN_FIRST &&
		(list_length(arguments) > 1 || form->flags & FINGER_LIMIT_NULL_FIRST || !only_max))
		form->flags |= FINGER_LIMIT_NAN_SPOILS;
	if (form->flags & FINGER_LIMIT_NULL_FIRST)
		form->flags |= FINGER_LIMIT_NULL_SPOILS;
	return true;
}

/* A column that cannot be hashed, or not twice, is left out, which makes fewer groups. */
static void
read_groups(PlannerInfo *root, List *clauses, FingerForm *form)
{
	ListCell *cell;

	form->flags |= FINGER_LIMIT_GROUPED;
	foreach(cell, clauses)
	{
		SortGroupClause *clause = lfirst(cell);
		Node *column = get_sortgroupclause_expr(clause, root->processed_tlist);
		RegProcedure hash;

		if (clause->hashable && get_op_hash_functions(clause->eqop, &hash, NULL) &&
			!contain_volatile_functions(column) && !contain_subplans(column))
			form->groups =
				lappend(form->groups, makeFuncExpr(hash, INT4OID, list_make1(column), InvalidOid,
												   exprCollation(column), COERCE_EXPLICIT_CALL));
	}
}

/* Unless the key is the same for all rows of a group, DISTINCT ON must pick the best by it. */
static bool
read_distinct_on(PlannerInfo *root, const FingerSortKey *key, FingerForm *form)
{
	const Query *query = root->parse;
	List *rest = NIL;
	FingerSortKey pick;
	FingerScore score;
	ListCell *cell;

	form->flags |= FINGER_LIMIT_TIES;
	foreach(cell, query->distinctClause)
		if (equal(get_sortgroupclause_expr(lfirst(cell), root->processed_tlist), key->expression))
			return true;
	foreach(cell, query->sortClause)
		if (!get_sortgroupref_clause_noerr(lfirst_node(SortGroupClause, cell)->tleSortGroupRef,
										   query->distinctClause))
			rest = lappend(rest, lfirst(cell));
	pick = finger_first_key(rest, root->processed_tlist);
	if (!read_key(&pick, &score) || !equal(score.basis, form->distance))
		return false;
	if (are_same_key(&pick, key))
		return true;

	/* The two keys agree on numbers, but may put NaN and NULL in different places. */
	form->flags |= pick.clause->nulls_first ? FINGER_LIMIT_NULL_FIRST : 0;
	form->flags |= form->flags & FINGER_LIMIT_NAN_FIRST ? FINGER_LIMIT_NAN_SPOILS : 0;
	form->flags |= form->flags & FINGER_LIMIT_NULL_FIRST ? FINGER_LIMIT_NULL_SPOILS : 0;
	return pick.expression == score.basis;
}

/* Returns true at a call that cannot be evaluated once more, by itself. */
static bool
find_sets(Node *node, void *sets)
{
	List *args;

	if (!node)
		return false;
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcretset)
		args = ((FuncExpr *) node)->args;
	else if (IsA(node, OpExpr) && ((OpExpr *) node)->opretset)
		args = ((OpExpr *) node)->args;
	else
		return expression_tree_walker(node, find_sets, sets);
	*(List **) sets = lappend(*(List **) sets, node);
	return expression_returns_set((Node *) args) || contain_volatile_functions(node) ||
		   contain_subplans(node);
}

/*
 * A condition on finished groups or ranks must hold for all that are better than any for
 * which it holds.  Then it cannot bring a farther result in.  NaN is greater than all.
 */
static bool
keeps_the_best(Expr *condition, const FingerScore *order, const FingerForm *form)
{
	const OpExpr *op = (OpExpr *) condition;
	const char *name;
	FingerScore score;
	int side;

	if (!IsA(op, OpExpr) || op->opno >= FirstGenbkiObjectId || list_length(op->args) != 2)
		return false;
	side = !finger_read_score(linitial(op->args), &score);
	if ((side == 1 && !finger_read_score(lsecond(op->args), &score)) ||
		!equal(score.basis, order->basis) || !score.strict ||
		!finger_is_constant(list_nth(op->args, 1 - side)))
		return false;
	name = get_opname(op->opno);
	if (strcmp(name, "<") != 0 && strcmp(name, "<=") != 0 && strcmp(name, ">") != 0 &&
		strcmp(name, ">=") != 0)
		return false;

	/* A NaN that passes must have been read, wherever it ranks. */
	if ((name[0] == '>') != (side == 1) && !(form->flags & FINGER_LIMIT_NAN_FIRST))
		return false;
	return ((name[0] == '<') != (side == 1) ? 1 : -1) * score.direction == order->direction;
}

/* Whether the distances in a CaseTestExpr and a CoerceToDomainValue give one score. */
static Expr *
make_tie_test(Expr *score, const Expr *distance, Oid equality)
{
	CaseTestExpr *first = makeNode(CaseTestExpr);
	CoerceToDomainValue *second = makeNode(CoerceToDomainValue);

	first->typeId = second->typeId = FLOAT8OID;
	first->typeMod = second->typeMod = -1;
	return make_opclause(equality, BOOLOID, false, substitute(score, distance, (Expr *) first),
						 substitute(score, distance, (Expr *) second), InvalidOid, InvalidOid);
}

/* From a key that is a rank, or none, to the key of the window that gives the rows their order. */
static bool
look_through_rank(PlannerInfo *root, const FingerLevels *levels, FingerSortKey *key)
{
	FingerScore score;

	if (!key->expression && root->parse->hasWindowFuncs &&
		list_length(root->parse->windowClause) == 1)
		*key = window_key(root, linitial_node(WindowClause, root->parse->windowClause)->winref);
	else if (read_key(key, &score) && finger_is_rank(score.basis))
	{
		/* A function of the rank may have ties of its own. */
		if (key->expression != score.basis && (key->has_more || levels->with_ties))
			return false;
		*key = window_key(root, ((WindowFunc *) score.basis)->winref);
	}
	return key->expression != NULL;
}

/* Sets the distance, and returns the key as a function of that of a result's nearest row. */
static Expr *
read_order(const FingerSortKey *key, FingerScore *outer, FingerForm *form)
{
	Expr *expression = key->expression;
	FingerScore score;

	if (!finger_read_score(expression, outer))
		return NULL;
	if (IsA(outer->basis, Aggref))
	{
		Expr *argument = score_of_nearest((Aggref *) outer->basis, &score);

		if (!argument)
			return NULL;
		expression = substitute(expression, outer->basis, argument);
	}
	if (!read_key(&(FingerSortKey){expression, key->clause}, &score) || !IsA(score.basis, OpExpr))
		return NULL;

	form->distance = score.basis;
	form->flags |= expression != score.basis ? FINGER_LIMIT_NAN_FIRST : 0;
	form->flags |= key->clause->nulls_first || !score.strict ? FINGER_LIMIT_NULL_FIRST : 0;

	/* From here on, whether the better results have the lower values of the basis. */
	outer->direction *= key_direction(key);
	return expression;
}

/* The commonest search by far, which must not pay for the others. */
static bool
is_plain_search(const PlannerInfo *root)
{
	const Query *query = root->parse;
	const SortGroupClause *clause = query->sortClause ? linitial(query->sortClause) : NULL;
	const Node *key;

	if (list_length(query->sortClause) != 1 || clause->sortop != Float8LessOperator ||
		clause->nulls_first || !finger_limit_is_given(query->limitCount) || query->hasAggs ||
		query->hasWindowFuncs || query->hasTargetSRFs || query->groupClause != NIL ||
		query->distinctClause != NIL || !finger_only_relation(root))
		return false;
	key = get_sortgroupclause_expr(linitial(query->sortClause), root->processed_tlist);
	return IsA(key, OpExpr) && ((const OpExpr *) key)->opno >= FirstNormalObjectId;
}

/* To plan min and max, the planner tries a level of its own making, and takes its first row. */
static bool
is_made_for_aggregate(const PlannerInfo *root)
{
	const char *name = list_length(root->processed_tlist) == 1
						   ? linitial_node(TargetEntry, root->processed_tlist)->resname
						   : NULL;

	return name && root->parent_root && strcmp(name, "agg_target") == 0;
}

static bool
read_results(PlannerInfo *root, const FingerSortKey *key, FingerForm *form)
{
	const Query *query = root->parse;
	bool grouped = query->groupClause != NIL;
	bool distinct = query->distinctClause != NIL;

	if (query->groupingSets != NIL || ((query->hasAggs || root->hasHavingQual) && !grouped) ||
		(distinct && (grouped || query->hasWindowFuncs)) ||
		(query->hasTargetSRFs && (grouped || distinct || query->hasWindowFuncs)))
		return false;
	if (grouped || distinct)
		read_groups(root, grouped ? query->groupClause : query->distinctClause, form);
	return (!grouped || read_aggregates(root, form)) &&
		   (!query->hasDistinctOn || read_distinct_on(root, key, form)) &&
		   (!query->hasWindowFuncs || read_windows(root, key, form)) &&
		   (!query->hasTargetSRFs || !find_sets((Node *) root->processed_tlist, &form->sets));
}

/* Is plan/pages.c sure to put its node below this level's locks, and may the level run again? */
static bool
can_repeat_for_locks(Query *query)
{
	return finger_limit_is_given(query->limitCount) &&
		   query->limitOption != LIMIT_OPTION_WITH_TIES &&
		   !contain_volatile_functions((Node *) query);
}

bool
finger_read_form(PlannerInfo *root, FingerForm *form)
{
	const Query *query = root->parse;
	FingerSortKey own = {0};
	FingerLevels levels;
	FingerSortKey key;
	FingerScore outer;
	Expr *score;
	bool as_written;
	ListCell *cell;

	if (is_plain_search(root) || !finger_read_levels(root, &levels) || is_made_for_aggregate(root))
		return false;
	*form = (FingerForm){.limits = levels.limits, .paged = levels.paged};
	key = levels.order;
	if (!look_through_rank(root, &levels, &key) || !(score = read_order(&key, &outer, form)) ||
		!read_results(root, &key, form))
		return false;
	foreach(cell, list_concat_copy(levels.conditions, (List *) query->havingQual))
		if (!keeps_the_best(lfirst(cell), &outer, form))
			return false;

	if (key.has_more || levels.order.has_more || levels.with_ties)
		form->flags |= FINGER_LIMIT_TIES;
	if (score != form->distance)
		form->tied = make_tie_test(score, form->distance, key.clause->eqop);

	/* Is the distance itself the order that the planner looks for? */
	if (query->sortClause != NIL)
		own = finger_first_key(query->sortClause, root->processed_tlist);
	as_written = equal(key.expression, form->distance) && !key.clause->nulls_first &&
				 (own.expression ? are_same_key(&own, &key) : !levels.order.expression);
	if (levels.locks && !as_written && can_repeat_for_locks(root->parse))
		form->flags |= FINGER_LIMIT_REPEATED;
	else if (levels.locks)
		form->flags |= FINGER_LIMIT_OPEN | FINGER_LIMIT_LATE;

	/* Rows that are asked for after the first must be wanted in the order in which they come. */
	if (form->flags & FINGER_LIMIT_OPEN &&
		(!as_written || form->flags & FINGER_LIMIT_GROUPED || form->sets != NIL ||
		 (levels.locks && query->hasWindowFuncs)))
		return false;
	if (!finger_rewrites_enabled() && (!as_written || (key.has_more && !FINGER_ORDERS_BY_PREFIX)))
		return false;
	return !as_written || key.has_more || form->flags & FINGER_LIMIT_GROUPED || form->sets != NIL ||
		   !finger_only_relation(root);
}

List *
finger_form_pathkeys(PlannerInfo *root, const FingerForm *form)
{
	SortGroupClause *clause = makeNode(SortGroupClause);

	clause->sortop = Float8LessOperator;
	clause->eqop = lookup_type_cache(FLOAT8OID, TYPECACHE_EQ_OPR)->eq_opr;
	return make_pathkeys_for_sortclauses(
		root, list_make1(clause), list_make1(makeTargetEntry(form->distance, 1, NULL, true)));
}
