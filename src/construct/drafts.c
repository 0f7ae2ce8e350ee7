/*
 * drafts.c
 *	  The nodes of one part of a build, before they have pages.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/drafts.h"

/* A level with fewer nodes would cost a search more reads than it saves. */
#define MIN_LEVEL_NODES 8

/* Longer codes would cost each read more than they save. */
#define MAX_LINKING_RANK 384

/* Numbers in an element of a sequence. */
#define SEQUENCE_RUN 256

/* When memory is short, the sequences get at most this part of it. */
#define SEQUENCE_DIVISOR 6

#define MIN_LINES 16

/* All of a view but its basis and its arrays. */
static void
outline_slots(const FingerDraftsPlan *plan, FingerDrafts *nodes)
{
	FingerGeometry geometry = {plan->degree, 0};
	FingerModel *model = &nodes->model;

	*model = (FingerModel){
		.space = plan->space,
		.code = FINGER_CODE_SIGN,
		.basis = FINGER_BASIS_RANDOM,
		.rank = Min(TYPEALIGN(FINGER_SIGN_RANK_STEP, plan->space.dims), MAX_LINKING_RANK),
	};

	/* Codes speed up the linking of an index that will have none, too. */
	if ((finger_traits(plan->space.metric)->on_bits && plan->space.bare_edges) ||
		!finger_links_are_euclidean(&plan->space))
		*model = (FingerModel){
			.space = plan->space, .code = FINGER_CODE_NONE, .basis = FINGER_BASIS_NONE};
	model->space.bare_edges = !finger_has_codes(model);
	finger_layout_init(&nodes->layout, model, geometry,
					   finger_choose_extent_pages(model, geometry));
	nodes->projection_offset = Max(nodes->layout.slot_size, plan->final_slot_size);
	nodes->guests_offset =
		nodes->projection_offset +
		TYPEALIGN(FINGER_LANES, Max(model->rank, plan->final_rank)) * sizeof(int16);
}

static size_t
draft_size(const FingerDraftsPlan *plan)
{
	FingerDrafts nodes = {0};

	outline_slots(plan, &nodes);
	return sizeof(FingerDraft) + nodes.guests_offset +
		   (plan->has_pieces ? plan->degree * sizeof(uint32) : 0);
}

static uint32
sequence_runs(const FingerDraftsPlan *plan)
{
	return plan->part.count / SEQUENCE_RUN + 1;
}

size_t
finger_drafts_memory(const FingerDraftsPlan *plan)
{
	return finger_array_memory(&plan->sequences) + finger_array_memory(&plan->nodes);
}

void
finger_drafts_fit(FingerDraftsPlan *plan, size_t memory)
{
	uint32 drafts = FINGER_FIRST_NODE + plan->part.count + 1;
	uint32 runs = FINGER_SEQUENCES * sequence_runs(plan);
	size_t spare;

	plan->nodes = (FingerArrayPlan){drafts, drafts, draft_size(plan), .lazy = true};
	plan->sequences = (FingerArrayPlan){runs, runs, SEQUENCE_RUN * sizeof(FingerId)};
	if (finger_drafts_memory(plan) <= memory)
		return;

	/* Only one sequence is read out of order, so room for that will do. */
	spare = memory - Min(memory, MIN_LINES * finger_line_size(plan->nodes.size));
	plan->sequences.lines = Min(spare / SEQUENCE_DIVISOR / finger_line_size(plan->sequences.size),
								sequence_runs(plan) + MIN_LINES);
	plan->sequences.lines = Min(runs, Max(plan->sequences.lines, MIN_LINES));
	plan->nodes.lines = 0;
	memory -= Min(memory, finger_drafts_memory(plan));
	plan->nodes.lines = Min(drafts, Max(memory / finger_line_size(plan->nodes.size), MIN_LINES));
}

void
finger_drafts_init(FingerDrafts *nodes, FingerDraftsPlan *plan, const float *centre)
{
	nodes->plan = plan;
	outline_slots(plan, nodes);
	nodes->model.space.centre = centre;
	if (finger_has_codes(&nodes->model))
		finger_basis_random(&nodes->model, plan->seed, palloc(finger_basis_size(&nodes->model)));
}

void
finger_drafts_create(FingerDrafts *nodes, char *memory, bool shared)
{
	FingerDraftsPlan *plan = nodes->plan;

	finger_array_create(&nodes->sequences, &plan->sequences, memory, shared);
	for (uint32 run = 0; run < plan->sequences.count; run++)
	{
		CHECK_FOR_INTERRUPTS();
		memset(finger_element_write(&nodes->sequences, run, true), 0, plan->sequences.size);
		finger_element_end_write(&nodes->sequences, run);
	}
	memory += finger_array_memory(&plan->sequences);
	finger_array_create(&nodes->array, &plan->nodes, memory, shared);
	memset(finger_element_write(&nodes->array, finger_elsewhere(nodes), true), 0, plan->nodes.size);
	finger_draft_end_write(nodes, finger_elsewhere(nodes));
	plan->work = 0;
}

void
finger_drafts_attach(FingerDrafts *nodes, char *memory)
{
	finger_array_attach(&nodes->sequences, &nodes->plan->sequences, memory);
	memory += finger_array_memory(&nodes->plan->sequences);
	finger_array_attach(&nodes->array, &nodes->plan->nodes, memory);
}

void
finger_drafts_close(FingerDrafts *nodes)
{
	finger_array_close(&nodes->sequences);
	finger_array_close(&nodes->array);
}

