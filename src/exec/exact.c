/*
 * exact.c
 *	  The exact plan that the scan node can switch to.
 *
 * That plan lists the rows that pass the early quals, and then measures and sorts
 * them.  Estimates may be wrong by any factor, so its cost goes by what has been seen:
 * the size of the table, the share of rows that have passed, and a count of an index's
 * entries, which keeps in step with the search.  The cheapest lister runs once the
 * search has cost as much as the whole exact plan, or a part of that and looks hopeless.
 * With the list in hand the cost of the rest is known.
 */
#include "postgres.h"

#include "access/heaptoast.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/spccache.h"
#include "utils/tuplestore.h"

#include "exec/exact.h"
#include "exec/filter.h"
#include "exec/subplans.h"
#include "exec/tally.h"
#include "exec/work.h"
#include "health/counters.h"
#include "scan/recheck.h"
#include "scan/sorter.h"

/* In the units of exec/work.h. */
#define NODE_BYTE_COST 0.35
#define RANDOM_FETCH_COST 600.0
#define LISTED_FETCH_COST 250.0
#define DISTANCE_BYTE_COST 0.25
#define TOAST_COST 4000.0
#define TOAST_BYTE_COST 2.5

/* The pages of this many listed rows are asked for before the first of them is fetched. */
#define PREFETCH_ROWS 32

/* A search that looks hopeless is given up when it has cost this part of the exact plan. */
#define PATIENCE 0.25

typedef struct Costs
{
	double read;
	double sweep;
	double filter;
	double distance;
	double pages;
	double rows;
	double toast_pages; /* of a vector */
	double misses;      /* the share of pages that the search has had to read */
} Costs;

struct FingerExact
{
	FingerExecState *state;
	PlanState *counted;
	PlanState *whole;
	MemoryContext context;

	/* Of the present loop. */
	Costs costs;
	FingerPages first_pages; /* moved on by those that the listers touch */
	FingerTally tally;
	Tuplestorestate *list; /* NULL until a lister has run */
	bool listed;
	bool chosen;
	FingerSorter *sorter;
};

/* The query is as long as the rows' vectors. */
static void
set_costs(FingerExact *exact)
{
	ScanKey order = exact->state->order;
	double bytes =
		order->sk_flags & SK_ISNULL ? 0 : (double) VARSIZE_ANY(DatumGetPointer(order->sk_argument));
	Costs *costs = &exact->costs;

	costs->read = FINGER_READ_WORK + NODE_BYTE_COST * bytes;
	costs->sweep = FINGER_SWEEP_WORK + NODE_BYTE_COST * bytes;
	costs->filter =
		FINGER_OPERATOR_WORK * finger_plan_estimate(exact->state, FINGER_ESTIMATE_OPERATORS);
	costs->pages = RelationGetNumberOfBlocks(exact->state->css.ss.ss_currentRelation);
	costs->rows = costs->pages * finger_plan_estimate(exact->state, FINGER_ESTIMATE_DENSITY);
	costs->distance = FINGER_DISTANCE_WORK + DISTANCE_BYTE_COST * bytes;
	if (bytes > TOAST_TUPLE_THRESHOLD && bytes * costs->rows > costs->pages * BLCKSZ)
	{
		costs->distance += TOAST_COST + TOAST_BYTE_COST * bytes;
		costs->toast_pages = Max(bytes / BLCKSZ, 1);
	}
}

static bool
fetch_version(FingerExact *exact, ItemPointer tid)
{
	ScanState *scan = &exact->state->css.ss;

	CHECK_FOR_INTERRUPTS();
	return table_tuple_fetch_row_version(scan->ss_currentRelation, tid, scan->ps.state->es_snapshot,
										 scan->ss_ScanTupleSlot);
}

static void
prefetch_rows(const FingerExact *exact, const ItemPointerData *tids, int count)
{
	Relation table = exact->state->css.ss.ss_currentRelation;
	BlockNumber last = InvalidBlockNumber;

	if (table->rd_tableam != GetHeapamTableAmRoutine() ||
		get_tablespace_io_concurrency(table->rd_rel->reltablespace) == 0)
		return;
	for (int i = 0; i < count; i++)
	{
		BlockNumber block = ItemPointerGetBlockNumberNoCheck(&tids[i]);

		if (block != last)
			PrefetchBuffer(table, MAIN_FORKNUM, block);
		last = block;
	}
}

static ItemPointer
listed_tid(TupleTableSlot *slot)
{
	bool isnull;

	return (ItemPointer) DatumGetPointer(slot_getattr(slot, 1, &isnull));
}

