/*
 * evict.c
 *	  Making room for an edge in a list that is full.
 *
 * HNSW's pruning would read all neighbours of the node.  The codes estimate their
 * distances from the new one, which is enough to tell which edge hides which.
 */
#include "postgres.h"

#include "graph/evict.h"
#include "graph/lengths.h"

/* In epsilons.  Here an estimate should rather be too long. */
#define HIDING_MARGIN (-3.0)

int
finger_count_anchors(const FingerLayout *layout, const FingerSlot *slot)
{
	int count = 0;

	for (int edge = 0; edge < layout->degree; edge++)
		count += (finger_edge_flags(layout, slot, edge) & FINGER_EDGE_ANCHOR) != 0;
	return count;
}

static double
known_distance(const FingerCandidate *candidates, int count, FingerId id)
{
	for (int i = 0; i < count; i++)
		if (candidates[i].id == id)
			return candidates[i].distance;
	return INFINITY;
}

int
finger_make_room(const FingerLayout *layout, const FingerEstimator *estimator,
				 const FingerCandidate *candidates, int count, FingerSlot *slot, double length,
				 int *flags)
{
	const FingerVector *vector = finger_slot_vector(layout, slot);
	bool must = (*flags & FINGER_EDGE_ANCHOR) != 0;
	FingerEstimator judge = *estimator;
	float values[FINGER_LANES];
	double lengths[FINGER_LANES];
	int gap = -1;
	int longest[2] = {-1, -1}; /* among fill edges, and among core edges */
	double longest_length[2] = {-1, must ? -1 : length};

	finger_estimator_tune(&judge, true, HIDING_MARGIN);
	finger_estimator_visit(&judge, vector, finger_slot_direction(layout, slot), length);

	for (int edge = 0; edge < layout->degree; edge++)
	{
		const FingerEdgeGroup *group = finger_slot_group(layout, slot, edge / FINGER_LANES);
		int lane = edge % FINGER_LANES;
		int old = finger_edge_flags(layout, slot, edge);
		double own;
		double between = INFINITY; /* its target and the point; matters only for a core edge */

		if (lane == 0)
		{
			finger_estimate(&judge, group, values);
			finger_group_lengths(&judge.model->space, FINGER_GOAL_LINK, vector, group, lengths);
		}
		if (group->target[lane] == FINGER_NO_ID)
		{
			gap = gap < 0 ? edge : gap;
			continue;
		}
		own = lengths[lane];
		if (old != 0)
			between = judge.reliable ? judge.base + judge.unit * values[lane]
									 : known_distance(candidates, count, group->target[lane]);

		if (!must && own < length && between < length)
			*flags = 0;
		if (old & FINGER_EDGE_ANCHOR)
			continue;
		if (length < own && between < own)
		{
			old = 0;
			finger_edge_set_flags(layout, slot, edge, old);
		}
		if (own > longest_length[old])
		{
			longest[old] = edge;
			longest_length[old] = own;
		}
	}
	if (gap >= 0)
		return gap;
	return longest[0] >= 0 || *flags == 0 ? longest[0] : longest[FINGER_EDGE_CORE];
}
