/*
 * encode.c
 *	  Giving the nodes of a part the layout and the codes of the index.
 */
#include "postgres.h"

#include "construct/encode.h"

/* Enough of an array for the CPU to go on fetching by itself. */
#define PREFETCH_BYTES 256

/* The vector follows, then the target of each edge, then a byte of flags for each. */
typedef struct Sketch
{
	FingerDraft draft;
	FingerSlot slot;
	uint64 place; /* as the sequence of places has it */
} Sketch;

static FingerVector *
sketched_vector(const Sketch *sketch)
{
	return (FingerVector *) (sketch + 1);
}

static FingerId *
sketched_targets(const FingerDraftsPlan *plan, const Sketch *sketch)
{
	return (FingerId *) ((char *) sketched_vector(sketch) + finger_vector_size(&plan->space));
}

static uint8 *
sketched_flags(const FingerDraftsPlan *plan, const Sketch *sketch)
{
	return (uint8 *) (sketched_targets(plan, sketch) + plan->degree);
}

size_t
finger_sketch_size(const FingerDraftsPlan *plan)
{
	return MAXALIGN(sizeof(Sketch) + finger_vector_size(&plan->space) +
					plan->degree * (sizeof(FingerId) + sizeof(uint8)));
}

static void
take_sketch(const FingerDrafts *nodes, const FingerDraft *node, Sketch *sketch)
{
	const FingerSlot *slot = finger_draft_slot(node);
	FingerId *targets = sketched_targets(nodes->plan, sketch);
	uint8 *flags = sketched_flags(nodes->plan, sketch);

	sketch->draft = *node;
	sketch->slot = *slot;
	memcpy(sketched_vector(sketch), finger_draft_vector(nodes, node),
		   finger_vector_size(&nodes->model.space));
	for (int edge = 0; edge < nodes->layout.degree; edge++)
	{
		targets[edge] = finger_edge_target(&nodes->layout, slot, edge);
		flags[edge] = (uint8) finger_edge_flags(&nodes->layout, slot, edge);
	}
}

void
finger_sketch_nodes(FingerDrafts *nodes, const FingerChunk *sketches)
{
	for (uint32 i = 0; i < sketches->count; i++)
	{
		FingerId id = FINGER_FIRST_NODE + sketches->first + i;
		Sketch *sketch = finger_chunk_record(sketches, i);

		take_sketch(nodes, finger_draft_read(nodes, id), sketch);
		finger_draft_end_read(nodes, id);
		sketch->place = finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id);
	}
}

/* With "groups" of edges that have the index's codes already, the projection stays too. */
static void
make_node(const FingerDrafts *nodes, const FingerIndex *index, const Sketch *sketch,
		  const void *groups, FingerDraft *node)
{
	const FingerLayout *layout = index->layout;
	const FingerId *targets = sketched_targets(nodes->plan, sketch);
	const uint8 *flags = sketched_flags(nodes->plan, sketch);
	FingerSlot *slot = finger_draft_slot(node);
	float projection[FINGER_MAX_RANK];

	if (!groups)
	{
		finger_project_vector(index->model, sketched_vector(sketch), projection);
		finger_projection_store(index->model, projection, finger_draft_projection(nodes, node));
		finger_projection_load(index->model, finger_draft_projection(nodes, node), projection);
	}
	*node = sketch->draft;
	if (nodes->plan->has_pieces)
		memset(finger_draft_guests(nodes, node), 0, layout->degree * sizeof(uint32));
	finger_node_init(index->model, layout, slot, sketch->slot.level,
					 (FingerEnd){sketched_vector(sketch), groups ? NULL : projection});
	*slot = sketch->slot;
	if (groups)
		memcpy(finger_slot_group(layout, slot, 0), groups,
			   (size_t) layout->groups * layout->group_size);
	for (int edge = 0; !groups && edge < layout->degree; edge++)
	{
		finger_edge_set_target(layout, slot, edge, targets[edge]);
		finger_edge_set_flags(layout, slot, edge, flags[edge]);
	}
}

void
finger_restore_nodes(FingerDrafts *nodes, const FingerIndex *index, const FingerChunk *sketches)
{
	for (uint32 i = 0; i < sketches->count; i++)
	{
		FingerId id = FINGER_FIRST_NODE + sketches->first + i;
		const Sketch *sketch = finger_chunk_record(sketches, i);

		make_node(nodes, index, sketch, NULL, finger_element_write(&nodes->array, id, true));
		finger_draft_end_write(nodes, id);
		finger_set_place(nodes, id, sketch->place);
	}
}

