/*
 * lists.c
 *	  Filters that compare a row's value with a list that is known only when the query runs.
 *
 * PostgreSQL hashes a list only if it is a constant.  Any other is hashed here when the
 * first row comes to it, so conditions are still evaluated in their order, and only if
 * they are needed.  Under AND and OR alone, NULL is as good as false.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "port/pg_bitutils.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "exec/expression.h"
#include "exec/lists.h"

/* Going through a list this short is as quick as a hash. */
#define SHORT_LIST 8

typedef struct Lookup
{
	const ScalarArrayOpExpr *clause;
	ExprState *value;
	ExprState *array;
	FmgrInfo hash_value;
	FmgrInfo hash_element;
	FmgrInfo equal;
	MemoryContext context;

	/* Of the present loop. */
	bool known;
	bool has_null; /* or is NULL */
	int count;
	Datum *elements;
	uint32 *hashes;
	int *buckets; /* the first element with such a hash, and for each element the next; or -1 */
	int *chain;
	uint32 mask;
} Lookup;

struct FingerTest
{
	ExprState *qual; /* if this has no list */
	Lookup *lookup;  /* if this is one */
	List *args;      /* otherwise */
	bool any;        /* of the arguments must pass, and not all */
};

static Oid
equality_of(const ScalarArrayOpExpr *clause)
{
	return clause->useOr ? clause->opno : get_negator(clause->opno);
}

static bool
is_short(const Node *array)
{
	const Const *constant = (const Const *) array;

	if (IsA(array, ArrayExpr))
		return !((const ArrayExpr *) array)->multidims &&
			   list_length(((const ArrayExpr *) array)->elements) <= SHORT_LIST;
	if (IsA(array, Const) && !constant->constisnull)
	{
		ArrayType *value = DatumGetArrayTypeP(constant->constvalue);

		return ArrayGetNItems(ARR_NDIM(value), ARR_DIMS(value)) <= SHORT_LIST;
	}
	return false;
}

static bool
is_list(Node *node)
{
	const ScalarArrayOpExpr *clause = (ScalarArrayOpExpr *) node;
	RegProcedure left;
	RegProcedure right;
	Oid equality;

	if (!IsA(node, ScalarArrayOpExpr) || OidIsValid(clause->hashfuncid) ||
		is_short(lsecond(clause->args)) || !finger_is_fixed(lsecond(clause->args)))
		return false;
	equality = equality_of(clause);
	return OidIsValid(equality) && op_strict(equality) &&
		   op_hashjoinable(equality, exprType(linitial(clause->args))) &&
		   get_op_hash_functions(equality, &left, &right);
}

static bool
has_list(Node *node)
{
	check_stack_depth();
	return is_andclause(node) || is_orclause(node) ? finger_has_list(((BoolExpr *) node)->args)
												   : is_list(node);
}

bool
finger_has_list(List *quals)
{
	ListCell *cell;

	foreach(cell, quals)
		if (has_list(lfirst(cell)))
			return true;
	return false;
}

static Lookup *
compile_lookup(const ScalarArrayOpExpr *clause, PlanState *parent)
{
	Lookup *lookup = palloc0(sizeof(Lookup));
	RegProcedure left;
	RegProcedure right;

	lookup->clause = clause;
	lookup->value = ExecInitExpr(linitial(clause->args), parent);
	lookup->array = ExecInitExpr(lsecond(clause->args), parent);
	get_op_hash_functions(equality_of(clause), &left, &right);
	fmgr_info(left, &lookup->hash_value);
	fmgr_info(right, &lookup->hash_element);
	fmgr_info(get_opcode(equality_of(clause)), &lookup->equal);
	fmgr_info_set_expr((Node *) clause, &lookup->equal);
	lookup->context =
		AllocSetContextCreate(CurrentMemoryContext, "finger list", ALLOCSET_DEFAULT_SIZES);
	return lookup;
}

