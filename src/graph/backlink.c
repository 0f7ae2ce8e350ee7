/*
 * backlink.c
 *	  Giving one node its incoming edges.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "graph/backlink.h"
#include "graph/entry.h"
#include "graph/evict.h"
#include "storage/keys.h"
#include "storage/testpoint.h"

/* A node has one anchor, so a walk along them soon comes to a node with few. */
#define MAX_ANCHOR_STEPS 256

/* An attempt fails only if VACUUM came by, or the entry point changed, meanwhile. */
#define MAX_LINK_ATTEMPTS 16

static bool
is_alone(const FingerLayout *layout, const FingerSlot *slot)
{
	for (int edge = 0; edge < layout->degree; edge++)
		if (finger_edge_target(layout, slot, edge) != FINGER_NO_ID)
			return false;
	return true;
}

/*
 * Make the edge from "node" to a neighbour that was all alone an anchor.
 *
 * VACUUM spares an edge whose flags have just risen, even if it has killed the
 * target.  So the neighbour must have been seen live in the present epoch.
 */
static void
anchor_in_return(FingerLinker *linker, FingerId node, FingerId neighbour)
{
	FingerIndex *index = linker->index;
	const FingerLayout *layout = index->layout;
	FingerSlot *image = linker->image;
	FingerHold hold;
	int edge;

	for (;;)
	{
		uint64 epoch = finger_epoch(index);

		finger_slot_read(index, neighbour, image);
		if (!finger_is_live_node(index, image, linker->level))
			return;
		finger_slot_edit(index, node, &hold, image);
		if (finger_epoch(index) == epoch)
			break;
		finger_slot_release(&hold);
		CHECK_FOR_INTERRUPTS();
	}
	edge = finger_slot_has_edges(image) ? finger_edge_find(layout, image, neighbour) : -1;
	if (edge >= 0)
		finger_edge_set_flags(layout, image, edge, FINGER_EDGE_CORE | FINGER_EDGE_ANCHOR);
	finger_slot_commit(index, &hold, image);
}

/*
 * Offer a candidate an edge to "node".  Returns whether it now has an anchor
 * to it, which it gets only if that is "wanted".
 */
static bool
offer_edge(FingerLinker *linker, size_t candidate, FingerId node, bool wanted)
{
	FingerIndex *index = linker->index;
	const FingerLayout *layout = index->layout;
	FingerId id = linker->candidates[candidate].id;
	FingerEnd from = finger_linker_end(linker, candidate);
	FingerSlot *image = linker->image;
	int flags = FINGER_EDGE_CORE;
	FingerHold hold;
	bool alone;
	int edge;

	if (id == node)
		return false;
	CHECK_FOR_INTERRUPTS();
	FINGER_TEST_POINT("link-back");
	finger_slot_edit(index, id, &hold, image);

	/* It may have died since we read it, and its slot may have been reused. */
	if (!finger_is_live_node(linker->index, image, linker->level) ||
		!finger_vector_same(&index->model->space, finger_slot_vector(layout, image), from.vector))
	{
		finger_slot_release(&hold);
		return false;
	}

	alone = is_alone(layout, image);
	if (wanted && finger_count_anchors(layout, image) < finger_anchor_limit(layout->degree))
		flags |= FINGER_EDGE_ANCHOR;
	edge = finger_edge_find(layout, image, node);
	if (edge >= 0)
		flags |= finger_edge_flags(layout, image, edge);
	else
		edge = finger_make_room(layout, &linker->search.estimator, linker->candidates,
								(int) linker->ncandidates, image,
								linker->candidates[candidate].distance, &flags);
	if (edge < 0)
	{
		finger_slot_release(&hold);
		return false;
	}
	finger_edge_set(index->model, layout, image, from.projection, edge, node, linker->end, flags);
	finger_slot_commit(index, &hold, image);

	/* The first node of a level had nobody to anchor it. */
	if (alone)
		anchor_in_return(linker, node, id);
	return (flags & FINGER_EDGE_ANCHOR) != 0;
}

