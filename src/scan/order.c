/*
 * order.c
 *	  The rows that pass, in the order of the operator's own value.
 *
 * Rows go out in batches.  A batch takes rows from the source until it has as
 * many as it wants, and then those that may be nearer than the farthest of them.
 * The first batch is as large as the demand.  Nothing has gone out before it, so
 * none of its rows is late, and a row that does not pass leaves no trace.  Later
 * batches want one row.
 *
 * Where intervals overlap, the judge computes the operator.  The executor is never
 * asked to reorder: its queue lies outside work_mem, and some releases of
 * PostgreSQL lose the ctid of a row that has been in it.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/order.h"

/* After this many equal rows in a row, a batch that is full takes the rest to be equal too. */
#define TIE_RUN 8

/* Within this many times its noise of zero, a cosine distance is often equal by chance. */
#define NEAR_ZERO 100
#define LONG_TIE_RUN 256

/* Distances that differ by this part are equal but for the rounding of sums in double precision. */
#define DOUBLE_NOISE 1e-14

/* What rounding adds to a cosine distance whose sums are in single precision. */
#define SINGLE_NOISE 3e-7

/* With coarse intervals, the run must be long too if a row that is passed over could be this part
 * nearer. */
#define TIE_GAIN 1e-3

static size_t
capacity(const FingerOrder *order)
{
	return order->request->memory / 4 / FINGER_HIT_SPACE;
}

/* Returns false if the row turns out not to be visible. */
static bool
make_exact(FingerOrder *order, FingerHit *hit)
{
	const FingerJudge *judge = &order->request->judge;

	if (finger_hit_is_exact(hit))
		return true;
	order->request->counts.rechecks++;
	return judge->measure(judge->arg, hit);
}

static void
spill(FingerOrder *order, FingerHit hit)
{
	CHECK_FOR_INTERRUPTS();
	if (make_exact(order, &hit))
		finger_sorter_put(order->spilled, &hit);
}

static void
hold(FingerOrder *order, FingerHit hit)
{
	order->reach = Max(order->reach, hit.sortkey.high);
	if (!order->spilled && finger_hits_count(&order->held) >= capacity(order))
	{
		order->spilled = finger_sorter_begin(order->request->memory / 4, 0);
		while (finger_hits_count(&order->held) > 0)
			spill(order, finger_hits_pop(&order->held));
		finger_hits_free(&order->held);
	}
	if (order->spilled)
		spill(order, hit);
	else
		finger_hits_push(&order->held, hit);
}

/* Show the judge a row.  Returns whether it is to go out. */
static bool
examine(FingerOrder *order, FingerHit *hit)
{
	FingerRequest *request = order->request;
	bool measure =
		!finger_hit_is_exact(hit) && (hit->sortkey.low <= order->reach || order->spilled);

	request->counts.rows_examined++;
	if (finger_dead_has(&order->dead, hit->tid))
		return false;
	if (!request->judge.passes(request->judge.arg, hit, measure))
	{
		if (hit->dead && order->source.stage == FINGER_STAGE_GRAPH)
			finger_dead_add(&order->dead, hit->tid);
		return false;
	}
	request->counts.rows_passed++;
	request->counts.rechecks += measure;
	if (hit->sortkey.low >= order->floor || request->demand.late)
		return true;
	request->counts.rows_skipped++;
	return false;
}

static bool
are_tied(const FingerOrder *order, double sortkey, double previous)
{
	double noise = order->request->single_sums ? 0 : DOUBLE_NOISE * fabs(sortkey) + order->noise;

	return sortkey == previous || fabs(sortkey - previous) <= noise;
}

/* "bounds" is what the index knew of the sortkey. */
static int
tie_run(const FingerOrder *order, FingerInterval bounds, double sortkey)
{
	if (order->coarse && sortkey - bounds.low > TIE_GAIN * fabs(sortkey) + order->noise)
		return LONG_TIE_RUN;
	return sortkey > 0 && sortkey < NEAR_ZERO * order->noise ? LONG_TIE_RUN : TIE_RUN;
}

static bool
batch_is_full(const FingerOrder *order, const FingerHit *next)
{
	return order->lacking == 0 &&
		   (next->sortkey.low > order->limit ||
			(next->sortkey.low == order->limit && finger_hit_is_exact(next)));
}

/* The next row of the source, or NULL if none is left that is within the caller's bound. */
static const FingerHit *
source_top(FingerOrder *order)
{
	const double *bound = order->request->demand.bound;
	const FingerHit *top = order->ended ? NULL : finger_source_top(&order->source);

	order->ended = !top || (bound && top->sortkey.low > *bound);
	return order->ended ? NULL : top;
}