static TupleTableSlot *
run_lister(FingerExact *exact, PlanState *lister)
{
	MemoryContext caller = MemoryContextSwitchTo(lister->state->es_query_cxt);
	TupleTableSlot *slot = ExecProcNode(lister);

	MemoryContextSwitchTo(caller);
	exact->listed = TupIsNull(slot);
	return exact->listed ? NULL : slot;
}

/*
 * What it adds to read pages of the table and its TOAST table, if they are as cold as those
 * of the search.  Many of them lie close together.
 */
static double
miss_cost(const FingerExact *exact, double pages, double of_pages)
{
	return exact->costs.misses *
		   Min(pages * FINGER_RANDOM_MISS_WORK, of_pages * FINGER_SEQUENTIAL_MISS_WORK);
}

static double
measuring_cost(const FingerExact *exact, double rows)
{
	const Costs *costs = &exact->costs;

	return rows * (LISTED_FETCH_COST + costs->distance) +
		   miss_cost(exact, rows * costs->toast_pages, costs->rows * costs->toast_pages);
}

static double
listed_rows(const FingerExact *exact)
{
	return (double) tuplestore_tuple_count(exact->list);
}

static int
compare_tids(const void *a, const void *b)
{
	return ItemPointerCompare((ItemPointer) a, (ItemPointer) b);
}

/* Going by the tally's TIDs spares a second scan of the index, and reads the table in order. */
static void
list_counted(FingerExact *exact)
{
	FingerExecState *state = exact->state;
	TupleTableSlot *row = state->css.ss.ss_ScanTupleSlot;
	ItemPointerData *tids = exact->tally.tids;
	size_t count = exact->tally.ntids;

	if (count > 0)
		qsort(tids, count, sizeof(ItemPointerData), compare_tids);
	for (size_t i = 0; i < count; i++)
	{
		Datum version = PointerGetDatum(&row->tts_tid);
		FingerHit hit = {.tid = tids[i]};
		bool isnull = false;

		CHECK_FOR_INTERRUPTS();
		if (i % PREFETCH_ROWS == 0)
			prefetch_rows(exact, tids + i, (int) Min(count - i, PREFETCH_ROWS));
		if (finger_fetch_row(state->scan, &hit, row) && finger_row_passes_early(state, row))
			tuplestore_putvalues(exact->list, ExecGetResultType(exact->counted), &version, &isnull);
	}
	exact->listed = true;
}

/* The tally has evaluated the index's keys, so the lister runs no subplan here. */
static void
list_by_index(FingerExact *exact)
{
	FingerExecState *state = exact->state;
	TupleTableSlot *slot;

	if ((int64) exact->tally.ntids == exact->tally.entries)
		list_counted(exact);
	while (!exact->listed && (slot = run_lister(exact, exact->counted)) != NULL)
		if (fetch_version(exact, listed_tid(slot)) &&
			finger_row_passes_early(state, state->css.ss.ss_ScanTupleSlot))
			tuplestore_puttupleslot(exact->list, slot);
}

static void
list_whole(FingerExact *exact)
{
	const PlanState *parent = &exact->state->css.ss.ps;
	List *marks = finger_subplans_borrow(parent);
	TupleTableSlot *slot;

	while ((slot = run_lister(exact, exact->whole)) != NULL)
		if (!exact->state->lists ||
			finger_row_passes_early(exact->state, ((ScanState *) exact->whole)->ss_ScanTupleSlot))
			tuplestore_puttupleslot(exact->list, slot);
	finger_subplans_return(parent, marks);
}

static double
whole_plan_cost(const FingerExact *exact, double matches)
{
	const Costs *costs = &exact->costs;
	double scan = costs->pages * FINGER_PAGE_WORK + costs->rows * (FINGER_ROW_WORK + costs->filter);

	if (!exact->whole)
		return INFINITY;
	if (IsA(exact->whole, SeqScanState))
		scan += miss_cost(exact, costs->pages, costs->pages);
	else
		scan = Min(scan, matches * (RANDOM_FETCH_COST + costs->filter)) +
			   miss_cost(exact, matches, costs->pages);
	return scan + measuring_cost(exact, matches);
}

/* Going by the entries that have been counted so far. */
static double
index_plan_cost(const FingerExact *exact, double matches)
{
	double entries = (double) exact->tally.entries;

	return entries * (LISTED_FETCH_COST + exact->costs.filter) +
		   exact->costs.misses * Min(entries, exact->costs.pages) * FINGER_RANDOM_MISS_WORK +
		   measuring_cost(exact, Min(entries, matches));
}

