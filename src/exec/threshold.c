/*
 * threshold.c
 *	  What the quals of the scan node say about the distance alone.
 *
 * A qual is evaluated on a whole interval of distances at once.  Whatever depends
 * on the row in another way, or is not understood, may have any value.  So there
 * is no list of forms, and none can reject a row that the qual would pass.
 *
 * No row is involved, and no function is called but in the fixed terms, which are the
 * same for all rows.  A fixed term may raise an error that the query is spared because
 * no row comes to it.  So unless its value is at hand, it counts as unknown until the
 * filter must have evaluated it for some row.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "exec/expression.h"
#include "exec/threshold.h"
#include "exec/values.h"

typedef enum TermKind
{
	TERM_UNKNOWN,
	TERM_FIXED,
	TERM_DISTANCE, /* from another expression, which may yet have the query's value */
	TERM_OPERATION,
	TERM_AND,
	TERM_OR,
	TERM_NOT,
	TERM_IS_NULL,
	TERM_CASE, /* conditions and results in turn, and then the default */
	TERM_COALESCE,
	TERM_GREATEST,
	TERM_LEAST,
} TermKind;

typedef struct Term
{
	TermKind kind;
	Oid type;
	List *args;
	const FingerOperation *operation;
	ExprState *expression; /* a fixed term, or the other operand of a distance if it differs */
	uint64 loop;           /* in which that was evaluated */
	FingerValues value;
	bool is_query;
} Term;

struct FingerThresholds
{
	FingerExecState *state;
	Term *parts[FINGER_FILTER_PARTS];
	uint64 loop;
	bool lacks_values; /* a fixed term was needed, and no row had come to it */
	FingerValues distance;
};

static Term *compile(FingerExecState *state, Node *expression);

static Term *
make_term(FingerExecState *state, TermKind kind, Oid type, List *args)
{
	Term *term = palloc0(sizeof(Term));
	ListCell *cell;

	term->kind = kind;
	term->type = type;
	foreach(cell, args)
		term->args = lappend(term->args, compile(state, lfirst(cell)));
	return term;
}

static Term *
compile_call(FingerExecState *state, Oid oid, const char *name, Oid type, List *args)
{
	const FingerOperation *operation =
		oid < FirstGenbkiObjectId && name ? finger_find_operation(name, list_length(args)) : NULL;
	Term *term;

	if (!operation || !finger_is_number(exprType(linitial(args))) ||
		!finger_is_number(exprType(llast(args))))
		return make_term(state, TERM_UNKNOWN, type, NIL);
	term = make_term(state, TERM_OPERATION, type, args);
	term->operation = operation;
	return term;
}

static Term *
compile_case(FingerExecState *state, const CaseExpr *expression)
{
	List *args = NIL;
	ListCell *cell;

	if (expression->arg)
		return make_term(state, TERM_UNKNOWN, expression->casetype, NIL);
	foreach(cell, expression->args)
		args = lappend(lappend(args, lfirst_node(CaseWhen, cell)->expr),
					   lfirst_node(CaseWhen, cell)->result);
	return make_term(state, TERM_CASE, expression->casetype, lappend(args, expression->defresult));
}

static Term *
compile_null_test(FingerExecState *state, const NullTest *test)
{
	Term *is_null;
	Term *negation;

	if (test->argisrow)
		return make_term(state, TERM_UNKNOWN, BOOLOID, NIL);
	is_null = make_term(state, TERM_IS_NULL, BOOLOID, list_make1(test->arg));
	if (test->nulltesttype == IS_NULL)
		return is_null;
	negation = make_term(state, TERM_NOT, BOOLOID, NIL);
	negation->args = list_make1(is_null);
	return negation;
}

