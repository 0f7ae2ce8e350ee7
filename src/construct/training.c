/*
 * training.c
 *	  Training a model in a backend.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "construct/eigen.h"
#include "construct/parameters.h"
#include "construct/training.h"

/* A table this small says little about the rows to come. */
#define MIN_TRAINING_NODES 1000

typedef struct Sampler
{
	FingerDrafts *nodes;
	FingerVector *vectors[3];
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

static const FingerVector *
copy_vector(FingerDrafts *nodes, FingerId id, FingerVector *copy)
{
	memcpy(copy, finger_draft_vector(nodes, finger_draft_read(nodes, id)),
		   finger_vector_size(&nodes->model.space));
	finger_draft_end_read(nodes, id);
	return copy;
}

static void
fetch_pair(void *arg, int i, const FingerVector **node, const FingerVector **first,
		   const FingerVector **second)
{
	const Sampler *sampler = arg;
	FingerDrafts *nodes = sampler->nodes;
	const FingerLayout *layout = &nodes->layout;
	uint64 draw = hash_bytes_uint32_extended(i, 0);
	FingerId id =
		finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, (uint32) draw % nodes->plan->placed);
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

	*node = copy_vector(nodes, id, sampler->vectors[0]);
	*first = copy_vector(nodes, ends[0], sampler->vectors[1]);
	*second = copy_vector(nodes, ends[1], sampler->vectors[2]);
}

void
finger_train_on_nodes(FingerDrafts *nodes, FingerModel *model, const FingerTraining *training)
{
	uint64 count = nodes->plan->placed;
	Sampler sampler = {nodes};
	FingerSample sample = {(int) Min(count * nodes->plan->degree, FINGER_TRAINING_PAIRS),
						   fetch_pair, &sampler};

	for (size_t i = 0; i < lengthof(sampler.vectors); i++)
		sampler.vectors[i] = palloc(finger_vector_size(&model->space));
	if (count < MIN_TRAINING_NODES && training->basis != FINGER_BASIS_SVD &&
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