static void
begin_tally(FingerExact *exact)
{
	const PlanState *parent = &exact->state->css.ss.ps;
	List *marks = finger_subplans_borrow(parent);

	finger_tally_begin(&exact->tally, castNode(IndexScanState, exact->counted));
	finger_subplans_return(parent, marks);
}

/*
 * Count entries until their cost passes the limit; counting costs a few hundredths of
 * that.  The result is infinite until the count is complete.
 */
static double
counted_plan_cost(FingerExact *exact, double matches, double limit)
{
	while (exact->counted && !exact->listed && !exact->tally.complete &&
		   index_plan_cost(exact, matches) <= limit)
	{
		if (!exact->tally.scan)
			begin_tally(exact);
		finger_tally_step(&exact->tally, castNode(IndexScanState, exact->counted));
	}
	return exact->tally.complete ? index_plan_cost(exact, matches) : INFINITY;
}

/*
 * The share of the rows ahead that will pass.  A few passes say little, so if the index has
 * been counted its share holds, until they show that the rows near the query are different.
 */
static double
share_ahead(const FingerExact *exact, double examined, double passed)
{
	double seen = (passed + 1) / (examined + 1);
	double least_seen = (passed - 1) / (examined + 1);

	if (!exact->tally.complete)
		return seen;
	return Min(seen,
			   Max(least_seen, ((double) exact->tally.entries + 1) / (exact->costs.rows + 1)));
}

bool
finger_exact_is_cheaper(FingerExact *exact, const FingerCounts *counts, double reads, double sweep)
{
	FingerExecState *state = exact->state;
	const Costs *costs = &exact->costs;
	double examined = (double) counts->rows_examined;
	double prior = finger_plan_estimate(exact->state, FINGER_ESTIMATE_SELECTIVITY);
	double lacking = (double) Max(state->wanted - counts->rows_passed, 0);
	FingerPages pages;
	double read;
	double to_examine;
	double per_pass;
	double fetch;
	double spent;
	double ahead;
	double whole;
	double by_index;
	double least;

	if (!exact->list)
	{
		MemoryContext caller = MemoryContextSwitchTo(exact->context);

		exact->list = tuplestore_begin_heap(false, false, Max(work_mem / 4, 64));
		MemoryContextSwitchTo(caller);
		set_costs(exact);
		exact->first_pages = finger_pages_since((FingerPages){0});
	}
	pages = finger_pages_since(exact->first_pages);
	exact->costs.misses = finger_miss_rate(pages);

	/* What is certain to come counts as spent. */
	fetch = RANDOM_FETCH_COST + costs->filter;
	read = costs->read + costs->misses * FINGER_RANDOM_MISS_WORK;
	spent = (double) counts->node_reads * costs->read + reads * read +
			pages.missed * FINGER_RANDOM_MISS_WORK +
			((double) counts->swept_nodes + sweep) * costs->sweep + examined * fetch +
			(double) state->measured * costs->distance;

	per_pass = costs->rows / (examined + 1);
	whole = whole_plan_cost(exact, per_pass * ((double) state->passed_early + prior));
	by_index = counted_plan_cost(exact, per_pass * ((double) state->passed_early + 1),
								 Min(spent / PATIENCE, whole));
	least = Min(whole, by_index);

	to_examine = lacking / share_ahead(exact, examined, (double) counts->rows_passed);
	ahead = Min(to_examine, costs->rows) *
				(fetch + costs->misses * FINGER_RANDOM_MISS_WORK + (sweep > 0 ? 0 : read)) +
			Min(lacking, costs->rows) * costs->distance;

	if (!exact->listed && (spent >= least || (ahead > least && spent >= PATIENCE * least)))
	{
		if (by_index <= whole)
			list_by_index(exact);
		else
			list_whole(exact);
	}

	/* What the listers have read is no work of the search's. */
	exact->first_pages = finger_pages_since(pages);
	exact->chosen = exact->listed && measuring_cost(exact, listed_rows(exact)) <= Max(spent, ahead);
	return exact->chosen;
}

bool
finger_exact_is_chosen(const FingerExact *exact)
{
	return exact && exact->chosen;
}

/* Take the next rows off the list, and ask for their pages.  Returns how many there are. */
static int
read_list(FingerExact *exact, TupleTableSlot *slot, ItemPointerData *tids)
{
	int count = 0;

	while (count < PREFETCH_ROWS && tuplestore_gettupleslot(exact->list, true, false, slot))
		tids[count++] = *listed_tid(slot);
	prefetch_rows(exact, tids, count);
	return count;
}

