/*
 * arrange.c
 *	  Ordering the nodes of the draft so that neighbours share pages.
 *
 * A search then reads fewer pages, an insert dirties fewer, and the later
 * phases of the build find most of what they need in the CPU's cache.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/arrange.h"

#define UNPLACED PG_UINT32_MAX

/* How many of the latest nodes are asked for a neighbour to start an extent with. */
#define LOOK_BACK 32

static void
place(FingerDraft *draft, uint32 node)
{
	draft->position[node] = draft->arena->placed;
	draft->order[draft->arena->placed++] = node;
}

/* Place unplaced neighbours of a placed node on level 0, until there are "limit" nodes. */
static void
place_neighbours(FingerDraft *draft, uint32 node, uint32 limit)
{
	const FingerLinks *links;

	if (node >= draft->rows)
		return;
	links = finger_draft_links(draft, 0, node);
	for (uint32 i = 0; i < links->count && draft->arena->placed < limit; i++)
		if (draft->position[finger_edge_row(links->edges[i])] == UNPLACED)
			place(draft, finger_edge_row(links->edges[i]));
}

void
finger_arrange(FingerDraft *draft, int extent_slots)
{
	FingerArena *arena = draft->arena;
	uint32 oldest = 0;    /* nodes before this place have no unplaced neighbour */
	uint32 first_row = 0; /* rows before this are placed */

	arena->placed = 0;
	memset(draft->position, 0xFF, finger_draft_nodes(draft) * sizeof(uint32));

	/* Every search passes through the upper levels, so they go together. */
	for (int level = draft->top_level; level > 0; level--)
		for (uint32 row = 0; finger_draft_reaches(draft, row, level); row++)
			if (draft->original[row] == row)
				place(draft, draft->level_start[level] + row);

	for (;;)
	{
		uint32 start = arena->placed;
		uint32 limit = (start / extent_slots + 1) * extent_slots;

		CHECK_FOR_INTERRUPTS();
		for (uint32 back = 1; back <= Min(start, LOOK_BACK) && arena->placed == start; back++)
			place_neighbours(draft, draft->order[start - back], start + 1);
		for (; oldest < start && arena->placed == start; oldest += arena->placed == start)
			place_neighbours(draft, draft->order[oldest], start + 1);
		for (; first_row < draft->rows && arena->placed == start; first_row++)
			if (draft->original[first_row] == first_row && draft->position[first_row] == UNPLACED)
				place(draft, first_row);
		if (arena->placed == start)
			return;

		for (uint32 i = start; i < arena->placed && arena->placed < limit; i++)
			place_neighbours(draft, draft->order[i], limit);
	}
}
