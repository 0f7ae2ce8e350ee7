/*
 * select.c
 *	  Choosing a node's edges from candidates.
 *
 * HNSW's heuristic keeps a candidate unless a nearer edge already leads toward
 * it, which leaves most lists half empty.  An edge costs a search no more than
 * an estimate, so the rest of the list is filled in layers: the heuristic is
 * applied again to the candidates that are left, which covers each direction anew.
 * There it compares only those that one core edge hid, as others lie far apart.
 */
#include "model/select.h"

typedef struct Selection
{
	const FingerSpace *space;
	FingerCandidate *candidates;
	int count;
	int chosen[FINGER_MAX_DEGREE];
	int nchosen;
	int layer; /* the chosen from here on may hide others */
} Selection;

void
finger_sort_candidates(FingerCandidate *candidates, int count)
{
	for (int i = 1; i < count; i++)
	{
		FingerCandidate moved = candidates[i];
		int j = i;

		for (; j > 0 && candidates[j - 1].distance > moved.distance; j--)
			candidates[j] = candidates[j - 1];
		candidates[j] = moved;
	}
}

/* The candidate of the present layer that hides this one, or -1. */
static int
find_hider(const Selection *selection, int i, FingerChoice choice)
{
	const FingerCandidate *candidate = &selection->candidates[i];

	for (int k = selection->layer; k < selection->nchosen; k++)
	{
		int j = selection->chosen[k];
		const FingerCandidate *other = &selection->candidates[j];

		if (j < i && (choice == FINGER_CORE || other->hider == candidate->hider) &&
			finger_link_distance(selection->space, other->vector, candidate->vector) <
				candidate->distance)
			return j;
	}
	return -1;
}

/* Apply the heuristic to the unchosen candidates. */
static void
choose_layer(Selection *selection, FingerChoice choice, int limit)
{
	for (int i = 0; i < selection->count && selection->nchosen < limit; i++)
	{
		FingerCandidate *candidate = &selection->candidates[i];
		int hider;

		if (candidate->choice != FINGER_UNCHOSEN)
			continue;
		hider = find_hider(selection, i, choice);
		if (hider < 0)
		{
			candidate->choice = choice;
			selection->chosen[selection->nchosen++] = i;
		}
		else if (choice == FINGER_CORE)
			candidate->hider = hider;
	}
	selection->layer = selection->nchosen;
}

int
finger_select(const FingerSpace *space, FingerCandidate *candidates, int count, int least_core,
			  int core_limit, int limit)
{
	Selection selection;

	selection.space = space;
	selection.candidates = candidates;
	selection.count = count;
	selection.nchosen = 0;
	selection.layer = 0;
	for (int i = 0; i < count; i++)
	{
		candidates[i].hider = -1;
		if (candidates[i].choice == FINGER_KEPT && selection.nchosen < FINGER_MAX_DEGREE)
			selection.chosen[selection.nchosen++] = i;
	}

	/* Each layer but the first gains at least the nearest candidate that is left. */
	choose_layer(&selection, FINGER_CORE, core_limit);
	while (selection.nchosen < count && selection.nchosen < least_core)
		choose_layer(&selection, FINGER_CORE, core_limit);
	while (selection.nchosen < count && selection.nchosen < limit)
		choose_layer(&selection, FINGER_FILL, limit);
	return selection.nchosen;
}
