/*
 * builder.c
 *	  The phases of a build.
 *
 * The graph is the same however little memory there is.  What does not fit in
 * maintenance_work_mem waits in a temporary file, which costs only time.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/freespace.h"

#include "construct/builder.h"
#include "construct/cells.h"
#include "construct/encode.h"
#include "construct/load.h"
#include "construct/placement.h"
#include "construct/survey.h"
#include "construct/training.h"
#include "construct/workers.h"
#include "graph/copies.h"
#include "storage/graph.h"
#include "storage/space.h"
#include "storage/testpoint.h"

/* The parts of the memory for training and the survey, and for the sort of keys. */
#define TRAINING_SHARE 4
#define SORT_SHARE 8

/* What each process needs beside the nodes and its candidates. */
#define PROCESS_MEMORY ((size_t) 384 * 1024)
#define PROCESS_FLOATS 16 /* for each dimension */

#define MEGABYTE ((size_t) 1024 * 1024)

typedef struct Builder
{
	const FingerFile *file;
	const FingerParameters *parameters;
	uint32 rows;
	FingerModel model;
	FingerTraining training;
	FingerWorkers workers;
	FingerIndex index;
} Builder;

char *
finger_phase_name(int64 phase)
{
	static char *const names[] = {
		[PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE] = "initializing",
		[FINGER_PHASE_SCAN] = "scanning table",
		[FINGER_PHASE_LOAD] = "loading vectors",
		[FINGER_PHASE_LINK] = "linking graph",
		[FINGER_PHASE_TRAIN] = "training basis",
		[FINGER_PHASE_PROJECT] = "projecting vectors",
		[FINGER_PHASE_ENCODE] = "encoding edges",
		[FINGER_PHASE_LOG] = "writing WAL",
	};

	return phase >= 0 && phase < (int64) lengthof(names) ? names[phase] : NULL;
}

void
finger_report_phase(FingerPhase phase, int64 tuples)
{
	const int params[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_TOTAL,
						  PROGRESS_CREATEIDX_TUPLES_DONE};
	const int64 values[] = {phase, tuples, 0};

	pgstat_progress_update_multi_param(lengthof(params), params, values);
	ereport(DEBUG1, (errmsg_internal("finger build: %s", finger_phase_name(phase))));
	FINGER_TEST_POINT(finger_phase_name(phase));
}

size_t
finger_sort_memory(void)
{
	return (size_t) maintenance_work_mem * 1024 / SORT_SHARE;
}

/* Divide the memory between training and as many nodes as fit. */
static void
plan_memory(Builder *builder, FingerDraftsPlan *plan, int processes, size_t memory)
{
	size_t for_training = finger_has_codes(&builder->model)
							  ? finger_training_memory(&builder->model, &builder->training)
							  : 0;
	size_t for_processes =
		processes * (PROCESS_MEMORY + PROCESS_FLOATS * sizeof(float) * plan->space.width);
	size_t for_sort = builder->parameters->keys > 0 ? finger_sort_memory() : 0;
	size_t for_graph;
	size_t others;

	finger_drafts_fit(plan, SIZE_MAX);
	for_graph = finger_drafts_memory(plan) + for_processes;
	builder->training.memory =
		Min(for_training, Max(memory / TRAINING_SHARE, memory - Min(memory, for_graph)));
	others = Max(builder->training.memory, for_sort);
	if (for_graph + others <= memory)
		return;

	/* The processes have dropped their candidates by the time that training begins. */
	finger_drafts_fit(plan, 0);
	others = Max(others, processes * finger_linking_memory(plan)) + for_processes;
	finger_drafts_fit(plan, memory - Min(memory, others));
	if (plan->nodes.lines == plan->nodes.count)
		return;
	if (for_sort > 0)
		for_training = Max(for_training, for_graph / (SORT_SHARE - 1));
	ereport(NOTICE, (errmsg("graph of index \"%s\" does not fit in maintenance_work_mem",
							RelationGetRelationName(builder->file->rel)),
					 errdetail("There is room for %u of %u nodes. The build takes longer, and "
							   "gives as good an index.",
							   plan->nodes.lines - FINGER_FIRST_NODE, plan->count),
					 errhint("Set maintenance_work_mem to at least %zu MB.",
							 (for_graph + for_training) / MEGABYTE + 1)));
}

static void
link_graphs(Builder *builder, uint32 seed_rows)
{
	FingerWorkers *workers = &builder->workers;
	const FingerDraftsPlan *plan = workers->nodes.plan;
	uint32 members = builder->rows - seed_rows;

	finger_report_phase(FINGER_PHASE_LINK, builder->rows);
	finger_workers_run(workers, FINGER_TASK_LINK_SEEDS, plan->work, (FingerProgress){0, seed_rows});
	if (members > 0)
		finger_workers_run(workers, FINGER_TASK_JOIN_CELLS, plan->count,
						   (FingerProgress){seed_rows, 0});
	finger_order_cells(&workers->nodes);
	if (members > 0)
		finger_workers_run(workers, FINGER_TASK_LINK_MEMBERS, plan->work,
						   (FingerProgress){seed_rows, members});
}

/* The slots of an extent if training takes the highest rank that it may. */
static int
likely_extent_slots(const Builder *builder)
{
	FingerModel model = builder->model;
	FingerGeometry geometry = finger_geometry(builder->parameters);
	FingerLayout layout;

	model.rank = builder->training.max_rank;
	finger_layout_init(&layout, &model, geometry, finger_choose_extent_pages(&model, geometry));
	return layout.extent_slots;
}