uint32
finger_level_rows(int degree, uint32 rows, int level)
{
	for (int i = 0; i < level; i++)
		rows /= degree;
	return level == 0 || (rows >= MIN_LEVEL_NODES && level <= FINGER_MAX_LEVEL) ? rows : 0;
}

int
finger_row_level(int degree, uint32 rows, uint32 row)
{
	int level = 0;

	while (row < finger_level_rows(degree, rows, level + 1))
		level++;
	return level;
}

uint64
finger_graph_nodes(int degree, uint32 rows)
{
	uint64 count = 0;

	for (int level = finger_row_level(degree, rows, 0); level >= 0; level--)
		count += finger_level_rows(degree, rows, level);
	return count;
}

FingerId
finger_graph_node(int degree, FingerIdRange graph, int level, uint32 row)
{
	FingerId id = graph.first + row;

	while (level-- > 0)
		id += finger_level_rows(degree, graph.rows, level);
	return id;
}

static uint32
run_of(const FingerDrafts *nodes, FingerSequence sequence, uint32 i)
{
	return sequence * sequence_runs(nodes->plan) + i / SEQUENCE_RUN;
}

FingerId
finger_sequence_get(FingerDrafts *nodes, FingerSequence sequence, uint32 i)
{
	const FingerId *run = finger_element_read(&nodes->sequences, run_of(nodes, sequence, i));
	FingerId id = run[i % SEQUENCE_RUN];

	finger_element_end_read(&nodes->sequences, run_of(nodes, sequence, i));
	return id;
}

void
finger_sequence_set(FingerDrafts *nodes, FingerSequence sequence, uint32 i, FingerId id)
{
	FingerId *run = finger_element_write(&nodes->sequences, run_of(nodes, sequence, i), false);

	run[i % SEQUENCE_RUN] = id;
	finger_element_end_write(&nodes->sequences, run_of(nodes, sequence, i));
}

void
finger_set_place(FingerDrafts *nodes, FingerId id, uint32 number)
{
	if (number == 0)
		return;
	finger_sequence_set(nodes, FINGER_SEQUENCE_PLACES, id, number);
	finger_sequence_set(nodes, FINGER_SEQUENCE_SLOTS, number - 1, id);
}

FingerDraft
finger_draft_get(FingerDrafts *nodes, FingerId id)
{
	FingerDraft node = *finger_draft_read(nodes, id);

	finger_draft_end_read(nodes, id);
	return node;
}

static void
expect_slot(void *owner, FingerHold *hold, size_t size)
{
	finger_draft_announce(owner, hold->id);
	finger_prefetch(finger_element_line(&((FingerDrafts *) owner)->array, hold->id),
					FINGER_LINE_HEADER + sizeof(FingerDraft) + size);
}

static const FingerSlot *
lock_slot(void *owner, FingerHold *hold, FingerSlot *scratch)
{
	return finger_draft_slot(finger_draft_read(owner, hold->id));
}

static void
release_slot(void *owner, FingerHold *hold)
{
	finger_draft_end_read(owner, hold->id);
}

static FingerSlot *
edit_slot(void *owner, FingerHold *hold, FingerSlot *scratch)
{
	return finger_draft_slot(finger_draft_write(owner, hold->id));
}

static void
commit_slot(void *owner, FingerHold *hold, const FingerSlot *slot)
{
	finger_draft_end_write(owner, hold->id);
}

static uint64
id_limit(void *owner)
{
	return finger_elsewhere(owner) + 1;
}

/* The draft's lock as well, since an edge back is likely to follow. */
static void
expect_projection(void *owner, FingerId id)
{
	const FingerDrafts *nodes = owner;

	finger_draft_announce(nodes, id);
	finger_prefetch(finger_element_line(&nodes->array, id), FINGER_LINE_HEADER);
	finger_prefetch(finger_draft_projection(nodes, finger_draft_address(nodes, id)),
					nodes->model.rank * sizeof(int16));
}

static void
load_projection(void *owner, FingerId id, float *projection)
{
	FingerDrafts *nodes = owner;

	finger_projection_load(
		&nodes->model, finger_draft_projection(nodes, finger_draft_read(nodes, id)), projection);
	finger_draft_end_read(nodes, id);
}

FingerStore
finger_draft_store(FingerDrafts *nodes)
{
	static const FingerStoreMethods methods = {expect_slot,       lock_slot,      release_slot,
											   edit_slot,         commit_slot,    id_limit,
											   expect_projection, load_projection};

	return (FingerStore){
		.methods = &methods,
		.owner = nodes,
		.model = &nodes->model,
		.layout = &nodes->layout,
		.drafts = true,
		.resident = nodes->array.resident
						? (const char *) finger_draft_slot(finger_draft_address(nodes, 0))
						: NULL,
		.stride = nodes->array.line_size,
	};
}

FingerGraph
finger_draft_graph(FingerDrafts *nodes, FingerIdRange range)
{
	int top = finger_row_level(nodes->plan->degree, range.rows, 0);

	return (FingerGraph){
		.store = finger_draft_store(nodes),
		.head = {finger_graph_node(nodes->plan->degree, range, top, 0), top},
	};
}

void
finger_project_vector(const FingerModel *model, const FingerVector *vector, float *projection)
{
	float *storage = palloc(2 * sizeof(float) * model->space.width);
	void *scratch = palloc(finger_project_scratch_size(model));
	FingerPoint point;

	memset(projection, 0, TYPEALIGN(FINGER_LANES, model->rank) * sizeof(float));
	finger_point_attach(&model->space, &point, storage);
	finger_point_load(&model->space, &point, vector);
	finger_project(model, point.centred, point.norm, scratch, projection);
	pfree(scratch);
	pfree(storage);
}
