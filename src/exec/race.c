/*
 * race.c
 *	  Sharing the work between the limit node's search and its exact plan.
 *
 * Nobody knows what either will cost until it has finished, so both run, and the first to
 * finish wins.  The exact plan may do a fixed share of the work that the search has done
 * and looks likely to do yet.  So the statement costs at most 1 + SHARE times the search,
 * if that goes as it looks, and at most 1 + 1 / SHARE times the exact plan.
 *
 * The exact plan has its turns within the search's calls, since a join that rejects every
 * row does not return in between.
 */
#include "postgres.h"

#include "exec/race.h"

#define SHARE 0.4

/* The work is added up again when the scans have asked this part more often. */
#define LOOK_PERIOD 8

/* After this many rows that have all been rejected, it may be that nothing can pass. */
#define SUSPICIOUS_ROWS 8

/* The part of the search's work that buffers do not show, over all loops. */
static double
counted_work(const FingerLimitState *state)
{
	double work = finger_metered_rows(state->metered) * FINGER_ROW_WORK;
	ListCell *cell;

	foreach(cell, state->scans)
	{
		FingerCounts counts = finger_exec_counts(lfirst(cell));

		work += (double) counts.node_reads * (FINGER_READ_WORK - FINGER_PAGE_WORK) +
				(double) counts.swept_nodes * FINGER_SWEEP_WORK;
	}
	return work;
}

void
finger_race_begin(FingerLimitState *state)
{
	state->racing = state->rival.plan != NULL;
	if (!state->racing)
		return;
	if (state->metered == NIL)
		state->metered = finger_meter_plan(NIL, state->search);
	state->first_pages = finger_pages_since((FingerPages){0});
	state->first_counts = counted_work(state);
	state->first_row_work = 0;
	state->questions = state->next_look = 0;
}

/* Going by the share of the scans' rows that have made results, and hoping for a little more. */
static double
work_ahead(const FingerLimitState *state, double spent)
{
	double given = (double) state->lead.given;
	double found = (double) finger_best_found(state->best);
	double per_row = Max((spent - state->first_row_work) / Max(given, 1), FINGER_READ_WORK);

	return ((double) state->wanted - found) * given / (found + 2) * per_row;
}

static void
give_turn(FingerLimitState *state, double reads, double sweep)
{
	FingerRival *rival = &state->rival;
	FingerPages pages = finger_pages_since(state->first_pages);
	double misses;
	double spent;
	double allowance;

	pages.touched -= rival->pages.touched;
	pages.missed -= rival->pages.missed;
	misses = finger_miss_rate(pages);
	spent = counted_work(state) - state->first_counts + pages.touched * FINGER_PAGE_WORK +
			pages.missed * FINGER_RANDOM_MISS_WORK;
	if (state->lead.given > 0 && state->first_row_work == 0)
		state->first_row_work = spent;

	/* What is certain to come counts as spent. */
	allowance = SHARE * (spent + work_ahead(state, spent) + sweep * FINGER_SWEEP_WORK +
						 reads * (FINGER_READ_WORK + misses * FINGER_RANDOM_MISS_WORK));
	if (allowance <= rival->work)
		return;
	if (allowance >= rival->least_work + rival->least_pages * misses * FINGER_SEQUENTIAL_MISS_WORK)
	{
		if (!rival->best)
			rival->best = finger_best_begin(&state->rules, state->wanted);
		finger_rival_run(rival, allowance);
	}
	else if (state->taken == 0 && state->lead.given >= SUSPICIOUS_ROWS &&
			 finger_rival_is_empty(rival, allowance))
	{
		rival->best = finger_best_begin(&state->rules, state->wanted);
		rival->finished = true;
	}
}

bool
finger_race_goes_on(void *arg, double reads, double sweep)
{
	FingerLimitState *state = arg;

	if (state->racing && !state->rival.finished &&
		(state->questions++ >= state->next_look || reads + sweep > 0))
	{
		MemoryContext caller = MemoryContextSwitchTo(state->css.ss.ps.state->es_query_cxt);

		state->next_look = state->questions + state->questions / LOOK_PERIOD;
		give_turn(state, reads, sweep);
		MemoryContextSwitchTo(caller);
	}
	return !state->rival.finished;
}