FingerTest *
finger_test_compile(List *quals, PlanState *parent)
{
	FingerTest *all = palloc0(sizeof(FingerTest));
	ListCell *cell;

	foreach(cell, quals)
	{
		Node *qual = lfirst(cell);
		FingerTest *test;

		if (IsA(qual, BoolExpr) && has_list(qual))
		{
			test = finger_test_compile(((BoolExpr *) qual)->args, parent);
			test->any = is_orclause(qual);
		}
		else
		{
			test = palloc0(sizeof(FingerTest));
			if (is_list(qual))
				test->lookup = compile_lookup((ScalarArrayOpExpr *) qual, parent);
			else
				test->qual = ExecInitQual(list_make1(qual), parent);
		}
		all->args = lappend(all->args, test);
	}
	return all;
}

static uint32
hash_of(const Lookup *lookup, FmgrInfo *function, Datum value)
{
	return DatumGetUInt32(FunctionCall1Coll(function, lookup->clause->inputcollid, value));
}

static void
read_list(Lookup *lookup, ExprContext *context)
{
	bool isnull;
	Datum value = ExecEvalExpr(lookup->array, context, &isnull);
	MemoryContext caller = MemoryContextSwitchTo(lookup->context);
	bool *nulls = NULL;

	lookup->count = 0;
	lookup->has_null = isnull;
	if (!isnull)
	{
		ArrayType *array = DatumGetArrayTypePCopy(value);
		int16 length;
		bool by_value;
		char alignment;

		get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
		deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment,
						  &lookup->elements, &nulls, &lookup->count);
	}
	lookup->mask = pg_nextpower2_32(lookup->count + 1) - 1;
	lookup->hashes = palloc(lookup->count * sizeof(uint32));
	lookup->chain = palloc(lookup->count * sizeof(int));
	lookup->buckets = palloc((lookup->mask + 1) * sizeof(int));
	memset(lookup->buckets, -1, (lookup->mask + 1) * sizeof(int));
	MemoryContextSwitchTo(caller);

	for (int i = 0; i < lookup->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		lookup->has_null |= nulls[i];
		if (nulls[i])
			continue;
		lookup->hashes[i] = hash_of(lookup, &lookup->hash_element, lookup->elements[i]);
		lookup->chain[i] = lookup->buckets[lookup->hashes[i] & lookup->mask];
		lookup->buckets[lookup->hashes[i] & lookup->mask] = i;
	}
	lookup->known = true;
}

static bool
is_listed(Lookup *lookup, Datum value)
{
	uint32 hash = hash_of(lookup, &lookup->hash_value, value);

	for (int i = lookup->buckets[hash & lookup->mask]; i >= 0; i = lookup->chain[i])
		if (lookup->hashes[i] == hash &&
			DatumGetBool(FunctionCall2Coll(&lookup->equal, lookup->clause->inputcollid, value,
										   lookup->elements[i])))
			return true;
	return false;
}

/* "<> ALL" holds for any value if the list is empty, and for none if it has a NULL. */
static bool
lookup_passes(Lookup *lookup, ExprContext *context)
{
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	bool isnull;
	Datum value = ExecEvalExpr(lookup->value, context, &isnull);
	bool passes;

	if (!lookup->known)
		read_list(lookup, context);
	if (lookup->clause->useOr)
		passes = !isnull && is_listed(lookup, value);
	else
		passes =
			!lookup->has_null && (lookup->count == 0 || (!isnull && !is_listed(lookup, value)));
	MemoryContextSwitchTo(caller);
	return passes;
}

bool
finger_test_passes(FingerTest *test, ExprContext *context)
{
	ListCell *cell;

	if (test->qual)
		return ExecQual(test->qual, context);
	if (test->lookup)
		return lookup_passes(test->lookup, context);
	foreach(cell, test->args)
		if (finger_test_passes(lfirst(cell), context) == test->any)
			return test->any;
	return !test->any;
}

void
finger_test_reset(FingerTest *test)
{
	ListCell *cell;

	if (test->lookup)
	{
		MemoryContextReset(test->lookup->context);
		test->lookup->known = false;
	}
	foreach(cell, test->args)
		finger_test_reset(lfirst(cell));
}