void
finger_remake_node(FingerDrafts *nodes, const FingerIndex *index, FingerId id)
{
	size_t size = (size_t) nodes->layout.groups * nodes->layout.group_size;
	Sketch *sketch = palloc(finger_sketch_size(nodes->plan));
	FingerDraft *node = finger_draft_write(nodes, id);
	void *groups = NULL;

	take_sketch(nodes, node, sketch);
	if (finger_drafts_have_codes_of(nodes, index->model))
		groups = memcpy(palloc(size), finger_slot_group(&nodes->layout, finger_draft_slot(node), 0),
						size);
	make_node(nodes, index, sketch, groups, node);
	finger_draft_end_write(nodes, id);
}

static void
prefetch_end(const FingerDrafts *nodes, FingerId id)
{
	const FingerDraft *node = finger_draft_address(nodes, id);

	finger_draft_announce(nodes, id);
	finger_prefetch(finger_draft_vector(nodes, node), PREFETCH_BYTES);
	finger_prefetch(finger_draft_projection(nodes, node), PREFETCH_BYTES);
}

/* A process holds one draft at a time, so the codes are made in a copy. */
void
finger_encode_node(FingerDrafts *nodes, FingerId id)
{
	const FingerModel *model = &nodes->model;
	const FingerLayout *layout = &nodes->layout;
	const FingerDraft *node = finger_draft_read(nodes, id);
	FingerSlot *slot =
		memcpy(palloc(layout->slot_size), finger_draft_slot(node), layout->slot_size);
	float own[FINGER_MAX_RANK];
	float other[FINGER_MAX_RANK];

	finger_projection_load(model, finger_draft_projection(nodes, node), own);
	finger_draft_end_read(nodes, id);

	for (int edge = 0; edge < layout->degree; edge++)
		if (finger_edge_target(layout, slot, edge) != FINGER_NO_ID)
			prefetch_end(nodes, finger_edge_target(layout, slot, edge));
	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, slot, edge);

		if (target == FINGER_NO_ID)
			continue;
		node = finger_draft_read(nodes, target);
		finger_projection_load(model, finger_draft_projection(nodes, node), other);
		finger_edge_set(model, layout, slot, own, edge, target,
						(FingerEnd){finger_draft_vector(nodes, node), other},
						finger_edge_flags(layout, slot, edge));
		finger_draft_end_read(nodes, target);
	}

	memcpy(finger_slot_group(layout, finger_draft_slot(finger_draft_write(nodes, id)), 0),
		   finger_slot_group(layout, slot, 0), (size_t) layout->groups * layout->group_size);
	finger_draft_end_write(nodes, id);
}

/* The draft with its slot, its guests, and what the sequence of places has. */
size_t
finger_image_size(const FingerLayout *layout)
{
	return MAXALIGN(sizeof(FingerDraft) + layout->slot_size +
					(layout->degree + 1) * sizeof(uint32));
}

void
finger_save_images(FingerDrafts *nodes, const FingerChunk *images)
{
	size_t size = sizeof(FingerDraft) + nodes->layout.slot_size;
	int degree = nodes->layout.degree;

	for (uint32 i = 0; i < images->count; i++)
	{
		FingerId id = FINGER_FIRST_NODE + images->first + i;
		const FingerDraft *node = finger_draft_read(nodes, id);
		char *image = memcpy(finger_chunk_record(images, i), node, size);
		uint32 *places =
			memcpy(image + size, finger_draft_guests(nodes, node), degree * sizeof(uint32));

		finger_draft_end_read(nodes, id);
		places[degree] = finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id);
	}
}

void
finger_load_images(FingerDrafts *nodes, const FingerChunk *images)
{
	size_t size = sizeof(FingerDraft) + nodes->layout.slot_size;
	int degree = nodes->layout.degree;

	for (uint32 i = 0; i < images->count; i++)
	{
		FingerId id = FINGER_FIRST_NODE + images->first + i;
		const char *image = finger_chunk_record(images, i);
		const uint32 *places = (const uint32 *) (image + size);
		FingerDraft *node = memcpy(finger_element_write(&nodes->array, id, true), image, size);

		memcpy(finger_draft_guests(nodes, node), places, degree * sizeof(uint32));
		finger_draft_end_write(nodes, id);
		finger_set_place(nodes, id, places[degree]);
	}
}