static void
fill_batch(FingerOrder *order, bool single)
{
	FingerRequest *request = order->request;
	double previous = NAN;
	const FingerHit *top;
	int ties = 0;
	int64 few = Max(request->demand.batch, TIE_RUN);
	int64 surplus = 0;

	while ((top = source_top(order)) != NULL && !batch_is_full(order, top))
	{
		FingerHit hit;
		FingerInterval bounds;

		request->sated = order->lacking == 0 && request->demand.firm && surplus++ < few;
		hit = finger_source_pop(&order->source);
		bounds = hit.sortkey;
		CHECK_FOR_INTERRUPTS();
		if (!examine(order, &hit))
		{
			finger_request_goes_on(request, 0, 0);
			continue;
		}

		/* A row whose sortkey could have been anything says nothing of those that follow. */
		if (order->lacking > 0 && bounds.low > -INFINITY)
		{
			order->lacking--;
			order->limit = Max(order->limit, hit.sortkey.high);
		}
		else if (order->lacking == 0 && single)
			order->limit = Min(order->limit, hit.sortkey.high);
		hold(order, hit);

		ties =
			finger_hit_is_exact(&hit) && are_tied(order, hit.sortkey.low, previous) ? ties + 1 : 0;
		previous = hit.sortkey.low;

		/* Were more rows asked for, those that are nearer by a hair would come late. */
		if (ties >= tie_run(order, bounds, previous) && order->lacking == 0 && request->demand.firm)
			break;
	}
	request->sated = false;
	if (!order->started && !request->abandoned)
		finger_dead_report(&order->dead);
	if (!top)
		order->limit = FINGER_SORTKEY_NULL;
	if (order->spilled)
		finger_sorter_sort(order->spilled);
}

static void
begin_batch(FingerOrder *order)
{
	const FingerHit *first = finger_hits_top(&order->held);
	FingerSorter *leftovers = order->spilled;

	order->limit = first ? first->sortkey.high : -INFINITY;
	order->lacking = first ? 0 : 1;
	if (!order->started)
	{
		int64 rows = order->request->demand.batch;

		/* What has been sorted already need not be held all at once. */
		bool lossless = rows == FINGER_ALL_ROWS || ((uint64) rows > capacity(order) &&
													finger_source_is_complete(&order->source));

		order->lacking = lossless ? 1 : Max(rows, 1);
		order->request->demand.firm &= !lossless;
	}

	/* These make a batch together, or each would be sorted again for every one before it. */
	order->spilled = NULL;
	while (leftovers && finger_sorter_top(leftovers))
	{
		FingerHit hit = finger_sorter_pop(leftovers);

		order->lacking = 0;
		order->limit = hit.sortkey.high;
		hold(order, hit);
	}
	finger_sorter_end(leftovers);
}

/* Returns false if the batch has no more rows. */
static bool
next_of_batch(FingerOrder *order, FingerHit *hit)
{
	const FingerHit *top;

	if (order->spilled)
	{
		top = finger_sorter_top(order->spilled);
		if (!top || top->sortkey.low > order->limit)
			return false;
		*hit = finger_sorter_pop(order->spilled);
		return true;
	}

	while ((top = finger_hits_top(&order->held)) != NULL && top->sortkey.low <= order->limit)
	{
		*hit = finger_hits_pop(&order->held);
		top = finger_hits_top(&order->held);
		if (finger_hit_is_exact(hit) ||
			(hit->sortkey.high <= order->limit && (!top || hit->sortkey.high < top->sortkey.low)))
			return true;
		if (make_exact(order, hit))
			finger_hits_push(&order->held, *hit);
	}
	return false;
}

void
finger_order_begin(FingerOrder *order, FingerRequest *request)
{
	const FingerModel *model = request->index.model;
	double noise = request->single_sums ? SINGLE_NOISE : DOUBLE_NOISE;

	*order = (FingerOrder){
		.request = request,
		.coarse = model && model->space.precision == FINGER_INT8,
		.noise = model && finger_traits(model->space.metric)->unit_vectors ? noise : 0,
		.reach = -INFINITY,
		.limit = -INFINITY,
		.floor = -INFINITY,
	};
	finger_dead_begin(&order->dead, request);

	/* A graph whose rows are mostly dead is swept at once, since a search would end that way. */
	request->demand.batch = Max(request->demand.batch, request->demand.rows);
	request->demand.rows = Max(request->demand.rows, finger_dead_in_the_way(&order->dead));
	finger_source_begin(&order->source, request);
}

bool
finger_order_next(FingerOrder *order, FingerHit *hit)
{
	FingerRequest *request = order->request;

	if (request->demand.firm && request->counts.rows_returned >= request->demand.batch)
		return false;
	while (!request->abandoned && !next_of_batch(order, hit))
	{
		if (order->ended && order->limit == FINGER_SORTKEY_NULL)
			return false;
		begin_batch(order);
		fill_batch(order, order->started && !order->spilled);
		order->started = true;
	}
	if (request->abandoned)
		return false;
	order->floor = Max(order->floor, hit->sortkey.high);
	request->counts.rows_returned++;
	return true;
}

void
finger_order_end(FingerOrder *order)
{
	finger_source_end(&order->source);
	finger_sorter_end(order->spilled);
	order->spilled = NULL;
}
