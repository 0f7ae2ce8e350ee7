/*
 * cells.c
 *	  The order in which the rows of a build are linked.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "construct/cells.h"

/* The places "first", "first + stride" and so on in the sequence of work. */
typedef struct Round
{
	uint32 first;
	uint32 stride;
} Round;

/*
 * A graph that is grown one region after another has poor edges across their
 * borders.  So the cells are gone over several times, and no round more than
 * doubles the rows.  Together the rounds take each place once.
 */
static const Round rounds[] = {{0, 32}, {16, 32}, {8, 16}, {4, 8}, {2, 4}, {1, 4}, {3, 4}};

void
finger_link_seed(FingerDrafts *nodes, uint32 item)
{
	FingerId id = finger_sequence_get(nodes, FINGER_SEQUENCE_WORK, item);
	FingerIdRange graph = finger_draft_get(nodes, id).graph;

	if (finger_level_rows(nodes->plan->degree, graph.rows, 1) > 0)
		finger_link_row(nodes, id);
	else
		for (uint32 row = 1; row < graph.rows; row++)
		{
			finger_link_row(nodes, id + row);
			MemoryContextReset(CurrentMemoryContext);
		}
}

void
finger_join_cell(FingerDrafts *nodes, FingerId id)
{
	FingerDraft row = finger_draft_get(nodes, id);
	int degree = nodes->plan->degree;
	uint32 number = id - row.graph.first;
	FingerDraft *node;
	FingerId sibling;
	FingerId cell;
	int level;

	if (number >= row.graph.rows || row.original != FINGER_NO_ID)
		return;
	level = finger_row_level(degree, row.graph.rows, number);
	if (level == finger_row_level(degree, row.graph.rows, 0))
		return;
	cell = finger_nearest_on_level(nodes, id, level + 1);

	/* It is the row's highest node that joins. */
	id = finger_graph_node(degree, row.graph, level, number);
	node = finger_draft_write(nodes, cell);
	sibling = node->first_child;
	node->first_child = id;
	finger_draft_end_write(nodes, cell);

	node = finger_draft_write(nodes, id);
	node->cell = cell;
	node->next_child = sibling;
	finger_draft_end_write(nodes, id);
}

/* Append the rows under a node to the work.  Returns the next node of the node's own cell. */
static FingerId
append_tree(FingerDrafts *nodes, FingerId id) /* NOLINT(misc-no-recursion): once for each level */
{
	const FingerDraft *node;
	FingerId below;
	FingerId child;
	FingerId sibling;

	CHECK_FOR_INTERRUPTS();
	node = finger_draft_read(nodes, id);
	below = finger_draft_slot(node)->next;
	child = node->first_child;
	sibling = node->next_child;
	finger_draft_end_read(nodes, id);

	if (below == FINGER_NO_ID)
		finger_sequence_set(nodes, FINGER_SEQUENCE_WORK, nodes->plan->work++, id);
	else
		append_tree(nodes, below);
	while (child != FINGER_NO_ID)
		child = append_tree(nodes, child);
	return sibling;
}

/* A member has no edges yet, so only the bytes before its groups of edges need moving. */
static size_t
member_size(const FingerDrafts *nodes)
{
	return sizeof(FingerDraft) + nodes->layout.groups_offset;
}

static void
get_member(FingerDrafts *nodes, FingerId id, FingerDraft *member)
{
	memcpy(member, finger_draft_read(nodes, id), member_size(nodes));
	finger_draft_end_read(nodes, id);
}

static void
put_member(FingerDrafts *nodes, FingerId id, FingerDraft *member)
{
	finger_draft_slot(member)->self = id;
	memcpy(finger_draft_write(nodes, id), member, member_size(nodes));
	finger_draft_end_write(nodes, id);
}

/*
 * Give the members of a graph, whose work begins at "item", ids in the order of
 * that work.  The nodes that a search reads then lie on few pages of memory.
 * Meanwhile the sequence of places tells each id where its member comes from.
 */
static void
renumber_members(FingerDrafts *nodes, FingerIdRange graph, uint32 item)
{
	FingerId first = graph.first + finger_level_rows(nodes->plan->degree, graph.rows, 1);
	FingerDraft *held = palloc(member_size(nodes));
	FingerDraft *moved = palloc(member_size(nodes));
	FingerId end = first;

	for (; item < nodes->plan->work; item++)
	{
		FingerId id = finger_sequence_get(nodes, FINGER_SEQUENCE_WORK, item);

		CHECK_FOR_INTERRUPTS();
		if (id < first)
			continue;
		finger_sequence_set(nodes, FINGER_SEQUENCE_PLACES, end, id);
		finger_sequence_set(nodes, FINGER_SEQUENCE_WORK, item, end++);
	}
	Assert(end == graph.first + graph.rows);

	/* Go round each cycle of the permutation. */
	for (FingerId start = first; start < end; start++)
	{
		FingerId from;

		for (FingerId id = start; (from = finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id));
			 id = from)
		{
			CHECK_FOR_INTERRUPTS();
			if (id == start)
				get_member(nodes, start, held);
			if (from != start)
				get_member(nodes, from, moved);
			put_member(nodes, id, from == start ? held : moved);
			finger_sequence_set(nodes, FINGER_SEQUENCE_PLACES, id, FINGER_NO_ID);
		}
	}
	pfree(held);
	pfree(moved);
}

void
finger_order_cells(FingerDrafts *nodes)
{
	FingerDraftsPlan *plan = nodes->plan;

	plan->work = 0;
	for (FingerId id = FINGER_FIRST_NODE; id <= plan->part.count;)
	{
		FingerIdRange graph = finger_draft_get(nodes, id).graph;
		int top = finger_row_level(plan->degree, graph.rows, 0);
		uint32 item = plan->work;

		id = finger_graph_node(plan->degree, graph, top, 0);
		for (uint32 row = finger_level_rows(plan->degree, graph.rows, top); row > 0; row--)
			append_tree(nodes, id++);
		if (top > 0 && nodes->array.resident)
			renumber_members(nodes, graph, item);
	}
}

void
finger_link_member(FingerDrafts *nodes, uint32 item)
{
	const Round *round = rounds;

	for (;; round++)
	{
		uint32 count = (nodes->plan->work + round->stride - 1 - round->first) / round->stride;

		if (item < count)
			break;
		item -= count;
	}
	finger_link_row(nodes, finger_sequence_get(nodes, FINGER_SEQUENCE_WORK,
											   round->first + item * round->stride));
}