/* One of the nodes that a node anchors, or FINGER_NO_ID. */
static FingerId
pick_anchored(FingerLinker *linker, FingerId id, uint32 random)
{
	const FingerLayout *layout = linker->index->layout;
	int count;

	finger_slot_read(linker->index, id, linker->image);
	if (!finger_slot_has_edges(linker->image))
		return FINGER_NO_ID;
	count = finger_count_anchors(layout, linker->image);
	random %= Max(count, 1);
	for (int edge = 0; edge < layout->degree; edge++)
		if (finger_edge_flags(layout, linker->image, edge) & FINGER_EDGE_ANCHOR && random-- == 0)
			return finger_edge_target(layout, linker->image, edge);
	return FINGER_NO_ID;
}

/* When all candidates have their fill of anchors, as the hubs of some data do. */
static bool
anchor_farther_out(FingerLinker *linker, FingerId node)
{
	FingerId id = FINGER_NO_ID;

	for (uint32 step = 0; step < MAX_ANCHOR_STEPS; step++)
	{
		if (id == FINGER_NO_ID)
			id = linker->candidates[step % linker->ncandidates].id;
		id = pick_anchored(linker, id, murmurhash32(node + step));
		if (id != FINGER_NO_ID && finger_linker_consider(linker, id) &&
			offer_edge(linker, linker->ncandidates - 1, node, true))
			return true;
	}
	return false;
}

bool
finger_link_back(FingerLinker *linker, FingerId node, bool anchor)
{
	bool anchored = !anchor;

	for (size_t i = 0; i < linker->ncandidates; i++)
		if (linker->candidates[i].choice == FINGER_CORE)
			anchored |= offer_edge(linker, i, node, !anchored);
	for (size_t i = 0; i < linker->ncandidates && !anchored; i++)
		if (linker->candidates[i].choice != FINGER_CORE)
			anchored = offer_edge(linker, i, node, true);
	return anchored || (linker->ncandidates > 0 && anchor_farther_out(linker, node));
}

static bool
is_kept(const FingerLinker *linker, FingerId id)
{
	for (size_t i = 0; i < linker->ncandidates; i++)
		if (linker->candidates[i].id == id)
			return linker->candidates[i].choice == FINGER_KEPT;
	return false;
}

/* Returns false if the node is no longer live, or the candidates have expired. */
static bool
renew_edges(FingerLinker *linker, FingerId node, FingerSlot *before)
{
	const FingerLayout *layout = linker->index->layout;
	FingerSlot *image = linker->image;
	FingerHold hold;

	finger_slot_read(linker->index, node, before);
	if (!finger_is_live_node(linker->index, before, linker->level))
		return false;
	finger_linker_choose(linker, before);

	FINGER_TEST_POINT("renew-edges");
	finger_slot_edit(linker->index, node, &hold, image);
	if (!finger_is_live_node(linker->index, image, linker->level) || finger_linker_expired(linker))
	{
		finger_slot_release(&hold);
		return false;
	}

	/* An edge that has come or been anchored since we read the list is not ours to judge. */
	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, image, edge);

		if (target == finger_edge_target(layout, before, edge) &&
			finger_edge_flags(layout, image, edge) <= finger_edge_flags(layout, before, edge) &&
			!is_kept(linker, target))
			finger_edge_clear(layout, image, edge);
	}
	finger_linker_add_edges(linker, image);
	finger_slot_commit(linker->index, &hold, image);
	return true;
}

void
finger_link_node(FingerLinker *linker, FingerId node, bool anchor)
{
	FingerSlot *before = finger_slot_alloc(linker->index);

	for (int attempt = 0; attempt < MAX_LINK_ATTEMPTS; attempt++)
	{
		finger_linker_search(linker, node, true, linker->window);
		if (!renew_edges(linker, node, before))
			continue;
		if (linker->ncandidates > 0 && !finger_link_back(linker, node, anchor))
			continue;

		/* An insert that began from a former entry point can have linked to the first node. */
		if ((linker->ncandidates > 0 && linker->index->meta.entry != FINGER_NO_ID) ||
			finger_entry_claim(linker->index, before))
			break;
	}
	pfree(before);
}
