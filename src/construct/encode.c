/*
 * encode.c
 *	  From the draft to a model, and to slots with codes.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "construct/encode.h"
#include "construct/host.h"
#include "construct/parameters.h"
#include "storage/space.h"

/* A table this small says little about the rows to come. */
#define MIN_TRAINING_NODES 1000

#define PREFETCH_BYTES 128

/* Projections, which are of unit vectors, are kept in this fixed point. */
#define PROJECTION_SCALE 32767.0F

static void
fetch_pair(void *arg, int i, const FingerVector **node, const FingerVector **first,
		   const FingerVector **second)
{
	const FingerDraft *draft = arg;
	uint64 draw = hash_bytes_uint32_extended(i, 0);
	uint32 number = draft->order[(uint32) draw % draft->arena->placed];
	uint32 row = number - draft->level_start[finger_draft_level(draft, number)];
	const uint32 *edges = finger_draft_edges(draft, row);
	uint32 count = 0;
	uint32 a;
	uint32 b;

	while (count < (uint32) draft->degree && edges[count] != DRAFT_NO_ROW)
		count++;

	/* Training passes over a pair without residuals. */
	*node = *first = *second = finger_draft_vector(draft, row);
	if (count < 2)
		return;
	a = (uint16) (draw >> 32) % count;
	b = (a + 1 + (uint16) (draw >> 48) % (count - 1)) % count;
	*first = finger_draft_vector(draft, finger_edge_row(edges[a]));
	*second = finger_draft_vector(draft, finger_edge_row(edges[b]));
}

void
finger_train_on_draft(const FingerDraft *draft, FingerModel *model, const FingerTraining *training)
{
	uint64 nodes = draft->arena->placed;
	FingerSample sample = {(int) Min(nodes * draft->degree, FINGER_TRAINING_PAIRS), fetch_pair,
						   (void *) draft};

	if (nodes < MIN_TRAINING_NODES && training->basis != FINGER_BASIS_SVD &&
		model->code == FINGER_CODE_SIGN)
		finger_model_untrained(model, training);
	else
		finger_train(model, training, &sample, &finger_host);

	if (training->basis == FINGER_BASIS_SVD && model->basis != FINGER_BASIS_SVD)
		ereport(
			NOTICE,
			(errmsg("using a random basis in place of an SVD basis"),
			 errdetail("There are too few distinct rows, or maintenance_work_mem is too small.")));
}

static int16 *
projection_of(const FingerDraft *draft, const FingerModel *model, uint32 row)
{
	return draft->projections + (size_t) row * TYPEALIGN(FINGER_LANES, model->rank);
}

void
finger_project_row(const FingerDraft *draft, const FingerModel *model, uint32 row)
{
	int padded_rank = TYPEALIGN(FINGER_LANES, model->rank);
	float *projection = palloc0(padded_rank * sizeof(float));
	FingerPoint point;

	if (draft->original[row] != row)
		return;
	finger_point_attach(&model->space, &point, palloc(2 * sizeof(float) * model->space.width));
	finger_point_load(&model->space, &point, finger_draft_vector(draft, row));
	finger_project(model, point.centred, point.norm, palloc(finger_project_scratch_size(model)),
				   projection);
	finger_kernel->narrow(projection, PROJECTION_SCALE, projection_of(draft, model, row),
						  padded_rank);
}

FingerId
finger_draft_id(const FingerDraft *draft, const FingerLayout *layout, int level, uint32 row)
{
	uint32 position = draft->position[draft->level_start[level] + row];

	return finger_make_id(
		layout, draft->arena->first_extent + position / layout->extent_slots * layout->extent_pages,
		(int) (position % layout->extent_slots));
}

static FingerEnd
load_end(const FingerDraft *draft, const FingerModel *model, uint32 row, float *projection)
{
	finger_kernel->widen(projection_of(draft, model, row), 1 / PROJECTION_SCALE, projection,
						 TYPEALIGN(FINGER_LANES, model->rank));
	return (FingerEnd){finger_draft_vector(draft, row), projection};
}

static void
encode_node(const FingerDraft *draft, const FingerIndex *index, uint32 node, FingerSlot *slot)
{
	const FingerModel *model = index->model;
	const FingerLayout *layout = index->layout;
	int level = finger_draft_level(draft, node);
	uint32 row = node - draft->level_start[level];
	const uint32 *edges = finger_draft_edges(draft, node);
	float own[FINGER_MAX_RANK];
	float other[FINGER_MAX_RANK];

	for (int edge = 0; edge < draft->degree && edges[edge] != DRAFT_NO_ROW; edge++)
	{
		uint32 target = finger_edge_row(edges[edge]);

		finger_prefetch(finger_draft_vector(draft, target), PREFETCH_BYTES);
		finger_prefetch(projection_of(draft, model, target), PREFETCH_BYTES);
		finger_prefetch(&draft->position[draft->level_start[level] + target], 1);
	}

	finger_node_init(model, layout, slot, level, load_end(draft, model, row, own));
	slot->self = finger_draft_id(draft, layout, level, row);
	if (level == 0)
		finger_slot_tids(layout, slot)[slot->ntids++] = draft->tids[row];
	else
	{
		slot->next = finger_draft_id(draft, layout, level - 1, row);
		slot->owner = finger_draft_id(draft, layout, 0, row);
	}

	for (int edge = 0; edge < draft->degree && edges[edge] != DRAFT_NO_ROW; edge++)
	{
		uint32 target = finger_edge_row(edges[edge]);

		finger_edge_set(
			model, layout, slot, own, edge, finger_draft_id(draft, layout, level, target),
			load_end(draft, model, target, other), (int) (edges[edge] >> DRAFT_ROW_BITS));
	}
}

void
finger_encode_extent(const FingerDraft *draft, FingerIndex *index, uint32 extent)
{
	const FingerLayout *layout = index->layout;
	char *slots = palloc((size_t) layout->extent_slots * layout->slot_size);
	uint32 position = extent * layout->extent_slots;
	int count = (int) Min(draft->arena->placed - position, (uint32) layout->extent_slots);

	for (int i = 0; i < count; i++)
		encode_node(draft, index, draft->order[position + i],
					(FingerSlot *) (slots + (size_t) i * layout->slot_size));
	finger_extent_create(index, draft->arena->first_extent + extent * layout->extent_pages, slots,
						 count);
}
