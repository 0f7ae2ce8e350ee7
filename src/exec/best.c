/*
 * best.c
 *	  The rows from which the rest of a plan can make the first rows of its result.
 *
 * Those are all rows up to some distance.  The nodes above group, rank and sort them as
 * they would the whole table, so keeping too many rows costs only time.  That is why a
 * group is known by its hash alone: two groups that share a hash count as one.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_collation_d.h"
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "exec/best.h"
#include "exec/private.h"

/* What a result takes in the heap and in the table of groups. */
#define RESULT_SPACE 64
#define LEAST_RESULTS 16384

typedef struct KnownGroup
{
	uint32 hash;
	double sortkey; /* of its nearest row */
} KnownGroup;

struct FingerBest
{
	const FingerRules *rules;
	MemoryContext context;
	int64 wanted;
	Tuplesortstate *rows;
	bool sorted;
	bool spoilt;

	/*
	 * The nearest results, by their negated sortkeys, so the farthest is on top.  When a
	 * group gets a nearer row, its earlier item stays until it comes to the top.
	 */
	FingerHeap results;
	HTAB *groups; /* those among the results; NULL if each row is a result */
	int64 found;

	double farthest; /* of the results, once there are enough */
	double last_tie; /* no row beyond it ties with that result */
};

static size_t
most_results(void)
{
	return Max((size_t) work_mem * 1024 / RESULT_SPACE, LEAST_RESULTS);
}

bool
finger_best_keeps_all(int64 wanted)
{
	return (uint64) wanted > most_results() / 2;
}

/*
 * By the last column, which is the distance.  A parallel plan gives its rows in no fixed order, and
 * yet every page must see tied rows in the same one.  So the columns that are quick to compare
 * break ties.
 */
static Tuplesortstate *
begin_sort(TupleDesc descriptor)
{
	AttrNumber *columns = palloc(descriptor->natts * sizeof(AttrNumber));
	Oid *operators = palloc(descriptor->natts * sizeof(Oid));
	Oid *collations = palloc0(descriptor->natts * sizeof(Oid));
	int count = 1;

	columns[0] = (AttrNumber) descriptor->natts;
	operators[0] = Float8LessOperator;
	for (int i = 0; i < descriptor->natts - 1; i++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(descriptor, i);

		if (column->attlen < 0 && column->atttypid != NUMERICOID &&
			TypeCategory(column->atttypid) != TYPCATEGORY_STRING)
			continue;
		columns[count] = (AttrNumber) (i + 1);
		operators[count] = lookup_type_cache(column->atttypid, TYPECACHE_LT_OPR)->lt_opr;
		collations[count] = C_COLLATION_OID;
		count += OidIsValid(operators[count]);
	}
	return tuplesort_begin_heap(descriptor, count, columns, operators, collations,
								palloc0(count * sizeof(bool)), work_mem, NULL, TUPLESORT_NONE);
}

