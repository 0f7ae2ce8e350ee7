/*
 * exact.c
 *	  The exact plan that the scan node can switch to.
 *
 * That plan lists the rows that pass the early quals, and then measures and sorts
 * them.  Estimates may be wrong by any factor, so it is given work in proportion
 * to what the search has had, and the first to finish wins.  An index lists a row
 * at a time.  Any other lister runs whole, once the search has cost about as much.
 * With the list in hand the cost of the rest is known.
 *
 * Work is counted, not timed, so that the same query gets the same rows.
 */
#include "postgres.h"

#include "access/heaptoast.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/tuplestore.h"

#include "plan/exact.h"
#include "scan/sorter.h"

/* About the nanoseconds that each step takes on cached pages.  Only their ratios matter. */
#define READ_COST 1500.0
#define SWEEP_COST 400.0
#define NODE_BYTE_COST 0.35
#define RANDOM_FETCH_COST 600.0
#define LISTED_FETCH_COST 250.0
#define PAGE_COST 500.0
#define SCANNED_ROW_COST 35.0
#define OPERATOR_COST 25.0
#define DISTANCE_COST 150.0
#define DISTANCE_BYTE_COST 0.25
#define TOAST_COST 4000.0
#define TOAST_BYTE_COST 2.5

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
} Costs;

struct FingerExact
{
	FingerNodeState *node;
	PlanState *stepwise;
	PlanState *whole;
	MemoryContext context;

	/* Of the present loop. */
	Costs costs;
	double listing_cost;   /* of the stepwise lister so far */
	Tuplestorestate *list; /* NULL until a lister has run */
	bool listed;
	bool chosen;
	FingerSorter *sorter;
};

static double
estimate(const FingerExact *exact, FingerPlanEstimate item)
{
	return floatVal(list_nth(finger_plan_private(exact->node, FINGER_PRIVATE_ESTIMATES), item));
}

/* The query is as long as the rows' vectors. */
static void
set_costs(FingerExact *exact)
{
	ScanKey order = exact->node->order;
	double bytes =
		order->sk_flags & SK_ISNULL ? 0 : (double) VARSIZE_ANY(DatumGetPointer(order->sk_argument));
	Costs *costs = &exact->costs;

	costs->read = READ_COST + NODE_BYTE_COST * bytes;
	costs->sweep = SWEEP_COST + NODE_BYTE_COST * bytes;
	costs->filter = OPERATOR_COST * estimate(exact, FINGER_ESTIMATE_OPERATORS);
	costs->pages = RelationGetNumberOfBlocks(exact->node->css.ss.ss_currentRelation);
	costs->rows = costs->pages * estimate(exact, FINGER_ESTIMATE_DENSITY);
	costs->distance = DISTANCE_COST + DISTANCE_BYTE_COST * bytes;
	if (bytes > TOAST_TUPLE_THRESHOLD && bytes * costs->rows > costs->pages * BLCKSZ)
		costs->distance += TOAST_COST + TOAST_BYTE_COST * bytes;
}

