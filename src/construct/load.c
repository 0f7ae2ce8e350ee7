/*
 * load.c
 *	  From the rows of the spool to nodes without edges.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "pgstat.h"

#include "construct/load.h"

#define INVERSE_GOLDEN_RATIO 0.6180339887498949

typedef struct Loader
{
	FingerDrafts *nodes;
	FingerRow *row;
	FingerPoint point;
	FingerVector *vector;
	float *projection;
	void *project_scratch;
	int64 loaded;
} Loader;

uint64
finger_count_nodes(FingerSpool *spool, int degree)
{
	uint64 count = 0;
	FingerKey key;
	uint64 rows;

	finger_spool_rewind(spool);
	while ((rows = finger_spool_next_key(spool, &key)) > 0)
		count += rows > FINGER_MAX_NODES ? rows : finger_graph_nodes(degree, (uint32) rows);
	return count;
}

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

/* The first row of a graph is never linked, so it gets its projection here. */
static void
load_row(Loader *loader, FingerKey key, FingerIdRange graph, uint32 row)
{
	FingerDrafts *nodes = loader->nodes;
	const FingerModel *model = &nodes->model;
	int degree = nodes->plan->degree;

	finger_point_set(&model->space, &loader->point, loader->row->values);
	finger_vector_store(&model->space, &loader->point, loader->vector);
	if (row == 0)
	{
		finger_point_load(&model->space, &loader->point, loader->vector);
		finger_project(model, loader->point.centred, loader->point.norm, loader->project_scratch,
					   loader->projection);
	}

	for (int level = finger_row_level(degree, graph.rows, row); level >= 0; level--)
	{
		FingerId id = finger_graph_node(degree, graph, level, row);
		FingerDraft *node = finger_element_write(&nodes->array, id, true);
		FingerSlot *slot = finger_draft_slot(node);

		memset(node, 0, nodes->array.size);
		node->key = key;
		node->graph = graph;
		node->tid = loader->row->tid;
		node->linked = row == 0;
		finger_node_init(model, &nodes->layout, slot, level, (FingerEnd){loader->vector, NULL});
		slot->self = id;
		if (level > 0)
		{
			slot->next = finger_graph_node(degree, graph, level - 1, row);
			slot->owner = graph.first + row;
		}
		if (row == 0)
			finger_projection_store(model, loader->projection,
									finger_draft_projection(nodes, node));
		finger_draft_end_write(nodes, id);
	}
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, ++loader->loaded);
}

uint32
finger_load_nodes(FingerDrafts *nodes, FingerSpool *spool)
{
	const FingerSpace *space = &nodes->model.space;
	FingerDraftsPlan *plan = nodes->plan;
	FingerIdRange graph = {FINGER_FIRST_NODE};
	Loader loader = {
		.nodes = nodes,
		.row = palloc(finger_spool_row_size(spool)),
		.vector = palloc(finger_vector_size(space)),
		.projection = palloc(nodes->model.rank * sizeof(float)),
		.project_scratch = palloc(finger_project_scratch_size(&nodes->model)),
	};
	uint32 covered = 0;
	FingerKey key;

	finger_point_attach(space, &loader.point, palloc(2 * sizeof(float) * space->width));
	finger_spool_rewind(spool);
	while ((graph.rows = (uint32) finger_spool_next_key(spool, &key)) > 0)
	{
		uint32 seeds = finger_level_rows(plan->degree, graph.rows, 1);
		uint32 stride = shuffle_stride(graph.rows);

		for (uint32 i = 0, row = 0; i < graph.rows; i++, row = (row + stride) % graph.rows)
		{
			finger_spool_next_row(spool, loader.row);
			load_row(&loader, key, graph, row);
		}

		/* The first row stands for all of a graph that has no upper level. */
		for (uint32 row = 0; row < Max(seeds, 1); row++)
			finger_sequence_set(nodes, FINGER_SEQUENCE_WORK, plan->work++, graph.first + row);
		covered += seeds > 0 ? seeds : graph.rows;
		graph.first += finger_graph_nodes(plan->degree, graph.rows);
	}
	return covered;
}
