/*
 * training.c
 *	  Training a model in a backend.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "construct/eigen.h"
#include "construct/parameters.h"
#include "construct/training.h"

/* A table this small says little about the rows to come. */
#define MIN_TRAINING_NODES 1000

typedef struct Sampler
{
	size_t vector_size;
	FingerDrafts *nodes; /* NULL if the pairs have been kept */
	char *pair;
	FingerScratch *scratch;
	FingerChunk kept;
	int64 fetched;
} Sampler;

static void *
host_allocate(size_t size)
{
	return palloc_extended(size, MCXT_ALLOC_HUGE);
}

static void
host_check_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}

const FingerHost finger_host = {
	.allocate = host_allocate,
	.release = pfree,
	.check_interrupts = host_check_interrupts,
	.eigen = finger_eigen,
};

static void
copy_vector(FingerDrafts *nodes, FingerId id, char *pair, int number)
{
	size_t size = finger_vector_size(&nodes->model.space);

	memcpy(pair + number * size, finger_draft_vector(nodes, finger_draft_read(nodes, id)), size);
	finger_draft_end_read(nodes, id);
}

/* The vectors of a node that has been placed, and of two of its neighbours. */
static void
draw_pair(FingerDrafts *nodes, uint32 i, char *pair)
{
	const FingerLayout *layout = &nodes->layout;
	uint64 draw = hash_bytes_uint32_extended(i, 0);
	FingerId id =
		finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, (uint32) draw % nodes->plan->part.placed);
	const FingerSlot *slot = finger_draft_slot(finger_draft_read(nodes, id));
	FingerId ends[2];
	int count = 0;

	if (slot->level > 0)
	{
		FingerId owner = slot->owner;

		finger_draft_end_read(nodes, id);
		id = owner;
		slot = finger_draft_slot(finger_draft_read(nodes, id));
	}

	/* Training passes over a pair without residuals. */
	ends[0] = ends[1] = id;
	while (count < layout->degree && finger_edge_target(layout, slot, count) != FINGER_NO_ID)
		count++;
	if (count >= 2)
	{
		int a = (uint16) (draw >> 32) % count;
		int b = (a + 1 + (uint16) (draw >> 48) % (count - 1)) % count;

		ends[0] = finger_edge_target(layout, slot, a);
		ends[1] = finger_edge_target(layout, slot, b);
	}
	finger_draft_end_read(nodes, id);

	copy_vector(nodes, id, pair, 0);
	copy_vector(nodes, ends[0], pair, 1);
	copy_vector(nodes, ends[1], pair, 2);
}

static size_t
pair_size(const FingerSpace *space)
{
	return 3 * finger_vector_size(space);
}

FingerAppender
finger_pairs_begin(FingerScratch *scratch, const FingerDraftsPlan *plan, uint64 rows)
{
	uint64 pairs = plan->final_rank > 0 ? Min(rows * plan->degree, FINGER_TRAINING_PAIRS) : 0;

	return finger_append_begin(
		scratch, finger_run_reserve(scratch, FINGER_SCRATCH_PARTS, pair_size(&plan->space), pairs));
}

void
finger_pairs_keep(FingerAppender *pairs, FingerDrafts *nodes, uint64 rows_to_come)
{
	uint64 placed = nodes->plan->part.placed;
	uint64 kept = pairs->chunk.run.count;
	uint64 share = (FINGER_TRAINING_PAIRS - kept) * placed / (placed + rows_to_come);

	for (uint64 i = 0; i < Min(share, placed * nodes->plan->degree); i++)
		draw_pair(nodes, (uint32) (kept + i), finger_append(pairs));
}

static void
fetch_pair(void *arg, int i, const FingerVector **node, const FingerVector **first,
		   const FingerVector **second)
{
	Sampler *sampler = arg;
	char *pair = sampler->pair;

	if (sampler->nodes)
		draw_pair(sampler->nodes, i, pair);
	else
		pair = finger_chunk_seek(sampler->scratch, &sampler->kept, i);
	*node = (FingerVector *) pair;
	*first = (FingerVector *) (pair + sampler->vector_size);
	*second = (FingerVector *) (pair + 2 * sampler->vector_size);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, ++sampler->fetched);
}

static void
train(Sampler *sampler, uint64 pairs, uint32 nodes, FingerModel *model,
	  const FingerTraining *training)
{
	FingerSample sample = {(int) Min(pairs, FINGER_TRAINING_PAIRS), fetch_pair, sampler};

	sampler->vector_size = finger_vector_size(&model->space);
	if (nodes < MIN_TRAINING_NODES && training->basis != FINGER_BASIS_SVD &&
		model->code == FINGER_CODE_SIGN)
		finger_model_untrained(model, training);
	else
		finger_train(model, training, &sample, &finger_host);

	if (training->basis == FINGER_BASIS_SVD && model->basis != FINGER_BASIS_SVD)
		ereport(
			NOTICE,
			(errmsg("using a random basis in place of an SVD basis"),
			 errdetail("There are too few distinct rows, or too little memory or address space.")));
}

void
finger_train_on_nodes(FingerDrafts *nodes, FingerModel *model, const FingerTraining *training)
{
	uint32 placed = nodes->plan->part.placed;
	Sampler sampler = {.nodes = nodes, .pair = palloc(pair_size(&model->space))};

	train(&sampler, (uint64) placed * nodes->plan->degree, placed, model, training);
	pfree(sampler.pair);
}

void
finger_train_on_pairs(FingerScratch *scratch, FingerRun pairs, uint32 nodes, FingerModel *model,
					  const FingerTraining *training)
{
	Sampler sampler = {.scratch = scratch, .kept = finger_chunk_open(scratch, pairs, 0, true)};

	train(&sampler, pairs.count, nodes, model, training);
	pfree(sampler.kept.records);
}