static bool
fetch_version(FingerExact *exact, ItemPointer tid)
{
	ScanState *scan = &exact->node->css.ss;

	CHECK_FOR_INTERRUPTS();
	return table_tuple_fetch_row_version(scan->ss_currentRelation, tid, scan->ps.state->es_snapshot,
										 scan->ss_ScanTupleSlot);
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

static double
measuring_cost(const FingerExact *exact, double rows)
{
	return rows * (LISTED_FETCH_COST + exact->costs.distance);
}

static double
listed_rows(const FingerExact *exact)
{
	return (double) tuplestore_tuple_count(exact->list);
}

/* Go on for as long as the exact plan might cost no more than this. */
static void
list_stepwise(FingerExact *exact, double allowance)
{
	FingerNodeState *node = exact->node;
	TupleTableSlot *slot;

	while (exact->listing_cost + measuring_cost(exact, listed_rows(exact)) <= allowance &&
		   (slot = run_lister(exact, exact->stepwise)) != NULL)
	{
		exact->listing_cost += LISTED_FETCH_COST + exact->costs.filter;
		if (fetch_version(exact, listed_tid(slot)) &&
			finger_row_passes_early(node, node->css.ss.ss_ScanTupleSlot))
			tuplestore_puttupleslot(exact->list, slot);
	}
}

/*
 * The lister's filter and ours share their subplans, but each hashes the rows for
 * itself.  Running a subplan clears the mark that tells us our hash table is stale.
 */
static void
list_whole(FingerExact *exact)
{
	List *subplans = exact->node->css.ss.ps.subPlan;
	MemoryContext caller = MemoryContextSwitchTo(exact->whole->state->es_query_cxt);
	List *marks = NIL;
	TupleTableSlot *slot;
	ListCell *subplan;
	ListCell *mark;

	foreach(subplan, subplans)
		marks = lappend(marks, bms_copy(lfirst_node(SubPlanState, subplan)->planstate->chgParam));

	tuplestore_clear(exact->list);
	while ((slot = run_lister(exact, exact->whole)) != NULL)
		tuplestore_puttupleslot(exact->list, slot);

	forboth(subplan, subplans, mark, marks)
	{
		PlanState *state = lfirst_node(SubPlanState, subplan)->planstate;

		state->chgParam = bms_join(state->chgParam, lfirst(mark));
	}
	list_free(marks);
	MemoryContextSwitchTo(caller);
}

static double
whole_plan_cost(const FingerExact *exact, double matches)
{
	const Costs *costs = &exact->costs;
	double scan = costs->pages * PAGE_COST + costs->rows * (SCANNED_ROW_COST + costs->filter);

	if (!exact->whole)
		return INFINITY;
	if (!IsA(exact->whole, SeqScanState))
		scan = Min(scan, matches * (RANDOM_FETCH_COST + costs->filter));
	return scan + measuring_cost(exact, matches);
}

bool
finger_exact_is_cheaper(FingerExact *exact, const FingerCounts *counts, double reads, double sweep)
{
	FingerNodeState *node = exact->node;
	const Costs *costs = &exact->costs;
	double examined = (double) counts->rows_examined;
	double prior = estimate(exact, FINGER_ESTIMATE_SELECTIVITY);
	double lacking = (double) Max(node->wanted - counts->rows_passed, 0);
	double to_examine = lacking * (examined + 1) / ((double) counts->rows_passed + 1);
	double fetch;
	double spent;
	double ahead;
	double whole;

	if (!exact->list)
	{
		MemoryContext caller = MemoryContextSwitchTo(exact->context);

		exact->list = tuplestore_begin_heap(false, false, Max(work_mem / 4, 64));
		MemoryContextSwitchTo(caller);
		set_costs(exact);
	}

	/* What is certain to come counts as spent.  What is ahead goes by the share that has passed. */
	fetch = RANDOM_FETCH_COST + costs->filter;
	spent = ((double) counts->node_reads + reads) * costs->read +
			((double) counts->swept_nodes + sweep) * costs->sweep + examined * fetch +
			(double) node->measured * costs->distance;
	ahead = Min(to_examine, costs->rows) * (fetch + (sweep > 0 ? 0 : costs->read)) +
			Min(lacking, costs->rows) * costs->distance;
	whole = whole_plan_cost(exact,
							costs->rows * ((double) node->passed_early + prior) / (examined + 1));

	if (!exact->listed && exact->stepwise)
		list_stepwise(exact, Min(Max(spent, Min(ahead, 4 * spent)), whole) / 2);
	if (!exact->listed && (spent >= whole || (ahead > whole && spent >= PATIENCE * whole)))
		list_whole(exact);

	exact->chosen = exact->listed && measuring_cost(exact, listed_rows(exact)) <= Max(spent, ahead);
	return exact->chosen;
}

bool
finger_exact_is_chosen(const FingerExact *exact)
{
	return exact && exact->chosen;
}

static void
sort_rows(FingerExact *exact)
{
	FingerNodeState *node = exact->node;
	PlanState *lister = exact->whole ? exact->whole : exact->stepwise;
	MemoryContext caller = MemoryContextSwitchTo(exact->context);
	TupleTableSlot *slot = MakeSingleTupleTableSlot(ExecGetResultType(lister), &TTSOpsMinimalTuple);
	bool bounded = node->flags & FINGER_PLAN_FIRM && node->wanted < PG_INT32_MAX / 2;

	exact->sorter =
		finger_sorter_begin((size_t) Max(work_mem / 2, 64) * 1024, bounded ? node->wanted : 0);
	MemoryContextSwitchTo(caller);

	node->totals.switches++;
	while (tuplestore_gettupleslot(exact->list, true, false, slot))
	{
		FingerHit hit = {.tid = *listed_tid(slot)};

		if (!fetch_version(exact, &hit.tid))
			continue;
		node->totals.exact_rows++;
		finger_row_set_current(node, node->css.ss.ss_ScanTupleSlot);
		if (finger_row_passes_late(node, &hit, true))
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

		finger_row_set_rank(exact->node, hit.rank.low);
		if (fetch_version(exact, &hit.tid))
			return true;
	}
	return false;
}

FingerExact *
finger_exact_begin(FingerNodeState *node, int eflags)
{
	List *plans = ((CustomScan *) node->css.ss.ps.plan)->custom_plans;
	FingerExact *exact;
	ListCell *cell;

	if (plans == NIL)
		return NULL;
	exact = palloc0(sizeof(FingerExact));
	exact->node = node;
	exact->context =
		AllocSetContextCreate(CurrentMemoryContext, "finger exact plan", ALLOCSET_DEFAULT_SIZES);
	foreach(cell, plans)
	{
		PlanState *child = ExecInitNode(lfirst(cell), node->css.ss.ps.state, eflags);

		node->css.custom_ps = lappend(node->css.custom_ps, child);
		if (foreach_current_index(cell) == 0 && node->flags & FINGER_PLAN_STEPWISE)
			exact->stepwise = child;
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
	MemoryContextReset(exact->context);
	*exact = (FingerExact){exact->node, exact->stepwise, exact->whole, exact->context};
}

void
finger_exact_rescan(FingerExact *exact)
{
	PlanState *parent = &exact->node->css.ss.ps;
	ListCell *cell;

	/* A child whose parameters have changed starts again when it is next asked. */
	foreach(cell, exact->node->css.custom_ps)
	{
		PlanState *child = lfirst(cell);

		if (parent->chgParam)
			UpdateChangedParamSet(child, parent->chgParam);
		if (exact->list && !child->chgParam)
			ExecReScan(child);
	}
	forget_loop(exact);
}

void
finger_exact_end(FingerExact *exact)
{
	ListCell *cell;

	forget_loop(exact);
	foreach(cell, exact->node->css.custom_ps)
		ExecEndNode(lfirst(cell));
}
