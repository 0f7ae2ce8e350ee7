/*
 * evict.c
 *	  Making room for an edge in a list that is full.
 *
 * HNSW's pruning would read all neighbours of the node.  The codes estimate their
 * distances from the new one, which is enough to tell which edge hides which.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "graph/evict.h"

/* In epsilons.  Here an estimate should rather be too long. */
#define HIDING_MARGIN (-3.0)

typedef struct Longest
{
	int edge; /* -1 for none */
	double length;
} Longest;

int
finger_count_anchors(const FingerLayout *layout, const FingerSlot *slot)
{
	int count = 0;

	for (int number = 0; number < layout->groups; number++)
		count += pg_popcount32(finger_group_flagged(finger_slot_group(layout, slot, number),
													layout->bare_edges, FINGER_EDGE_ANCHOR));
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

/* This and the comparisons below are free of branches, which no CPU could predict. */
static inline void
keep_longest(Longest *longest, const double *lengths, int number, FingerLanes lanes)
{
	for (; lanes != 0; lanes &= lanes - 1)
	{
		int lane = pg_rightmost_one_pos32(lanes);
		int longer = lengths[lane] > longest->length;

		longest->edge += -longer & (number * FINGER_LANES + lane - longest->edge);
		longest->length = Max(lengths[lane], longest->length);
	}
}

int
finger_make_room(const FingerStore *store, const FingerEstimator *estimator,
				 const FingerCandidate *candidates, int count, FingerSlot *slot, double length,
				 int *flags)
{
	const FingerLayout *layout = store->layout;
	const FingerVector *vector = finger_slot_vector(layout, slot);
	bool must = (*flags & FINGER_EDGE_ANCHOR) != 0;
	FingerEstimator judge = *estimator;
	Longest fill_edge = {-1, -1};
	Longest core_edge = {-1, must ? -1 : length};
	bool hidden = false;
	bool estimates;
	int gap = -1;

	finger_estimator_tune(&judge, true, HIDING_MARGIN);
	finger_estimator_visit(&judge, vector, finger_slot_direction(layout, slot), length);

	/*
	 * In a tight cluster, the point is as likely as not to hide an edge that leads out.
	 * Unless the point's search has found that edge's target, the point will have no edge there.
	 */
	estimates = judge.reliable && !judge.uses_own;

	for (int number = 0; number < layout->groups; number++)
	{
		const FingerEdgeGroup *group = finger_slot_group(layout, slot, number);
		int first = number * FINGER_LANES;
		FingerLanes core = finger_group_flagged(group, layout->bare_edges, FINGER_EDGE_CORE);
		FingerLanes anchors = finger_group_flagged(group, layout->bare_edges, FINGER_EDGE_ANCHOR);
		FingerLanes used = finger_group_used(group);
		FingerLanes demoted = 0;
		float values[FINGER_LANES];
		double lengths[FINGER_LANES];

		if (gap < 0 &&
			first + pg_rightmost_one_pos32(~used) < Min(first + FINGER_LANES, layout->degree))
			gap = first + pg_rightmost_one_pos32(~used);

		finger_estimate(&judge, group, values);
		finger_edge_lengths(&judge.model->space, FINGER_GOAL_LINK, vector, group, lengths);
		for (FingerLanes rest = used & (core | anchors); rest != 0; rest &= rest - 1)
		{
			int lane = pg_rightmost_one_pos32(rest);
			double own = lengths[lane];
			double between =
				estimates ? judge.base + judge.unit * values[lane]
						  : known_distance(candidates, count, finger_group_targets(group)[lane]);

			hidden |= (own < length) & (between < length);
			demoted |= (FingerLanes) ((length < own) & (between < own)) << lane;
		}
		for (FingerLanes rest = demoted & ~anchors; rest != 0; rest &= rest - 1)
			finger_edge_set_flags(layout, slot, first + pg_rightmost_one_pos32(rest), 0);

		core &= ~demoted;
		keep_longest(&fill_edge, lengths, number, used & ~anchors & ~core);
		if (fill_edge.edge < 0)
			keep_longest(&core_edge, lengths, number, used & ~anchors & core);
	}
	if (hidden && !must)
		*flags = 0;
	if (gap >= 0)
		return gap;

	/* A build offers so many edges that the shortest can be kept. */
	if (store->drafts && *flags == 0 && fill_edge.length < length)
		return -1;
	return fill_edge.edge >= 0 || *flags == 0 ? fill_edge.edge : core_edge.edge;
}
