/*
 * placement.c
 *	  Ordering the nodes of a build so that neighbours share pages.
 *
 * A search then reads fewer pages, and an insert dirties fewer.  The nodes of a
 * graph stay together, and those of a cell nearly do.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/placement.h"
#include "model/select.h"

/* Give a node the next place, unless it has one. */
static void
place(FingerDrafts *nodes, FingerId id)
{
	CHECK_FOR_INTERRUPTS();
	if (finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id) == 0)
		finger_set_place(nodes, id, ++nodes->plan->part.placed);
}

/* Copies get no slot. */
static void
place_if_linked(FingerDrafts *nodes, FingerId id)
{
	CHECK_FOR_INTERRUPTS();
	if (finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id) == 0 &&
		finger_draft_get(nodes, id).linked)
		place(nodes, id);
}

/* Place neighbours of a node, which are nearly in order of distance, until "limit" are placed. */
static void
place_neighbours(FingerDrafts *nodes, FingerId id, uint32 limit)
{
	const FingerSlot *slot = finger_draft_slot(finger_draft_read(nodes, id));
	FingerId targets[FINGER_MAX_DEGREE];
	int degree = nodes->layout.degree;

	for (int edge = 0; edge < degree; edge++)
		targets[edge] = finger_edge_target(&nodes->layout, slot, edge);
	finger_draft_end_read(nodes, id);
	for (int edge = 0; edge < degree && nodes->plan->part.placed < limit; edge++)
		if (targets[edge] != FINGER_NO_ID)
			place(nodes, targets[edge]);
}

void
finger_place_nodes(FingerDrafts *nodes, int extent_slots)
{
	FingerDraftsPlan *plan = nodes->plan;
	const FingerOutline *part = &plan->part;
	FingerId graph_end = FINGER_FIRST_NODE;

	for (uint32 item = 0; item < plan->work; item++)
	{
		FingerId id = finger_sequence_get(nodes, FINGER_SEQUENCE_WORK, item);
		uint32 start;

		/* Every search passes through the upper levels, so they go together. */
		if (id >= graph_end && !part->piece)
		{
			FingerIdRange graph = finger_draft_get(nodes, id).graph;

			graph_end = graph.first + finger_graph_nodes(plan->degree, graph.rows);
			for (FingerId upper = graph_end - 1; upper >= graph.first + graph.rows; upper--)
				place_if_linked(nodes, upper);
		}
		start = part->placed;
		place_if_linked(nodes, id);
		if (part->placed > start)
			place_neighbours(nodes, id,
							 start + extent_slots - (part->first_place + start) % extent_slots);
	}
}