/* Rows are compared by their first columns, unless those are equal. */
static Term *
compile_row_comparison(FingerExecState *state, const RowCompareExpr *comparison)
{
	Oid oid = linitial_oid(comparison->opnos);
	const char *name = get_opname(oid);
	Term *decided =
		compile_call(state, oid, name && name[0] == '<' ? "<" : ">", BOOLOID,
					 list_make2(linitial(comparison->largs), linitial(comparison->rargs)));
	Term *tied = make_term(state, TERM_OPERATION, BOOLOID, NIL);
	Term *by_others = make_term(state, TERM_AND, BOOLOID, NIL);
	Term *either = make_term(state, TERM_OR, BOOLOID, NIL);

	if (decided->kind != TERM_OPERATION)
		return decided;
	tied->args = decided->args;
	tied->operation = finger_find_operation("=", 2);
	by_others->args = list_make2(tied, make_term(state, TERM_UNKNOWN, BOOLOID, NIL));
	either->args = list_make2(decided, by_others);
	return either;
}

static Term *
compile(FingerExecState *state, Node *expression)
{
	static const TermKind connectives[] = {
		[AND_EXPR] = TERM_AND, [OR_EXPR] = TERM_OR, [NOT_EXPR] = TERM_NOT};
	const OpExpr *distance = finger_plan_expr(state, FINGER_EXPR_DISTANCE);
	Expr *operand = finger_distance_operand(expression, distance);
	Oid type = exprType(expression);
	Term *term;

	check_stack_depth();
	if (type != BOOLOID && !finger_is_number(type))
		return make_term(state, TERM_UNKNOWN, type, NIL);
	if (operand || finger_is_fixed(expression))
	{
		term = make_term(state, operand ? TERM_DISTANCE : TERM_FIXED, type, NIL);
		term->is_query = equal(operand, lsecond(distance->args));
		if (!term->is_query)
			term->expression =
				ExecInitExpr(operand ? operand : (Expr *) expression, &state->css.ss.ps);
		return term;
	}

	switch (finger_mentions_distance(expression, distance) ? nodeTag(expression) : T_Invalid)
	{
		case T_OpExpr:
			return compile_call(state, ((OpExpr *) expression)->opno,
								get_opname(((OpExpr *) expression)->opno), type,
								((OpExpr *) expression)->args);
		case T_FuncExpr:
			return compile_call(state, ((FuncExpr *) expression)->funcid,
								get_func_name(((FuncExpr *) expression)->funcid), type,
								((FuncExpr *) expression)->args);
		case T_BoolExpr:
			return make_term(state, connectives[((BoolExpr *) expression)->boolop], type,
							 ((BoolExpr *) expression)->args);
		case T_RowCompareExpr:
			return compile_row_comparison(state, (RowCompareExpr *) expression);
		case T_NullTest:
			return compile_null_test(state, (NullTest *) expression);
		case T_CaseExpr:
			return compile_case(state, (CaseExpr *) expression);
		case T_CoalesceExpr:
			return make_term(state, TERM_COALESCE, type, ((CoalesceExpr *) expression)->args);
		case T_MinMaxExpr:
			return make_term(
				state, ((MinMaxExpr *) expression)->op == IS_GREATEST ? TERM_GREATEST : TERM_LEAST,
				type, ((MinMaxExpr *) expression)->args);
		default:
			return make_term(state, TERM_UNKNOWN, type, NIL);
	}
}

FingerThresholds *
finger_thresholds_compile(FingerExecState *state)
{
	List *quals = state->css.ss.ps.plan->qual;
	int early = intVal(finger_plan_private(state, FINGER_PRIVATE_EARLY));
	FingerThresholds *thresholds;

	if (!finger_mentions_distance((Node *) quals, finger_plan_expr(state, FINGER_EXPR_DISTANCE)))
		return NULL;
	thresholds = palloc0(sizeof(FingerThresholds));
	thresholds->state = state;
	thresholds->parts[FINGER_FILTER_EARLY] =
		make_term(state, TERM_AND, BOOLOID, list_truncate(list_copy(quals), early));
	thresholds->parts[FINGER_FILTER_LATE] =
		make_term(state, TERM_AND, BOOLOID, list_copy_tail(quals, early));
	return thresholds;
}

void
finger_thresholds_reset(FingerThresholds *thresholds)
{
	thresholds->loop++;
}

static void
evaluate_expression(FingerThresholds *thresholds, Term *term)
{
	ExprContext *context = thresholds->state->runtime_context;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	ScanKey order = thresholds->state->order;
	bool isnull;
	Datum value = ExecEvalExpr(term->expression, context, &isnull);

	term->loop = thresholds->loop;
	if (term->kind == TERM_DISTANCE)
		term->is_query = !isnull && !(order->sk_flags & SK_ISNULL) &&
						 datum_image_eq(value, order->sk_argument, false, -1);
	else
		term->value = finger_values_of(value, isnull, term->type);
	MemoryContextSwitchTo(caller);
}

