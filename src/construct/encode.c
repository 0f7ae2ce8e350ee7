/*
 * encode.c
 *	  From the nodes of a build to slots with the index's codes.
 */
#include "postgres.h"

#include "construct/encode.h"
#include "model/select.h"
#include "storage/space.h"

/* Enough of an array for the CPU to go on fetching by itself. */
#define PREFETCH_BYTES 256

void
finger_project_node(FingerDrafts *nodes, const FingerModel *model, uint32 position)
{
	const FingerLayout *layout = &nodes->layout;
	FingerId id = finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, position);
	float *projection = palloc0(TYPEALIGN(FINGER_LANES, model->rank) * sizeof(float));
	void *scratch = palloc(finger_project_scratch_size(model));
	FingerListedEdge edges[FINGER_MAX_DEGREE];
	FingerPoint point;
	FingerDraft *node;

	finger_point_attach(&model->space, &point, palloc(2 * sizeof(float) * model->space.width));
	node = finger_draft_write(nodes, id);
	for (int edge = 0; edge < layout->degree; edge++)
		edges[edge] = (FingerListedEdge){finger_edge_target(layout, finger_draft_slot(node), edge),
										 finger_edge_flags(layout, finger_draft_slot(node), edge)};
	memcpy(finger_draft_edge_list(nodes, node), edges, layout->degree * sizeof(FingerListedEdge));

	finger_point_load(&model->space, &point, finger_draft_vector(nodes, node));
	finger_project(model, point.centred, point.norm, scratch, projection);
	finger_projection_store(model, projection, finger_draft_final_projection(nodes, node));
	finger_draft_end_write(nodes, id);
}

FingerId
finger_final_id(FingerDrafts *nodes, const FingerLayout *layout, FingerId id)
{
	uint32 position = finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id) - 1;

	return finger_make_id(
		layout, nodes->plan->first_extent + position / layout->extent_slots * layout->extent_pages,
		(int) (position % layout->extent_slots));
}

static FingerEnd
load_end(const FingerDrafts *nodes, const FingerModel *model, const FingerDraft *node,
		 float *projection)
{
	finger_projection_load(model, finger_draft_final_projection(nodes, node), projection);
	return (FingerEnd){finger_draft_vector(nodes, node), projection};
}

static void
prefetch_end(const FingerDrafts *nodes, FingerId id)
{
	const FingerDraft *node = finger_draft_address(nodes, id);

	finger_draft_announce(nodes, id);
	finger_prefetch(finger_draft_vector(nodes, node), PREFETCH_BYTES);
	finger_prefetch(finger_draft_final_projection(nodes, node), PREFETCH_BYTES);
}

static void
encode_edges(FingerDrafts *nodes, const FingerIndex *index, FingerId id, FingerSlot *slot)
{
	const FingerModel *model = index->model;
	const FingerLayout *layout = index->layout;
	const FingerDraft *node = finger_draft_read(nodes, id);
	FingerListedEdge edges[FINGER_MAX_DEGREE];
	float own[FINGER_MAX_RANK];
	float other[FINGER_MAX_RANK];

	finger_node_init(model, layout, slot, finger_draft_slot(node)->level,
					 load_end(nodes, model, node, own));
	memcpy(edges, finger_draft_edge_list(nodes, node), layout->degree * sizeof(FingerListedEdge));
	finger_draft_end_read(nodes, id);

	for (int edge = 0; edge < layout->degree && edges[edge].target != FINGER_NO_ID; edge++)
		prefetch_end(nodes, edges[edge].target);
	for (int edge = 0; edge < layout->degree && edges[edge].target != FINGER_NO_ID; edge++)
	{
		FingerId final = finger_final_id(nodes, layout, edges[edge].target);
		const FingerDraft *target = finger_draft_read(nodes, edges[edge].target);

		finger_edge_set(model, layout, slot, own, edge, final,
						load_end(nodes, model, target, other), (int) edges[edge].flags);
		finger_draft_end_read(nodes, edges[edge].target);
	}
}

/* When the edges have the index's codes already, only their targets change. */
static void
copy_edges(FingerDrafts *nodes, const FingerIndex *index, FingerId id, FingerSlot *slot)
{
	const FingerLayout *layout = index->layout;
	const FingerDraft *node = finger_draft_read(nodes, id);

	finger_node_init(index->model, layout, slot, finger_draft_slot(node)->level,
					 (FingerEnd){finger_draft_vector(nodes, node), NULL});
	memcpy(finger_slot_group(layout, slot, 0),
		   finger_slot_group(&nodes->layout, finger_draft_slot(node), 0),
		   (size_t) layout->groups * layout->group_size);
	finger_draft_end_read(nodes, id);

	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, slot, edge);

		if (target != FINGER_NO_ID)
			finger_edge_set_target(layout, slot, edge, finger_final_id(nodes, layout, target));
	}
}

static void
encode_node(FingerDrafts *nodes, const FingerIndex *index, FingerId id, FingerSlot *slot)
{
	const FingerLayout *layout = index->layout;
	const FingerDraft *node;
	FingerSlot header;

	if (finger_drafts_have_codes_of(nodes, index->model))
		copy_edges(nodes, index, id, slot);
	else
		encode_edges(nodes, index, id, slot);

	node = finger_draft_read(nodes, id);
	header = *finger_draft_slot(node);
	finger_slot_set_key(layout, slot, node->key);
	if (header.level == 0)
		finger_slot_tids(layout, slot)[slot->ntids++] = node->tid;
	finger_draft_end_read(nodes, id);

	slot->self = finger_final_id(nodes, layout, id);
	if (header.level > 0)
	{
		slot->next = finger_final_id(nodes, layout, header.next);
		slot->owner = finger_final_id(nodes, layout, header.owner);
	}
}

void
finger_encode_extent(FingerDrafts *nodes, FingerIndex *index, uint32 extent)
{
	const FingerLayout *layout = index->layout;
	char *slots = palloc((size_t) layout->extent_slots * layout->slot_size);
	uint32 position = extent * layout->extent_slots;
	int count = (int) Min(nodes->plan->placed - position, (uint32) layout->extent_slots);

	for (int i = 0; i < count; i++)
		encode_node(nodes, index, finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, position + i),
					(FingerSlot *) (slots + (size_t) i * layout->slot_size));
	finger_extent_create(index, nodes->plan->first_extent + extent * layout->extent_pages, slots,
						 count);
}
