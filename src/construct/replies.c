/*
 * replies.c
 *	  The edges from a guest to the nodes that it has found.
 */
#include "postgres.h"

#include "construct/replies.h"

typedef struct Reply
{
	uint32 from;
	uint32 to;
	FingerLoneEdge edge;
} Reply;

size_t
finger_reply_size(const FingerModel *model)
{
	return INTALIGN(sizeof(Reply) + finger_code_size(model));
}

void
finger_send_reply(FingerSite *site, int piece, FingerPlacedEnd from, FingerPlacedEnd to)
{
	const FingerModel *model = &site->nodes.model;
	FingerEdgeGroup *group = palloc0(finger_group_size(model));
	Reply *reply = memset(finger_scatter(&site->scatter, piece), 0, site->scatter.size);

	reply->from = from.place;
	reply->to = to.place;
	finger_edge_encode(model, group, 0, from.end, to.end);
	finger_group_get_edge(model, group, 0, &reply->edge);
	pfree(group);
}

/* A gap, or else the longest edge beyond "length": one that is not core if any, and never an
 * anchor. */
static int
find_room(const FingerDrafts *nodes, const FingerDraft *node, uint32 to, double length)
{
	const FingerLayout *layout = &nodes->layout;
	const FingerSlot *slot = finger_draft_slot(node);
	double longest[] = {length, length};
	int found[] = {-1, -1};

	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, slot, edge);
		int flags = finger_edge_flags(layout, slot, edge);
		double own = finger_draft_edge_length(nodes, node, edge);

		if (target == finger_elsewhere(nodes) && finger_draft_guests(nodes, node)[edge] == to)
			return -1;
		if (flags <= FINGER_EDGE_CORE && own > longest[flags])
		{
			longest[flags] = own;
			found[flags] = edge;
		}
	}
	return found[0] >= 0 ? found[0] : found[FINGER_EDGE_CORE];
}

void
finger_receive_replies(FingerDrafts *nodes, const FingerChunk *replies)
{
	const FingerModel *model = &nodes->model;
	const FingerLayout *layout = &nodes->layout;
	FingerEdgeGroup *group = palloc0(finger_group_size(model));

	for (uint32 i = 0; i < replies->count; i++)
	{
		const Reply *reply = finger_chunk_record(replies, i);
		FingerId id = finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS,
										  reply->from - nodes->plan->part.first_place);
		FingerDraft *node = finger_draft_write(nodes, id);
		FingerSlot *slot = finger_draft_slot(node);
		int edge;

		finger_group_put_edge(model, group, 0, &reply->edge);
		edge = find_room(
			nodes, node, reply->to,
			finger_edge_length(&model->space, finger_draft_vector(nodes, node), group, 0));
		if (edge >= 0)
		{
			int flags = finger_edge_flags(layout, slot, edge);

			finger_group_put_edge(model, finger_edge_group(layout, slot, edge), edge % FINGER_LANES,
								  &reply->edge);
			finger_edge_set_target(layout, slot, edge, finger_elsewhere(nodes));
			finger_edge_set_flags(layout, slot, edge, flags);
			finger_draft_guests(nodes, node)[edge] = reply->to;
		}
		finger_draft_end_write(nodes, id);
	}
}