static void
sort_rows(FingerExact *exact)
{
	FingerExecState *state = exact->state;
	PlanState *lister = exact->whole ? exact->whole : exact->counted;
	MemoryContext caller = MemoryContextSwitchTo(exact->context);
	TupleTableSlot *slot = MakeSingleTupleTableSlot(ExecGetResultType(lister), &TTSOpsMinimalTuple);
	ItemPointerData tids[PREFETCH_ROWS];
	int count;
	bool bounded = state->flags & FINGER_PLAN_FIRM && state->wanted < PG_INT32_MAX / 2;

	exact->sorter =
		finger_sorter_begin((size_t) Max(work_mem / 2, 64) * 1024, bounded ? state->wanted : 0);
	MemoryContextSwitchTo(caller);

	state->totals.switches++;
	if (!state->withholds)
		finger_count_switch(RelationGetRelid(state->index));
	while ((count = read_list(exact, slot, tids)) > 0)
		for (int i = 0; i < count; i++)
		{
			FingerHit hit = {.sortkey = FINGER_ANY_SORTKEY, .tid = tids[i]};

			if (!fetch_version(exact, &hit.tid))
				continue;
			state->totals.exact_rows++;
			finger_row_set_current(state, state->css.ss.ss_ScanTupleSlot);
			if (finger_row_passes_late(state, &hit, true))
				finger_sorter_put(exact->sorter, &hit);
		}
	ExecDropSingleTupleTableSlot(slot);
	finger_sorter_sort(exact->sorter);
}

bool
finger_exact_next(FingerExact *exact)
{
	if (!exact->sorter)
		sort_rows(exact);
	while (finger_sorter_top(exact->sorter))
	{
		FingerHit hit = finger_sorter_pop(exact->sorter);
		const FingerLead *lead = exact->state->lead;

		if (finger_exec_is_led(exact->state) && hit.sortkey.low > lead->bound &&
			!finger_lead_puts_first(lead, hit.sortkey.low))
			continue;
		finger_row_set_sortkey(exact->state, hit.sortkey.low);
		if (fetch_version(exact, &hit.tid))
			return true;
	}
	return false;
}

FingerExact *
finger_exact_begin(FingerExecState *state, int eflags)
{
	List *plans = ((CustomScan *) state->css.ss.ps.plan)->custom_plans;
	int count = list_length(plans) - list_length(finger_plan_private(state, FINGER_PRIVATE_JOINS));
	FingerExact *exact;

	if (count == 0)
		return NULL;
	exact = palloc0(sizeof(FingerExact));
	exact->state = state;
	exact->context =
		AllocSetContextCreate(CurrentMemoryContext, "finger exact plan", ALLOCSET_DEFAULT_SIZES);
	for (int i = 0; i < count; i++)
	{
		PlanState *child = ExecInitNode(list_nth(plans, i), state->css.ss.ps.state, eflags);

		state->css.custom_ps = lappend(state->css.custom_ps, child);
		if (i == 0 && state->flags & FINGER_PLAN_COUNTED)
			exact->counted = child;
		else
			exact->whole = child;
	}
	return exact;
}

static void
forget_loop(FingerExact *exact)
{
	if (exact->list)
		tuplestore_end(exact->list);
	finger_sorter_end(exact->sorter);
	finger_tally_end(&exact->tally);
	MemoryContextReset(exact->context);
	*exact = (FingerExact){exact->state, exact->counted, exact->whole, exact->context};
}

void
finger_exact_rescan(FingerExact *exact)
{
	PlanState *parent = &exact->state->css.ss.ps;
	PlanState *children[] = {exact->counted, exact->whole};
	bool used = exact->list != NULL;

	/* First, since the count's keys may lie in a child's memory. */
	forget_loop(exact);

	/* A child whose parameters have changed starts again when it is next asked. */
	for (size_t i = 0; i < lengthof(children); i++)
	{
		if (children[i] && parent->chgParam)
			UpdateChangedParamSet(children[i], parent->chgParam);
		if (children[i] && used && !children[i]->chgParam)
		{
			List *marks = finger_subplans_borrow(parent);

			ExecReScan(children[i]);
			finger_subplans_return(parent, marks);
		}
	}
}

void
finger_exact_end(FingerExact *exact)
{
	forget_loop(exact);
	ExecEndNode(exact->counted);
	ExecEndNode(exact->whole);
}
