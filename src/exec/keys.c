/*
 * keys.c
 *	  The values that a key column is confined to, where no index condition says so.
 *
 * They come from an expression that plan/confine.c has made, or from a plan of the other
 * side of a join.  The filter and the join still judge each row, so too many values do no harm.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "column/key.h"
#include "exec/keys.h"
#include "exec/subplans.h"
#include "scan/conditions.h"

/* A subquery that has more rows than this leaves its column open. */
#define MOST_LISTED_ROWS 20000

typedef enum SetKind
{
	SET_GATE, /* all values if a condition holds, and else none */
	SET_VALUE,
	SET_ARRAY,
	SET_NULL,
	SET_ROWS, /* a column of a plan's rows */
	SET_ALL_OF,
	SET_ANY_OF,
} SetKind;

typedef struct Set
{
	SetKind kind;
	int column;
	Oid type; /* as finger_key_part takes it */
	ExprState *expression;
	PlanState *plan;
	int attribute;
	List *args;
	FingerParts parts; /* of the outermost set */
} Set;

static Oid
right_type(Oid operator)
{
	Oid left;
	Oid right;

	op_input_types(operator, & left, &right);
	return right;
}

/* The subplan compares the key column with one of its own. */
static void
compile_subplan(Set *set, SubPlan *subplan, PlanState *parent)
{
	const OpExpr *test = castNode(OpExpr, subplan->testexpr);
	const Param *output = lsecond(test->args);
	ListCell *cell;

	while (IsA(output, RelabelType))
		output = (const Param *) ((const RelabelType *) output)->arg;
	set->kind = SET_ROWS;
	set->type = right_type(test->opno);

	/* As one of the node's subplans it is shown by EXPLAIN, and has its mark looked after. */
	ExecInitExpr((Expr *) subplan, parent);
	set->plan = list_nth(parent->state->es_subplanstates, subplan->plan_id - 1);
	foreach(cell, subplan->paramIds)
		if (lfirst_int(cell) == output->paramid)
			set->attribute = foreach_current_index(cell) + 1;
}

static Set *
compile(Node *node, int column, PlanState *parent)
{
	Set *set = palloc0(sizeof(Set));
	ListCell *cell;

	check_stack_depth();
	set->column = column;
	if (!contain_var_clause(node))
		set->expression = ExecInitExpr((Expr *) node, parent);
	else if (IsA(node, BoolExpr))
	{
		set->kind = is_andclause(node) ? SET_ALL_OF : SET_ANY_OF;
		foreach(cell, ((BoolExpr *) node)->args)
			set->args = lappend(set->args, compile(lfirst(cell), column, parent));
	}
	else if (IsA(node, NullTest))
		set->kind = SET_NULL;
	else if (IsA(node, SubPlan))
		compile_subplan(set, (SubPlan *) node, parent);
	else if (IsA(node, ScalarArrayOpExpr))
	{
		set->kind = SET_ARRAY;
		set->type = right_type(((ScalarArrayOpExpr *) node)->opno);
		set->expression = ExecInitExpr(lsecond(((ScalarArrayOpExpr *) node)->args), parent);
	}
	else
	{
		set->kind = SET_VALUE;
		set->type = right_type(castNode(OpExpr, node)->opno);
		set->expression = ExecInitExpr(lsecond(((OpExpr *) node)->args), parent);
	}
	return set;
}

List *
finger_confinements_begin(FingerExecState *state, int eflags)
{
	PlanState *parent = &state->css.ss.ps;
	List *plans = ((CustomScan *) parent->plan)->custom_plans;
	List *operators = finger_plan_private(state, FINGER_PRIVATE_JOINS);
	List *expressions = finger_plan_expr(state, FINGER_EXPR_CONFINEMENTS);
	List *sets = NIL;
	ListCell *cell;

	foreach(cell, (List *) finger_plan_private(state, FINGER_PRIVATE_CONFINED))
	{
		int join = foreach_current_index(cell) - list_length(expressions);
		Set *set;

		if (join < 0)
			set = compile(list_nth(expressions, foreach_current_index(cell)), lfirst_int(cell),
						  parent);
		else
		{
			Plan *plan = list_nth(plans, list_length(plans) - list_length(operators) + join);

			set = palloc(sizeof(Set));
			*set = (Set){SET_ROWS, lfirst_int(cell), right_type(list_nth_oid(operators, join)),
						 .plan = ExecInitNode(plan, parent->state, eflags), .attribute = 1};
			state->css.custom_ps = lappend(state->css.custom_ps, set->plan);
			state->joins = lappend(state->joins, set->plan);
		}
		sets = lappend(sets, set);
	}
	return sets;
}

