/*
 * pages.c
 *	  Keeping the rows of earlier pages off the one that an OFFSET asks a limit node for.
 *
 * A search for more rows finds some that one for fewer has missed, and each of those would
 * push a row of an earlier page onto this one.  So the search goes through the earlier pages
 * as their own statements did, and notes the distances of the rows that they showed.
 *
 * The nodes above sort the rows and then skip the first.  So if a row was missed, the rows
 * that were shown do not go out, and as many copies of the best remaining row take their
 * place.  Where ties leave any doubt about that, the rows go out as they are.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "exec/pages.h"

struct FingerPager
{
	const FingerRules *rules;
	MemoryContext context;
	int64 size;
	int64 turns_left;
	FingerBest *current;
	FingerHeap waiting; /* the sortkeys of the rows that no page has shown */
	FingerHeap shown;
	bool in_doubt;

	/* Once rows go out. */
	bool decided;
	int64 copies;
	bool copying; /* the slot has the row to copy */
};

FingerPager *
finger_pager_begin(const FingerRules *rules, int64 size, int64 earlier)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger pages", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerPager *pager = palloc(sizeof(FingerPager));

	*pager = (FingerPager){rules, context, size, earlier, finger_best_begin(rules, size)};
	MemoryContextSwitchTo(caller);
	return pager;
}

const FingerBest *
finger_pager_current(const FingerPager *pager)
{
	return pager->current;
}

void
finger_pager_add(FingerPager *pager, double sortkey)
{
	MemoryContext caller = MemoryContextSwitchTo(pager->context);

	/* Such a row has a place on some page, but nothing here says which. */
	if (finger_lead_puts_first(pager->rules->lead, sortkey))
		pager->in_doubt = true;
	else if (pager->turns_left > 0 && !finger_best_keeps_all((int64) pager->waiting.count / 2))
		finger_heap_push(&pager->waiting, (FingerItem){sortkey});
	else
		pager->in_doubt |= pager->turns_left > 0;
	finger_best_note(pager->current, sortkey);
	MemoryContextSwitchTo(caller);
}

void
finger_pager_turn(FingerPager *pager)
{
	FingerHeap *waiting = &pager->waiting;
	MemoryContext caller;
	double last = -INFINITY;

	pager->turns_left--;
	caller = MemoryContextSwitchTo(pager->context);
	for (int64 i = 0; i < pager->size && waiting->count > 0; i++)
	{
		last = waiting->items[0].key;
		finger_heap_push(&pager->shown, finger_heap_pop(waiting));
	}

	/* Of rows that are equally far, it matters little which were shown. */
	pager->in_doubt |= waiting->count > 0 && waiting->items[0].key != last &&
					   finger_rules_may_tie(pager->rules, last, waiting->items[0].key);

	finger_best_end(pager->current);
	pager->current = finger_best_begin(pager->rules, pager->size);
	for (size_t i = 0; i < waiting->count; i++)
		finger_best_note(pager->current, waiting->items[i].key);
	MemoryContextSwitchTo(caller);
}

/* Is a row with this sortkey one that was shown?  Rows must come in order. */
static bool
take_shown(FingerHeap *shown, double sortkey)
{
	while (shown->count > 0 && shown->items[0].key < sortkey)
		finger_heap_pop(shown);
	if (shown->count == 0 || shown->items[0].key != sortkey)
		return false;
	finger_heap_pop(shown);
	return true;
}

/* Has a row been missed, and does the best of the remaining rows sort before all others? */
static bool
must_replace_shown(const FingerPager *pager, const FingerBest *rows)
{
	FingerHeap results = finger_best_sortkeys(rows);
	FingerHeap shown = {0};
	double farthest_shown = -INFINITY;
	double remaining[2];
	int count = 0;

	for (size_t i = 0; i < pager->shown.count; i++)
	{
		finger_heap_push(&shown, pager->shown.items[i]);
		farthest_shown = Max(farthest_shown, pager->shown.items[i].key);
	}
	while (results.count > 0 && count < 2)
	{
		double sortkey = finger_heap_pop(&results).key;

		if (!take_shown(&shown, sortkey))
			remaining[count++] = sortkey;
	}
	return count > 0 && remaining[0] < farthest_shown &&
		   (count == 1 || !finger_rules_may_tie(pager->rules, remaining[0], remaining[1]));
}

bool
finger_pager_next(FingerPager *pager, FingerBest *rows, TupleTableSlot *slot)
{
	if (!pager->decided)
	{
		MemoryContext caller = MemoryContextSwitchTo(pager->context);

		if (pager->in_doubt || finger_best_has_first_rows(rows) || !must_replace_shown(pager, rows))
			pager->shown.count = 0;
		pager->copies = (int64) pager->shown.count;
		pager->decided = true;
		MemoryContextSwitchTo(caller);
	}
	if (pager->copying && pager->copies > 0)
	{
		pager->copies--;
		return true;
	}
	while (finger_best_next(rows, slot))
		if (!take_shown(&pager->shown, finger_best_sortkey(slot)))
		{
			pager->copying = true;
			return true;
		}
	return false;
}

void
finger_pager_end(FingerPager *pager)
{
	if (!pager)
		return;
	finger_best_end(pager->current);
	MemoryContextDelete(pager->context);
}