FingerBest *
finger_best_begin(const FingerRules *rules, int64 wanted)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger best rows", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerBest *best = palloc(sizeof(FingerBest));

	*best = (FingerBest){
		.rules = rules,
		.context = context,
		.wanted = wanted,
		.rows = begin_sort(rules->descriptor),
		.farthest = FINGER_SORTKEY_NULL,
		.last_tie = FINGER_SORTKEY_NULL,
	};
	if (rules->flags & FINGER_LIMIT_GROUPED)
	{
		HASHCTL control = {
			.keysize = sizeof(uint32), .entrysize = sizeof(KnownGroup), .hcxt = context};

		best->groups =
			hash_create("finger groups", 32, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	MemoryContextSwitchTo(caller);
	return best;
}

double
finger_best_sortkey(TupleTableSlot *row)
{
	bool isnull;
	Datum distance = slot_getattr(row, row->tts_tupleDescriptor->natts, &isnull);

	return finger_sortkey(isnull ? 0 : DatumGetFloat8(distance), isnull);
}

static uint32
hash_group(const FingerRules *rules)
{
	uint32 hash = 0;
	ListCell *cell;

	foreach(cell, rules->groups)
	{
		bool isnull;
		Datum part = ExecEvalExprSwitchContext(lfirst(cell), rules->context, &isnull);

		hash = hash_combine(hash, isnull ? 0 : DatumGetUInt32(part));
	}
	return hash;
}

/* Do the set-returning functions of the select list give any row for the current one? */
static bool
yields_rows(const FingerRules *rules)
{
	ExprContext *context = rules->context;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	ExprDoneCond done = ExprEndResult;
	ListCell *cell;
	bool isnull;

	foreach(cell, rules->sets)
		if (done == ExprEndResult)
			ExecMakeFunctionResultSet(lfirst(cell), context, context->ecxt_per_tuple_memory,
									  &isnull, &done);
	MemoryContextSwitchTo(caller);

	/* This ends the call that has more rows to give. */
	ReScanExprContext(context);
	return done != ExprEndResult;
}

static bool
is_current(FingerBest *best, const FingerItem *item)
{
	const KnownGroup *group =
		best->groups ? hash_search(best->groups, &item->value, HASH_FIND, NULL) : NULL;

	return !best->groups || (group && group->sortkey == -item->key);
}

static void
drop_farthest(FingerBest *best)
{
	FingerItem item = finger_heap_pop(&best->results);

	if (!is_current(best, &item))
		return;
	if (best->groups)
		hash_search(best->groups, &item.value, HASH_REMOVE, NULL);
	best->found--;
}

static void
count_row(FingerBest *best, double sortkey)
{
	FingerItem item = {-sortkey};
	bool known = false;
	MemoryContext caller;

	if (best->groups)
	{
		KnownGroup *group;

		item.value = hash_group(best->rules);
		group = hash_search(best->groups, &item.value, HASH_ENTER, &known);

		/* A group that is taken to be farther than it is only keeps more rows. */
		if (known && (group->sortkey <= sortkey || best->results.count >= most_results()))
			return;
		group->sortkey = sortkey;
	}
	caller = MemoryContextSwitchTo(best->context);
	finger_heap_push(&best->results, item);
	MemoryContextSwitchTo(caller);

	best->found += !known;
	while (best->found > best->wanted || !is_current(best, &best->results.items[0]))
		drop_farthest(best);
	if (best->found == best->wanted)
		best->farthest = -best->results.items[0].key;
}

/* Do rows with these sortkeys have one score?  In doubt, yes. */
static bool
may_tie(const FingerRules *rules, double nearer, double farther)
{
	ExprContext *context = rules->context;
	bool isnull;
	Datum tied;

	if (!rules->tied || nearer == farther)
		return nearer == farther;
	if (farther >= FINGER_SORTKEY_INFINITY)
		return true;
	context->caseValue_datum = Float8GetDatum(nearer);
	context->domainValue_datum = Float8GetDatum(farther);
	context->caseValue_isNull = context->domainValue_isNull = false;
	tied = ExecEvalExprSwitchContext(rules->tied, context, &isnull);
	return isnull || DatumGetBool(tied);
}

/* The highest sortkey of a row that goes out. */
static double
reach(const FingerBest *best)
{
	return finger_rules_look_for_ties(best->rules) ? best->last_tie : best->farthest;
}

double
finger_best_bound(const FingerBest *best)
{
	if (best->found < best->wanted || best->rules->flags & FINGER_LIMIT_TIES)
		return reach(best);
	return nextafter(best->farthest, -INFINITY);
}

/* Count a row.  Returns whether it is of use. */
static bool
note_row(FingerBest *best, double sortkey)
{
	const FingerRules *rules = best->rules;

	if (finger_best_keeps_all(best->wanted))
		return true;
	best->spoilt |= (rules->flags & FINGER_LIMIT_NAN_SPOILS && sortkey == FINGER_SORTKEY_NAN) ||
					(rules->flags & FINGER_LIMIT_NULL_SPOILS && sortkey == FINGER_SORTKEY_NULL);
	if (finger_lead_puts_first(rules->lead, sortkey))
		return true;
	if (sortkey > finger_best_bound(best) || (rules->sets != NIL && !yields_rows(rules)))
		return false;
	if (sortkey <= best->farthest)
		count_row(best, sortkey);
	else if (!may_tie(rules, best->farthest, sortkey))
		best->last_tie = nextafter(sortkey, -INFINITY);
	return sortkey <= reach(best);
}

void
finger_best_add(FingerBest *best, TupleTableSlot *row)
{
	ResetExprContext(best->rules->context);
	best->rules->context->ecxt_scantuple = row;
	if (note_row(best, finger_best_sortkey(row)) || best->rules->flags & FINGER_LIMIT_OPEN)
		tuplesort_puttupleslot(best->rows, row);
}

bool
finger_best_is_spoilt(const FingerBest *best)
{
	return best->spoilt;
}

int64
finger_best_found(const FingerBest *best)
{
	return best->found;
}

bool
finger_best_next(FingerBest *best, TupleTableSlot *slot)
{
	if (!best->sorted)
		tuplesort_performsort(best->rows);
	best->sorted = true;
	while (tuplesort_gettupleslot(best->rows, true, false, slot, NULL))
	{
		double sortkey = finger_best_sortkey(slot);

		CHECK_FOR_INTERRUPTS();
		if (sortkey <= reach(best) || finger_lead_puts_first(best->rules->lead, sortkey) ||
			best->rules->flags & FINGER_LIMIT_OPEN)
			return true;
	}
	return false;
}

void
finger_best_end(FingerBest *best)
{
	if (!best)
		return;
	tuplesort_end(best->rows);
	MemoryContextDelete(best->context);
}
