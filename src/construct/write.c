/*
 * write.c
 *	  From the finished nodes of a part to pages.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/freespace.h"

#include "construct/write.h"
#include "graph/copies.h"
#include "model/select.h"
#include "storage/space.h"

static FingerId
id_at(const FingerSite *site, uint32 place)
{
	const FingerLayout *layout = site->index.layout;

	return finger_make_id(
		layout, site->plan->first_extent + place / layout->extent_slots * layout->extent_pages,
		(int) (place % layout->extent_slots));
}

static FingerId
final_id(FingerSite *site, FingerId id)
{
	return id_at(site, finger_place_of(&site->nodes, id));
}

static void
make_slot(FingerSite *site, uint32 place, FingerSlot *slot)
{
	FingerDrafts *nodes = &site->nodes;
	const FingerOutline *part = &nodes->plan->part;
	const FingerLayout *layout = site->index.layout;
	FingerId id = finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, place - part->first_place);
	const FingerDraft *node = finger_draft_read(nodes, id);
	FingerLabel label = node->label;
	uint32 guests[FINGER_MAX_DEGREE] = {0};

	memcpy(slot, finger_draft_slot(node), layout->slot_size);
	memcpy(guests, finger_draft_guests(nodes, node),
		   part->piece ? layout->degree * sizeof(uint32) : 0);
	finger_draft_end_read(nodes, id);

	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, slot, edge);

		if (target != FINGER_NO_ID)
			finger_edge_set_target(layout, slot, edge,
								   target == finger_elsewhere(nodes) ? id_at(site, guests[edge])
																	 : final_id(site, target));
	}

	slot->self = id_at(site, place);
	finger_slot_set_key(layout, slot, label.key);
	if (slot->level + part->level == 0)
	{
		finger_slot_tids(layout, slot)[slot->ntids++] = label.tid;
		return;
	}
	slot->next = slot->level > 0 ? final_id(site, slot->next) : id_at(site, label.below);
	slot->owner = part->level > 0 ? id_at(site, label.owner) : final_id(site, slot->owner);
	slot->level += part->level;
}

uint32
finger_part_extents(const FingerSite *site)
{
	const FingerOutline *part = &site->plan->drafts.part;
	uint32 slots = site->index.layout->extent_slots;

	return (part->first_place + part->placed - 1) / slots - part->first_place / slots + 1;
}

/* For the extent in which the part before ended. */
static void
occupy(FingerSite *site, uint32 place, FingerSlot *slot)
{
	FingerGraph graph;
	FingerHold hold;

	make_slot(site, place, slot);
	finger_graph_open(&graph, &site->index, finger_slot_key(site->index.layout, slot));
	finger_directory_prepare(&site->index);
	finger_slot_edit(&site->index, slot->self, &hold, finger_slot_alloc(&site->index));
	finger_slot_occupy(&graph, &hold, slot);
}

void
finger_write_extent(FingerSite *site, uint32 number)
{
	const FingerOutline *part = &site->plan->drafts.part;
	const FingerLayout *layout = site->index.layout;
	uint32 first = (part->first_place / layout->extent_slots + number) * layout->extent_slots;
	uint32 end = Min(first + layout->extent_slots, part->first_place + part->placed);
	char *slots = palloc((size_t) layout->extent_slots * layout->slot_size);

	if (first < part->first_place)
	{
		for (uint32 place = part->first_place; place < end; place++)
			occupy(site, place, (FingerSlot *) slots);
		return;
	}
	for (uint32 place = first; place < end; place++)
		make_slot(site, place,
				  (FingerSlot *) (slots + (size_t) (place - first) * layout->slot_size));
	finger_extent_create(&site->index, finger_id_extent(layout, id_at(site, first)), slots,
						 (int) (end - first));
}

void
finger_advertise_rest(FingerSite *site)
{
	const FingerOutline *part = &site->plan->drafts.part;
	uint32 end = part->first_place + part->placed;

	if (end % site->index.layout->extent_slots == 0)
		return;
	finger_slot_advertise(&site->index, id_at(site, end));
	FreeSpaceMapVacuum(site->rel);
}

static void
finish_rows(FingerSite *site, FingerGraph *graph, FingerIdRange range, FingerInnermost *innermost,
			FingerVector *vector)
{
	FingerDrafts *nodes = &site->nodes;

	for (FingerId id = range.first; id < range.first + range.rows; id++)
	{
		const FingerDraft *node;
		FingerDraft row;

		CHECK_FOR_INTERRUPTS();
		node = finger_draft_read(nodes, id);
		row = *node;
		if (!row.linked || nodes->model.space.mixed_norms)
			memcpy(vector, finger_draft_vector(nodes, node),
				   row.linked ? sizeof(FingerVector) : finger_vector_size(&nodes->model.space));
		finger_draft_end_read(nodes, id);

		if (!row.linked &&
			!finger_add_copy(graph, final_id(site, row.original), vector, &row.label.tid))
			elog(ERROR, "could not add row to its node in index \"%s\"",
				 RelationGetRelationName(site->rel));
		if (row.linked && nodes->model.space.mixed_norms &&
			(innermost->id == FINGER_NO_ID || vector->norm < innermost->norm))
			*innermost = (FingerInnermost){final_id(site, id), vector->norm};
	}
}

static void
write_head(FingerSite *site, FingerGraph *graph, FingerIdRange range, FingerId innermost)
{
	FingerHead head = finger_draft_graph(&site->nodes, range).head;
	Buffer buffer;

	head = (FingerHead){final_id(site, head.entry), site->plan->drafts.part.level + head.level,
						innermost};
	buffer = finger_head_lock(graph);
	graph->head = head;
	finger_head_write(graph, buffer);
	UnlockReleaseBuffer(buffer);
}

void
finger_finish_part(FingerSite *site, FingerInnermost *innermost)
{
	FingerDrafts *nodes = &site->nodes;
	const FingerOutline *part = &nodes->plan->part;
	FingerVector *vector = palloc(finger_vector_size(&nodes->model.space));

	for (FingerId id = FINGER_FIRST_NODE; id <= part->count;)
	{
		FingerDraft first = finger_draft_get(nodes, id);
		FingerGraph graph;

		finger_graph_open(&graph, &site->index, first.label.key);
		if (part->level == 0)
			finish_rows(site, &graph, first.graph, innermost, vector);
		if (!part->piece)
		{
			write_head(site, &graph, first.graph, innermost->id);
			*innermost = (FingerInnermost){0};
		}
		id += finger_graph_nodes(nodes->plan->degree, first.graph.rows);
	}
	pfree(vector);
}
