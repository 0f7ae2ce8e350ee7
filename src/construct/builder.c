/*
 * builder.c
 *	  The phases of a build.
 *
 * As many rows as fit in maintenance_work_mem, spread evenly over the table,
 * are linked in memory, trained on and written out.  The rest are inserted into
 * the pages, where the codes make up for much of the cost of buffers.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/freespace.h"

#include "construct/arrange.h"
#include "construct/builder.h"
#include "construct/cells.h"
#include "construct/crew.h"
#include "construct/encode.h"
#include "construct/survey.h"
#include "graph/copies.h"
#include "graph/entry.h"
#include "storage/space.h"
#include "storage/testpoint.h"

/* Training, and before it the survey, get at most this part of the memory. */
#define TRAINING_SHARE 4

/* What each process needs beside the arena and its bit for each row. */
#define PROCESS_MEMORY ((size_t) 320 * 1024)

#define MEGABYTE ((size_t) 1024 * 1024)

typedef struct Builder
{
	const FingerFile *file;
	FingerSpool *spool;
	int workers;
	FingerModel model;
	FingerTraining training;
	FingerCrew crew;
	FingerIndex index;
} Builder;

char *
finger_phase_name(int64 phase)
{
	static char *const names[] = {
		[PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE] = "initializing",
		[FINGER_PHASE_SCAN] = "scanning table",
		[FINGER_PHASE_LOAD] = "loading vectors",
		[FINGER_PHASE_WEAVE] = "linking graph",
		[FINGER_PHASE_FILL] = "filling edge lists",
		[FINGER_PHASE_TRAIN] = "training basis",
		[FINGER_PHASE_PROJECT] = "projecting vectors",
		[FINGER_PHASE_ENCODE] = "encoding edges",
		[FINGER_PHASE_INSERT] = "inserting remaining rows",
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

static size_t
graph_memory(const Builder *builder, const FingerDraftPlan *plan)
{
	return finger_draft_size(plan) + (builder->workers + 1) * (plan->rows / 8 + PROCESS_MEMORY);
}

/* A process that inserts a row keeps the vectors of its candidates, in blocks that double. */
static size_t
insertion_memory(const Builder *builder, const FingerDraftPlan *plan)
{
	return (size_t) (builder->workers + 1) * 2 * Max(plan->ef_construction, plan->degree) *
		   finger_vector_size(&plan->space);
}

/* Divide the memory between training and as many rows as fit, which is at least one. */
static void
plan_memory(Builder *builder, FingerDraftPlan *plan, size_t memory)
{
	size_t for_training = finger_training_memory(&builder->model, &builder->training);
	uint32 low = 1;
	uint32 high = Min(builder->spool->rows, DRAFT_MAX_ROWS);
	size_t wanted;

	plan->rows = high;
	wanted = graph_memory(builder, plan) + for_training;
	if (wanted - for_training > memory - memory / TRAINING_SHARE)
		builder->training.memory = Min(for_training, memory / TRAINING_SHARE);
	else
		builder->training.memory = Min(for_training, memory - (wanted - for_training));

	if (wanted - for_training + builder->training.memory > memory)
		memory -= Min(insertion_memory(builder, plan), memory / 2);
	while (low < high)
	{
		plan->rows = high - (high - low) / 2;
		if (graph_memory(builder, plan) + builder->training.memory <= memory)
			low = plan->rows;
		else
			high = plan->rows - 1;
	}
	plan->rows = low;

	if (plan->rows < builder->spool->rows)
		ereport(NOTICE,
				(errmsg("graph of index \"%s\" does not fit in maintenance_work_mem",
						RelationGetRelationName(builder->file->rel)),
				 errdetail("There is room for %u of %llu rows. The others take longer to add.",
						   plan->rows, (unsigned long long) builder->spool->rows),
				 errhint("Set maintenance_work_mem to at least %zu MB.", wanted / MEGABYTE + 1)));
}

static void
load_draft(Builder *builder)
{
	FingerDraft *draft = &builder->crew.draft;
	FingerShuffle shuffle = finger_shuffle(builder->spool->rows);
	FingerRow *row = palloc(finger_row_size(draft->space.dims));
	int64 loaded = 0;
	FingerPoint point;

	finger_report_phase(FINGER_PHASE_LOAD, draft->rows);
	finger_point_attach(&draft->space, &point, palloc(2 * sizeof(float) * draft->space.width));
	for (uint64 number = 0; number < builder->spool->rows; number++)
	{
		uint64 rank = finger_shuffle_next(&shuffle);

		if (rank >= draft->rows)
			continue;
		finger_spool_read(builder->spool, number, row);
		finger_point_set(&draft->space, &point, row->values);
		finger_vector_store(&draft->space, &point, finger_draft_vector(draft, rank));
		draft->tids[rank] = row->tid;
		draft->original[rank] = rank;
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, ++loaded);
	}
}

static void
run_phase(Builder *builder, FingerPhase phase, FingerTask task, uint32 items)
{
	finger_report_phase(phase, items);
	finger_crew_run(&builder->crew, task, items, 0, 1);
}

static void
link_graph(FingerCrew *crew)
{
	uint32 seeds = finger_cell_seeds(&crew->draft);
	uint32 members = crew->draft.rows - seeds;

	finger_report_phase(FINGER_PHASE_WEAVE, crew->draft.rows);
	finger_crew_run(crew, FINGER_TASK_SEED, seeds, 0, 1);
	finger_crew_run(crew, FINGER_TASK_LOCATE, members, 0, 0);
	finger_sort_members(&crew->draft);
	finger_crew_run(crew, FINGER_TASK_WEAVE, members, seeds, 1);
}

/* The slots of an extent if training takes the highest rank that it may. */
static int
likely_extent_slots(const Builder *builder)
{
	FingerModel model = builder->model;
	FingerGeometry geometry = {builder->crew.draft.degree, 0};
	FingerLayout layout;

	model.rank = builder->training.max_rank;
	finger_layout_init(&layout, &model, geometry, finger_choose_extent_pages(&model, geometry));
	return layout.extent_slots;
}

static uint32
innermost_row(const FingerDraft *draft)
{
	uint32 best = 0;

	for (uint32 row = 1; row < draft->rows; row++)
		if (finger_draft_vector(draft, row)->norm < finger_draft_vector(draft, best)->norm)
			best = row;
	return draft->original[best];
}

static void
write_nodes(Builder *builder)
{
	FingerDraft *draft = &builder->crew.draft;
	FingerIndex *index = &builder->index;
	int slots = index->layout->extent_slots;
	uint32 placed = draft->arena->placed;
	uint32 extents = (placed + slots - 1) / slots;
	FingerSlot *entry = finger_slot_alloc(index);

	finger_report_phase(FINGER_PHASE_ENCODE, placed);
	draft->arena->first_extent = finger_reserve_extents(index, extents);
	finger_crew_run(&builder->crew, FINGER_TASK_ENCODE, extents, 0, slots);

	finger_slot_read(index, finger_draft_id(draft, index->layout, draft->top_level, 0), entry);
	finger_entry_claim(index, entry);
	finger_slot_read(index, finger_draft_id(draft, index->layout, 0, innermost_row(draft)), entry);
	finger_entry_offer_innermost(index, entry);
	if (placed % slots != 0)
	{
		BlockNumber last = draft->arena->first_extent + (extents - 1) * index->layout->extent_pages;

		finger_slot_advertise(index, finger_make_id(index->layout, last, 0));
		FreeSpaceMapVacuum(index->file.rel);
	}
}

static void
write_copies(Builder *builder)
{
	FingerDraft *draft = &builder->crew.draft;

	for (uint32 row = 0; row < draft->rows; row++)
	{
		uint32 original = draft->original[row];

		CHECK_FOR_INTERRUPTS();
		if (original != row &&
			!finger_add_copy(&builder->index,
							 finger_draft_id(draft, builder->index.layout, 0, original),
							 finger_draft_vector(draft, row), &draft->tids[row]))
			elog(ERROR, "could not add row to its node in index \"%s\"",
				 RelationGetRelationName(builder->file->rel));
	}
}

static void
insert_remaining_rows(Builder *builder)
{
	FingerArena *arena = builder->crew.draft.arena;
	FingerShuffle shuffle = finger_shuffle(builder->spool->rows);
	uint64 remaining = builder->spool->rows - arena->plan.rows;
	uint64 done = 0;
	uint32 waiting = 0;

	finger_report_phase(FINGER_PHASE_INSERT, (int64) remaining);
	for (uint64 number = 0; done < remaining; number++)
	{
		if (finger_shuffle_next(&shuffle) < arena->plan.rows)
			continue;
		finger_spool_read(builder->spool, number, finger_waiting_row(arena, waiting++));
		if (waiting == finger_waiting_capacity(arena) || done + waiting == remaining)
		{
			finger_crew_run(&builder->crew, FINGER_TASK_INSERT, waiting, (int64) done, 1);
			done += waiting;
			waiting = 0;
		}
	}
}

void
finger_build_graph(const FingerFile *file, const FingerParameters *parameters, FingerSpool *spool,
				   int workers)
{
	size_t memory = (size_t) maintenance_work_mem * 1024;
	Builder builder = {.file = file, .spool = spool, .workers = workers};
	FingerDraft *draft = &builder.crew.draft;
	FingerDraftPlan plan;

	finger_model_outline(parameters, spool->dims, &builder.model, &builder.training);
	finger_survey(spool, &builder.model.space, parameters->precision == FINGER_PRECISION_AUTO,
				  memory / TRAINING_SHARE);

	plan = (FingerDraftPlan){
		.space = builder.model.space,
		.degree = parameters->degree,
		.ef_construction = parameters->ef_construction,
		.max_rank = TYPEALIGN(FINGER_LANES, builder.training.max_rank),
	};
	plan_memory(&builder, &plan, memory);
	finger_crew_begin(&builder.crew, file->rel, &plan, workers);
	load_draft(&builder);

	link_graph(&builder.crew);
	finger_arrange(draft, likely_extent_slots(&builder));
	run_phase(&builder, FINGER_PHASE_FILL, FINGER_TASK_FILL, draft->arena->placed);

	finger_report_phase(FINGER_PHASE_TRAIN, 0);
	finger_train_on_draft(draft, &builder.model, &builder.training);
	finger_model_write(file, &builder.model, finger_geometry(parameters), draft->arena->placed);
	finger_index_open(&builder.index, file->rel);
	builder.index.file = *file;

	run_phase(&builder, FINGER_PHASE_PROJECT, FINGER_TASK_PROJECT, draft->rows);
	write_nodes(&builder);
	write_copies(&builder);
	if (draft->rows < spool->rows)
		insert_remaining_rows(&builder);
	finger_crew_end(&builder.crew);
}
