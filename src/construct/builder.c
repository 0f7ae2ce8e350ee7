/*
 * builder.c
 *	  The phases of a build.
 *
 * All parts are linked, the model is trained on their edges, and then each part is
 * encoded, joined to the others and written.  If there is one part, it stays in memory.
 */
#include "postgres.h"

#include "construct/budget.h"
#include "construct/builder.h"
#include "construct/finish.h"
#include "construct/survey.h"
#include "construct/training.h"
#include "storage/meta.h"

typedef struct Builder
{
	const FingerFile *file;
	const FingerParameters *parameters;
	FingerSpool *spool;
	FingerModel model;
	FingerTraining training;
	FingerSitePlan plan;
	FingerParts parts;
} Builder;

static void
make_plan(Builder *builder, uint32 count)
{
	const FingerParameters *parameters = builder->parameters;
	FingerGeometry geometry = finger_geometry(parameters);
	FingerModel largest = builder->model;
	FingerLayout layout;

	largest.rank = builder->training.max_rank;
	finger_layout_init(&layout, &largest, geometry, finger_choose_extent_pages(&largest, geometry));
	builder->parts.extent_slots = layout.extent_slots;
	builder->plan.drafts = (FingerDraftsPlan){
		.space = builder->model.space,
		.degree = parameters->degree,
		.ef_construction = parameters->ef_construction,
		.seed = builder->training.seed,
		.final_rank = largest.rank,
		.final_slot_size = finger_slot_size_bound(&layout),
		.part.count = count,
	};
	builder->parts.capacity =
		finger_plan_memory(builder->file->rel, &builder->plan, &builder->model, &builder->training,
						   builder->parts.workers.count + 1);
	for (int phase = 0; phase < FINGER_PHASES; phase++)
		builder->parts.progress.total[phase] = phase == FINGER_PHASE_TRAIN ? 0 : count;
}

static void
open_site(Builder *builder)
{
	finger_workers_begin(&builder->parts.workers, builder->file->rel, &builder->plan,
						 &builder->spool->scratch);
}

/* Where parts are on disk, training has the site's memory. */
static void
train(Builder *builder)
{
	FingerParts *parts = &builder->parts;
	bool has_codes = finger_has_codes(&builder->model);

	finger_progress_step(&parts->progress, FINGER_PHASE_TRAIN, 0);
	if (finger_parts_are_shelved(&builder->plan))
	{
		FingerRun pairs = finger_append_end(&parts->pairs);

		finger_workers_end(&parts->workers);
		if (has_codes)
			finger_train_on_pairs(&builder->spool->scratch, pairs, parts->placed, &builder->model,
								  &builder->training);
		open_site(builder);
	}
	else if (has_codes)
		finger_train_on_nodes(&parts->workers.site.nodes, &builder->model, &builder->training);
	finger_model_write(builder->file, &builder->model, finger_geometry(builder->parameters),
					   parts->placed);
}

void
finger_build_graph(const FingerFile *file, const FingerParameters *parameters, FingerSpool *spool,
				   int workers)
{
	Builder builder = {file, parameters, spool, .parts.workers.count = workers};
	uint64 count;

	finger_spool_finish(spool);
	count = finger_count_nodes(spool, parameters->degree);
	if (count > FINGER_MAX_NODES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" cannot be built with more than %u nodes",
							   RelationGetRelationName(file->rel), FINGER_MAX_NODES),
						errhint("Partition the table.")));

	finger_survey_model(spool, parameters, &builder.model, &builder.training,
						finger_survey_memory());
	make_plan(&builder, (uint32) count);
	open_site(&builder);
	finger_link_parts(&builder.parts, spool);
	train(&builder);
	finger_finish_parts(&builder.parts);
	finger_workers_end(&builder.parts.workers);
}