static bool
is_surely_true(FingerValues values)
{
	return !values.null && !finger_values_has(values, false);
}

static FingerValues evaluate(FingerThresholds *thresholds, Term *term);

/* "decisive" is the value that settles the matter: falsehood for AND, and truth for OR. */
static FingerValues
evaluate_connective(FingerThresholds *thresholds, Term *term, bool decisive)
{
	bool may_be_decided = false;
	bool may_be_opposite = true;
	bool may_be_null = false;
	ListCell *cell;

	foreach(cell, term->args)
	{
		FingerValues arg = evaluate(thresholds, lfirst(cell));

		if (!arg.null && !finger_values_has(arg, !decisive))
			return finger_values_truth(decisive, !decisive, false);
		may_be_decided |= finger_values_has(arg, decisive);
		may_be_opposite &= finger_values_has(arg, !decisive);
		may_be_null |= arg.null;
	}
	return decisive ? finger_values_truth(may_be_decided, may_be_opposite, may_be_null)
					: finger_values_truth(may_be_opposite, may_be_decided, may_be_null);
}

static FingerValues
evaluate_case(FingerThresholds *thresholds, Term *term)
{
	FingerValues result = FINGER_NOTHING;

	for (int i = 0; i + 1 < list_length(term->args); i += 2)
	{
		FingerValues condition = evaluate(thresholds, list_nth(term->args, i));

		if (!finger_values_has(condition, true))
			continue;
		result = finger_values_union(result, evaluate(thresholds, list_nth(term->args, i + 1)));
		if (is_surely_true(condition))
			return result;
	}
	return finger_values_union(result, evaluate(thresholds, llast(term->args)));
}

static FingerValues
evaluate_choice(FingerThresholds *thresholds, Term *term)
{
	FingerValues result = evaluate(thresholds, linitial(term->args));
	ListCell *cell;

	for_each_from(cell, term->args, 1)
	{
		if (term->kind != TERM_COALESCE)
			result = finger_values_extreme(result, evaluate(thresholds, lfirst(cell)),
										   term->kind == TERM_GREATEST);
		else if (result.null)
		{
			result.null = false;
			result = finger_values_union(result, evaluate(thresholds, lfirst(cell)));
		}
	}
	return result;
}

/* Can the value be had without running anything that could fail? */
static bool
is_at_hand(const FingerThresholds *thresholds, const Expr *expression)
{
	const Param *param = (const Param *) expression;

	if (IsA(expression, NullTest))
		return is_at_hand(thresholds, ((const NullTest *) expression)->arg);
	if (!IsA(expression, Param))
		return IsA(expression, Const);
	return param->paramkind == PARAM_EXTERN ||
		   !thresholds->state->runtime_context->ecxt_param_exec_vals[param->paramid].execPlan;
}

static FingerValues
evaluate(FingerThresholds *thresholds, Term *term)
{
	FingerValues args[2];

	if (term->expression && term->loop != thresholds->loop)
	{
		if (!is_at_hand(thresholds, term->expression->expr))
		{
			thresholds->lacks_values = true;
			return FINGER_ANYTHING;
		}
		evaluate_expression(thresholds, term);
	}

	switch (term->kind)
	{
		case TERM_UNKNOWN:
			break;
		case TERM_FIXED:
			return term->value;
		case TERM_DISTANCE:
			return term->is_query ? thresholds->distance : FINGER_ANYTHING;
		case TERM_OPERATION:
			for (int i = 0; i < list_length(term->args); i++)
				args[i] = evaluate(thresholds, list_nth(term->args, i));
			return finger_values_rounded(finger_values_apply(term->operation, args), term->type);
		case TERM_AND:
		case TERM_OR:
			return evaluate_connective(thresholds, term, term->kind == TERM_OR);
		case TERM_NOT:
			args[0] = evaluate(thresholds, linitial(term->args));
			return finger_values_truth(finger_values_has(args[0], false),
									   finger_values_has(args[0], true), args[0].null);
		case TERM_IS_NULL:
			args[0] = evaluate(thresholds, linitial(term->args));
			return finger_values_truth(args[0].null, finger_values_has_value(args[0]), false);
		case TERM_CASE:
			return evaluate_case(thresholds, term);
		case TERM_COALESCE:
		case TERM_GREATEST:
		case TERM_LEAST:
			return evaluate_choice(thresholds, term);
	}
	return FINGER_ANYTHING;
}

