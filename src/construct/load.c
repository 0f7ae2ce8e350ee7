/*
 * load.c
 *	  From the rows of a part to nodes without edges.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/load.h"

#define INVERSE_GOLDEN_RATIO 0.6180339887498949

static uint32
greatest_common_divisor(uint32 a, uint32 b)
{
	while (b != 0)
	{
		uint32 rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

/*
 * Steps of this size, modulo the rows, give each a distinct number.  The rows with
 * the lowest numbers, however many, are spread evenly over the table.
 */
static uint32
shuffle_stride(uint32 rows)
{
	uint32 stride = (uint32) (rows * INVERSE_GOLDEN_RATIO);

	while (greatest_common_divisor(stride, rows) != 1)
		stride++;
	return stride;
}

void
finger_outline_graph(FingerDrafts *nodes, uint32 number, FingerKey key, FingerIdRange graph)
{
	uint32 seeds = finger_level_rows(nodes->plan->degree, graph.rows, 1);
	FingerDraft *first = finger_element_write(&nodes->array, graph.first, true);

	memset(first, 0, nodes->array.size);
	*first = (FingerDraft){.label.key = key, .graph = graph, .linked = true};
	finger_draft_end_write(nodes, graph.first);
	finger_sequence_set(nodes, FINGER_SEQUENCE_SLOTS, number, graph.first);

	/* The first row stands for all of a graph that has no upper level. */
	for (uint32 row = 0; row < Max(seeds, 1); row++)
	{
		CHECK_FOR_INTERRUPTS();
		finger_sequence_set(nodes, FINGER_SEQUENCE_WORK, nodes->plan->work++, graph.first + row);
	}
}

/* The graph of a key, and how many of its rows came before this one. */
static FingerIdRange
join_graph(FingerDrafts *nodes, FingerKey key, uint32 *arrival)
{
	uint32 low = 0;
	uint32 high = nodes->plan->part.graphs;
	FingerIdRange graph;
	FingerDraft *first;
	FingerId id;

	while (high - low > 1)
	{
		uint32 middle = low + (high - low) / 2;

		id = finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, middle);
		if (finger_draft_get(nodes, id).label.key <= key)
			low = middle;
		else
			high = middle;
	}
	id = finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, low);
	first = finger_draft_write(nodes, id);
	graph = first->graph;
	*arrival = first->loaded++;
	finger_draft_end_write(nodes, id);
	return graph;
}

/* The first row of a graph is never linked, so it gets its projection here. */
static void
project_first(FingerDrafts *nodes, FingerDraft *node)
{
	float projection[FINGER_MAX_RANK];

	finger_project_vector(&nodes->model, finger_draft_vector(nodes, node), projection);
	finger_projection_store(&nodes->model, projection, finger_draft_projection(nodes, node));
}

static void
load_row(FingerDrafts *nodes, const FingerParcel *parcel, FingerIdRange graph, uint32 row)
{
	int degree = nodes->plan->degree;

	for (int level = finger_row_level(degree, graph.rows, row); level >= 0; level--)
	{
		FingerId id = finger_graph_node(degree, graph, level, row);
		FingerDraft *node = finger_element_write(&nodes->array, id, id != graph.first);
		FingerSlot *slot = finger_draft_slot(node);

		/* Others may be reading the key of a graph's first draft, which stays as it is. */
		if (id != graph.first)
		{
			memset(node, 0, nodes->array.size);
			*node = (FingerDraft){.graph = graph, .linked = row == 0};
		}
		node->label = *parcel;
		finger_node_init(&nodes->model, &nodes->layout, slot, level,
						 (FingerEnd){finger_parcel_vector(parcel), NULL});
		slot->self = id;
		if (level > 0)
		{
			slot->next = finger_graph_node(degree, graph, level - 1, row);
			slot->owner = graph.first + row;
		}
		if (row == 0)
			project_first(nodes, node);
		finger_draft_end_write(nodes, id);
	}
}

void
finger_load_rows(FingerDrafts *nodes, const FingerChunk *rows)
{
	FingerUnpacker unpacker = finger_unpacker(&nodes->model.space, rows->run);
	FingerIdRange graph = {FINGER_FIRST_NODE, (uint32) rows->run.count};
	uint32 shuffled = 0;
	uint32 stride = 0;

	for (uint32 i = 0; i < rows->count; i++)
	{
		const FingerParcel *parcel = finger_unpack(&unpacker, finger_chunk_record(rows, i));
		uint32 arrival = (uint32) rows->first + i;

		if (nodes->plan->part.graphs > 1)
			graph = join_graph(nodes, parcel->key, &arrival);
		Assert(arrival < graph.rows);
		if (shuffled != graph.rows)
			stride = shuffle_stride(shuffled = graph.rows);
		load_row(nodes, parcel, graph, (uint32) ((uint64) arrival * stride % graph.rows));
	}
}
