/*
 * score.c
 *	  Recognizing expressions that rise or fall with a distance.
 *
 * The operations are those that thresholds see through.  Whether one keeps an order
 * can depend on the signs of its operands, so their ranges are worked out too.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_type_d.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "exec/expression.h"
#include "exec/values.h"
#include "plan/score.h"

/* The one distance that can be negative. */
#define INNER_PRODUCT "<#>"

bool
finger_is_distance(const Expr *expression)
{
	const OpExpr *op = (const OpExpr *) expression;
	bool orders = false;
	CatCList *uses;

	if (!IsA(op, OpExpr) || op->opno < FirstNormalObjectId || op->opresulttype != FLOAT8OID ||
		list_length(op->args) != 2 ||
		contain_var_clause(linitial(op->args)) == contain_var_clause(lsecond(op->args)) ||
		contain_volatile_functions((Node *) op) || contain_agg_clause((Node *) op) ||
		contain_window_function((Node *) op) || expression_returns_set((Node *) op))
		return false;
	uses = SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(op->opno));
	for (int i = 0; i < uses->n_members; i++)
	{
		Form_pg_amop use = (Form_pg_amop) GETSTRUCT(&uses->members[i]->tuple);

		orders |= use->amoppurpose == AMOP_ORDER && use->amopmethod == get_am_oid("finger", true);
	}
	ReleaseSysCacheList(uses);
	return orders;
}

bool
finger_is_constant(Node *node)
{
	return finger_is_fixed(node) && !contain_agg_clause(node) && !contain_window_function(node) &&
		   !expression_returns_set(node);
}

int
finger_extreme_direction(const Aggref *aggregate)
{
	const char *name = get_func_name(aggregate->aggfnoid);

	if (aggregate->aggfnoid >= FirstGenbkiObjectId || aggregate->aggfilter ||
		list_length(aggregate->args) != 1)
		return 0;
	return (strcmp(name, "max") == 0) - (strcmp(name, "min") == 0);
}

static bool follow(Expr *expression, FingerScore *score, FingerTrend *trend);

/* Adding zero is how people tell PostgreSQL not to use an index. */
static bool
adds_zero(const char *name, List *args, const FingerTrend *trends)
{
	for (int i = 0; strcmp(name, "+") == 0 && i < list_length(args); i++)
		if (IsA(list_nth(args, i), Const) && finger_values_has(trends[i].values, 0))
			return true;
	return false;
}

static bool
follow_call(Oid oid, const char *name, List *args, FingerScore *score, FingerTrend *trend)
{
	const FingerOperation *operation =
		oid < FirstGenbkiObjectId && name ? finger_find_operation(name, list_length(args)) : NULL;
	FingerTrend trends[2] = {0};

	for (int i = 0; operation && i < list_length(args); i++)
		if (!follow(list_nth(args, i), score, &trends[i]))
			return false;
	return operation && !adds_zero(name, args, trends) &&
		   finger_trend_apply(operation, trends, trend);
}

/* Where the basis is a number, each of these keeps a direction that its arguments share. */
static bool
follow_choice(List *args, FingerScore *score, FingerTrend *trend)
{
	ListCell *cell;

	*trend = (FingerTrend){FINGER_NOTHING, 0};
	score->strict = false;
	foreach(cell, args)
	{
		FingerTrend arg;

		if (!follow(lfirst(cell), score, &arg) || arg.direction * trend->direction < 0)
			return false;
		trend->values = finger_values_union(trend->values, arg.values);
		trend->direction = arg.direction ? arg.direction : trend->direction;
	}
	return true;
}

static FingerValues
range_of_basis(const Expr *basis)
{
	FingerScore inner = {0};
	FingerTrend trend;

	if (IsA(basis, OpExpr))
		return (FingerValues){
			strcmp(get_opname(((const OpExpr *) basis)->opno), INNER_PRODUCT) == 0 ? -INFINITY : 0,
			INFINITY};
	if (IsA(basis, WindowFunc))
		return (FingerValues){1, INFINITY}; /* only ranks are of use */
	if (finger_extreme_direction((const Aggref *) basis) != 0 &&
		follow(linitial_node(TargetEntry, ((const Aggref *) basis)->args)->expr, &inner, &trend))
		return trend.values;
	return FINGER_ANYTHING;
}

static bool
follow(Expr *expression, FingerScore *score, FingerTrend *trend)
{
	Node *node = (Node *) expression;
	Oid type = exprType(node);
	bool known;

	check_stack_depth();
	if (!finger_is_number(type))
		return false;
	if (IsA(node, Aggref) || IsA(node, WindowFunc) || finger_is_distance(expression))
	{
		if (score->basis && !equal(score->basis, expression))
			return false;
		score->basis = expression;
		*trend = (FingerTrend){range_of_basis(expression), 1};
		return true;
	}
	if (finger_is_constant(node))
	{
		const Const *constant = IsA(node, Const) ? (Const *) node : NULL;

		*trend = (FingerTrend){
			constant ? finger_values_of(constant->constvalue, constant->constisnull, type)
					 : FINGER_ANYTHING};
		return true;
	}

	if (IsA(node, OpExpr))
		known = follow_call(((OpExpr *) node)->opno, get_opname(((OpExpr *) node)->opno),
							((OpExpr *) node)->args, score, trend);
	else if (IsA(node, FuncExpr))
		known = follow_call(((FuncExpr *) node)->funcid, get_func_name(((FuncExpr *) node)->funcid),
							((FuncExpr *) node)->args, score, trend);
	else if (IsA(node, CoalesceExpr))
		known = follow_choice(((CoalesceExpr *) node)->args, score, trend);
	else
		known = IsA(node, MinMaxExpr) && follow_choice(((MinMaxExpr *) node)->args, score, trend);
	if (known)
		trend->values = finger_values_rounded(trend->values, type);
	return known;
}

bool
finger_read_score(Expr *expression, FingerScore *score)
{
	FingerTrend trend;

	*score = (FingerScore){.strict = true};
	if (!follow(expression, score, &trend))
		return false;
	score->direction = trend.direction;
	return trend.direction != 0;
}