static void
set_distance(FingerThresholds *thresholds, FingerInterval sortkey)
{
	FingerValues *distance = &thresholds->distance;

	*distance = FINGER_NOTHING;
	if (sortkey.low <= FINGER_SORTKEY_INFINITY)
	{
		distance->low = finger_sortkey_distance(sortkey.low);
		distance->high = finger_sortkey_distance(Min(sortkey.high, FINGER_SORTKEY_INFINITY));
	}
	distance->nan = sortkey.low <= FINGER_SORTKEY_NAN && sortkey.high >= FINGER_SORTKEY_NAN;
	distance->null = sortkey.high == FINGER_SORTKEY_NULL;
}

bool
finger_thresholds_admit(FingerThresholds *thresholds, FingerInterval sortkey)
{
	set_distance(thresholds, sortkey);
	for (int part = 0; part < FINGER_FILTER_PARTS; part++)
		if (!finger_values_has(evaluate(thresholds, thresholds->parts[part]), true))
			return false;
	return true;
}

/* What a row has shown of the value of a term. */
typedef enum Outcome
{
	OUTCOME_UNKNOWN,
	OUTCOME_TRUE,
	OUTCOME_NOT_TRUE,
} Outcome;

static void follow_row(FingerThresholds *thresholds, Term *term, Outcome outcome);

static void
follow_case(FingerThresholds *thresholds, Term *term, Outcome outcome)
{
	for (int i = 0; i + 1 < list_length(term->args); i += 2)
	{
		FingerValues condition;

		follow_row(thresholds, list_nth(term->args, i), OUTCOME_UNKNOWN);
		condition = evaluate(thresholds, list_nth(term->args, i));
		if (is_surely_true(condition))
			follow_row(thresholds, list_nth(term->args, i + 1), outcome);
		if (finger_values_has(condition, true))
			return;
	}
	follow_row(thresholds, llast(term->args), outcome);
}

/* Evaluate those fixed terms under a term that the executor must have come to with it. */
static void
follow_row(FingerThresholds *thresholds, Term *term, Outcome outcome)
{
	/* Then all arguments have been evaluated, each with that same outcome. */
	bool shared = (term->kind == TERM_AND && outcome == OUTCOME_TRUE) ||
				  (term->kind == TERM_OR && outcome == OUTCOME_NOT_TRUE) ||
				  (term->kind == TERM_AND && list_length(term->args) == 1);
	ListCell *cell;

	if (term->expression && term->loop != thresholds->loop)
		evaluate_expression(thresholds, term);
	if (term->kind == TERM_CASE)
	{
		follow_case(thresholds, term, outcome);
		return;
	}
	foreach(cell, term->args)
	{
		FingerValues arg;

		follow_row(thresholds, lfirst(cell), shared ? outcome : OUTCOME_UNKNOWN);
		if (shared)
			continue;
		arg = evaluate(thresholds, lfirst(cell));
		if ((term->kind == TERM_AND && !is_surely_true(arg)) ||
			(term->kind == TERM_OR && finger_values_has(arg, true)) ||
			(term->kind == TERM_COALESCE && finger_values_has_value(arg)))
			break;
	}
}

void
finger_thresholds_learn(FingerThresholds *thresholds, FingerFilterPart part, FingerInterval sortkey,
						bool passed)
{
	if (!thresholds->lacks_values)
		return;
	set_distance(thresholds, sortkey);
	follow_row(thresholds, thresholds->parts[part], passed ? OUTCOME_TRUE : OUTCOME_NOT_TRUE);

	/* The next interval that is asked about will tell whether any is still lacking. */
	if (part == FINGER_FILTER_LATE)
		thresholds->lacks_values = false;
}