static void
write_nodes(Builder *builder)
{
	FingerDraftsPlan *plan = builder->workers.nodes.plan;
	FingerIndex *index = &builder->index;
	FingerProgress progress = {0, plan->placed};
	int slots = index->layout->extent_slots;
	uint32 extents = (plan->placed + slots - 1) / slots;

	finger_report_phase(FINGER_PHASE_PROJECT, plan->placed);
	if (!finger_drafts_have_codes_of(&builder->workers.nodes, index->model))
		finger_workers_run(&builder->workers, FINGER_TASK_PROJECT, plan->placed, progress);

	finger_report_phase(FINGER_PHASE_ENCODE, plan->placed);
	plan->first_extent = finger_reserve_extents(index, extents);
	finger_workers_run(&builder->workers, FINGER_TASK_ENCODE, extents, progress);
	if (plan->placed % slots != 0)
	{
		BlockNumber last = plan->first_extent + (extents - 1) * index->layout->extent_pages;

		finger_slot_advertise(index, finger_make_id(index->layout, last, 0));
		FreeSpaceMapVacuum(index->file.rel);
	}
}

/* Add a graph's copies to their nodes, and tell the index where its searches start. */
static void
finish_graph(Builder *builder, FingerKey key, FingerIdRange graph, FingerVector *vector)
{
	FingerDrafts *nodes = &builder->workers.nodes;
	FingerIndex *index = &builder->index;
	int degree = nodes->plan->degree;
	int top = finger_row_level(degree, graph.rows, 0);
	FingerId entry = finger_graph_node(degree, graph, top, 0);
	FingerId innermost = graph.first;
	float least_norm = INFINITY;
	FingerGraph finished;
	Buffer buffer;

	finger_graph_open(&finished, index, key);
	for (FingerId id = graph.first; id < graph.first + graph.rows; id++)
	{
		const FingerDraft *node;
		FingerDraft row;

		CHECK_FOR_INTERRUPTS();
		node = finger_draft_read(nodes, id);
		row = *node;
		memcpy(vector, finger_draft_vector(nodes, node),
			   row.linked ? sizeof(FingerVector) : finger_vector_size(&nodes->model.space));
		finger_draft_end_read(nodes, id);

		if (row.linked && vector->norm < least_norm)
		{
			innermost = id;
			least_norm = vector->norm;
		}
		if (!row.linked &&
			!finger_add_copy(&finished, finger_final_id(nodes, index->layout, row.original), vector,
							 &row.tid))
			elog(ERROR, "could not add row to its node in index \"%s\"",
				 RelationGetRelationName(builder->file->rel));
	}
	entry = finger_final_id(nodes, index->layout, entry);
	innermost = finger_final_id(nodes, index->layout, innermost);

	buffer = finger_head_lock(&finished);
	finished.head =
		(FingerHead){entry, top, index->model->space.mixed_norms ? innermost : FINGER_NO_ID};
	finger_head_write(&finished, buffer);
	UnlockReleaseBuffer(buffer);
}

static void
finish_graphs(Builder *builder)
{
	FingerDrafts *nodes = &builder->workers.nodes;
	FingerVector *vector = palloc(finger_vector_size(&nodes->model.space));

	for (FingerId id = FINGER_FIRST_NODE; id <= nodes->plan->count;)
	{
		FingerDraft first = finger_draft_get(nodes, id);

		finish_graph(builder, first.key, first.graph, vector);
		id += finger_graph_nodes(nodes->plan->degree, first.graph.rows);
	}
}

void
finger_build_graph(const FingerFile *file, const FingerParameters *parameters, FingerSpool *spool,
				   int workers)
{
	size_t memory = (size_t) maintenance_work_mem * 1024;
	Builder builder = {.file = file, .parameters = parameters, .rows = (uint32) spool->rows};
	FingerDrafts *nodes = &builder.workers.nodes;
	uint64 count = finger_count_nodes(spool, parameters->degree);
	FingerDraftsPlan plan;
	uint32 seed_rows;

	if (count > FINGER_MAX_NODES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" cannot be built with more than %u nodes",
							   RelationGetRelationName(file->rel), FINGER_MAX_NODES),
						errhint("Partition the table.")));

	finger_survey_model(spool, parameters, &builder.model, &builder.training,
						memory / TRAINING_SHARE);
	plan = (FingerDraftsPlan){
		.space = builder.model.space,
		.degree = parameters->degree,
		.ef_construction = parameters->ef_construction,
		.final_rank = builder.training.max_rank,
		.seed = builder.training.seed,
		.count = (uint32) count,
	};
	plan_memory(&builder, &plan, workers + 1, memory);
	finger_workers_begin(&builder.workers, file->rel, &plan, workers);

	finger_report_phase(FINGER_PHASE_LOAD, builder.rows);
	seed_rows = finger_load_nodes(nodes, spool);
	finger_spool_close(spool);

	link_graphs(&builder, seed_rows);
	finger_place_nodes(nodes, likely_extent_slots(&builder));

	finger_report_phase(FINGER_PHASE_TRAIN, 0);
	if (finger_has_codes(&builder.model))
		finger_train_on_nodes(nodes, &builder.model, &builder.training);
	finger_model_write(file, &builder.model, finger_geometry(parameters), nodes->plan->placed);
	finger_index_open(&builder.index, file->rel);
	builder.index.file = *file;

	write_nodes(&builder);
	finish_graphs(&builder);
	finger_workers_end(&builder.workers);
}