int
finger_confinement_column(const void *confinement)
{
	return ((const Set *) confinement)->column;
}

/* The filter's own copy of a subplan starts the plan again too, before it reads any row. */
static FingerParts
read_rows(FingerExecState *state, const Set *set)
{
	PlanState *plan = set->plan;
	FingerParts parts = finger_parts_none();
	MemoryContext caller = MemoryContextSwitchTo(plan->state->es_query_cxt);

	plan->chgParam = bms_add_members(plan->chgParam, plan->plan->extParam);
	ExecReScan(plan);
	for (int rows = 0; parts.values; rows++)
	{
		TupleTableSlot *row = ExecProcNode(plan);
		bool isnull;
		Datum value;

		if (TupIsNull(row))
			break;
		value = slot_getattr(row, set->attribute, &isnull);
		MemoryContextSwitchTo(caller);
		if (rows == MOST_LISTED_ROWS)
			parts = (FingerParts){0};
		else if (!isnull)
			finger_parts_add(&parts,
							 finger_key_part(state->index, set->column, set->type, value, false));
		MemoryContextSwitchTo(plan->state->es_query_cxt);
	}
	MemoryContextSwitchTo(caller);
	return parts;
}

static FingerParts evaluate(FingerExecState *state, const Set *set);

/* These stop where the condition would, so "is_admin() OR ..." spares the rest. */
static FingerParts
evaluate_args(FingerExecState *state, const Set *set)
{
	FingerParts parts = set->kind == SET_ANY_OF ? finger_parts_none() : (FingerParts){0};
	ListCell *cell;

	foreach(cell, set->args)
	{
		FingerParts these = evaluate(state, lfirst(cell));

		if (set->kind == SET_ALL_OF ? these.values && these.count == 0 : !these.values)
			return these;
		if (set->kind == SET_ANY_OF)
			for (size_t i = 0; i < these.count; i++)
				finger_parts_add(&parts, these.values[i]);
		else if (these.values && (!parts.values || these.count < parts.count))
			parts = these;
	}
	return parts;
}

/* The parts of a confinement may have copies of one subplan, so each borrows the marks anew. */
static Datum
evaluate_expression(FingerExecState *state, ExprState *expression, bool *isnull)
{
	List *marks = finger_subplans_borrow(&state->css.ss.ps);
	Datum value = ExecEvalExpr(expression, state->runtime_context, isnull);

	finger_subplans_return(&state->css.ss.ps, marks);
	return value;
}

static FingerParts
evaluate(FingerExecState *state, const Set *set)
{
	bool isnull = true;
	Datum value = set->expression ? evaluate_expression(state, set->expression, &isnull) : 0;
	FingerParts parts;

	if (set->kind == SET_ROWS)
		return read_rows(state, set);
	if (set->args != NIL)
		return evaluate_args(state, set);
	if (set->kind == SET_GATE && !isnull && DatumGetBool(value))
		return (FingerParts){0};
	if (set->kind == SET_ARRAY && !isnull)
		return finger_parts_of_array(state->index, set->column, set->type, value);
	parts = finger_parts_none();
	if (set->kind == SET_NULL || (set->kind == SET_VALUE && !isnull))
		finger_parts_add(&parts,
						 finger_key_part(state->index, set->column, set->type, value, isnull));
	return parts;
}

void
finger_confinements_evaluate(FingerExecState *state)
{
	MemoryContext caller = MemoryContextSwitchTo(state->runtime_context->ecxt_per_tuple_memory);
	ScanKey key = state->keys + state->nkeys - list_length(state->confinements);
	ListCell *cell;

	foreach(cell, state->confinements)
	{
		Set *set = lfirst(cell);

		set->parts = evaluate(state, set);
		key->sk_flags = FINGER_SK_PARTS;
		key->sk_argument = PointerGetDatum(&set->parts);
		key++;
	}
	MemoryContextSwitchTo(caller);
}

void
finger_confinements_end(FingerExecState *state)
{
	ListCell *cell;

	foreach(cell, state->joins)
		ExecEndNode(lfirst(cell));
}
