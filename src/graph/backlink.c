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
#include "storage/testpoint.h"

/* A node has one anchor, so a walk along them soon comes to a node with few. */
#define MAX_ANCHOR_STEPS 256

/* An attempt fails only if VACUUM came by, or the entry point changed, meanwhile. */
#define MAX_LINK_ATTEMPTS 16

/*
 * Make the edge from "node" to a neighbour that was all alone an anchor.
 *
 * VACUUM spares an edge whose flags have just risen, even if it has killed the
 * target.  So the neighbour must have been seen live in the present epoch.
 */
static void
anchor_in_return(FingerLinker *linker, FingerId node, FingerId neighbour)
{
	const FingerStore *store = linker->store;
	FingerSlot *slot;
	FingerHold hold;
	int edge;

	for (;;)
	{
		uint64 epoch = finger_epoch(linker->graph);
		bool live = finger_is_live_node(linker->graph,
										finger_store_read(store, neighbour, &hold, linker->image),
										linker->level);

		finger_store_release(store, &hold);
		if (!live)
			return;
		slot = finger_store_edit(store, node, &hold, linker->image);
		if (finger_epoch(linker->graph) == epoch)
			break;
		finger_store_commit(store, &hold, NULL);
		CHECK_FOR_INTERRUPTS();
	}
	edge = finger_slot_has_edges(slot) ? finger_edge_find(store->layout, slot, neighbour) : -1;
	if (edge >= 0)
		finger_edge_set_flags(store->layout, slot, edge, FINGER_EDGE_CORE | FINGER_EDGE_ANCHOR);
	finger_store_commit(store, &hold, slot);
}

/*
 * Offer a candidate an edge to "node".  Returns whether it now has an anchor
 * to it, which it gets only if that is "wanted".
 */
static bool
offer_edge(FingerLinker *linker, size_t candidate, FingerId node, bool wanted)
{
	const FingerStore *store = linker->store;
	const FingerLayout *layout = store->layout;
	FingerId id = linker->candidates[candidate].id;
	FingerEnd from = finger_linker_end(linker, candidate);
	int flags = FINGER_EDGE_CORE;
	FingerSlot *image;
	FingerHold hold;
	bool alone;
	int edge;

	if (id == node)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (!store->drafts)
		FINGER_TEST_POINT("link-back");
	image = finger_store_edit(store, id, &hold, linker->image);

	/* The candidate may have died since we read it, and its slot may have been reused. */
	if (!store->drafts &&
		(!finger_is_live_node(linker->graph, image, linker->level) ||
		 !finger_vector_same(&store->model->space, finger_slot_vector(layout, image), from.vector)))
	{
		finger_store_commit(store, &hold, NULL);
		return false;
	}

	alone = finger_node_is_alone(layout, image);
	if (wanted && finger_count_anchors(layout, image) < finger_anchor_limit(layout->degree))
		flags |= FINGER_EDGE_ANCHOR;
	edge = finger_edge_find(layout, image, node);
	if (edge >= 0)
		flags |= finger_edge_flags(layout, image, edge);
	else
		edge = finger_make_room(store, &linker->search.estimator, linker->candidates,
								(int) linker->ncandidates, image,
								linker->candidates[candidate].distance, &flags);
	if (edge < 0)
	{
		finger_store_commit(store, &hold, NULL);
		return false;
	}
	finger_edge_set(store->model, layout, image, from.projection, edge, node, linker->end, flags);
	finger_store_commit(store, &hold, image);

	/* The first node of a level had nobody to anchor it. */
	if (alone)
		anchor_in_return(linker, node, id);
	return (flags & FINGER_EDGE_ANCHOR) != 0;
}

/* One of the nodes that a node anchors, or FINGER_NO_ID. */
static FingerId
pick_anchored(FingerLinker *linker, FingerId id, uint32 random)
{
	const FingerLayout *layout = linker->store->layout;
	FingerHold hold;
	const FingerSlot *slot = finger_store_read(linker->store, id, &hold, linker->image);
	int count = finger_slot_has_edges(slot) ? finger_count_anchors(layout, slot) : 0;
	FingerId target = FINGER_NO_ID;

	random %= Max(count, 1);
	for (int edge = 0; count > 0 && edge < layout->degree; edge++)
		if (finger_edge_flags(layout, slot, edge) & FINGER_EDGE_ANCHOR && random-- == 0)
			target = finger_edge_target(layout, slot, edge);
	finger_store_release(linker->store, &hold);
	return target;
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
		if (linker->candidates[i].choice == FINGER_CORE ||
			(linker->candidates[i].choice == FINGER_FILL && linker->store->drafts))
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
	const FingerLayout *layout = linker->store->layout;
	FingerSlot *image = linker->image;
	FingerHold hold;

	finger_slot_read(linker->graph->index, node, before);
	if (!finger_is_live_node(linker->graph, before, linker->level))
		return false;
	finger_linker_choose(linker, before);

	FINGER_TEST_POINT("renew-edges");
	finger_slot_edit(linker->graph->index, node, &hold, image);
	if (!finger_is_live_node(linker->graph, image, linker->level) || finger_linker_expired(linker))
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
	finger_slot_commit(linker->graph->index, &hold, image);
	return true;
}

void
finger_link_node(FingerLinker *linker, FingerId node, bool anchor)
{
	FingerSlot *before = finger_slot_alloc(linker->graph->index);

	for (int attempt = 0; attempt < MAX_LINK_ATTEMPTS; attempt++)
	{
		finger_linker_search(linker, node, true, linker->window);
		if (!renew_edges(linker, node, before))
			continue;
		if (linker->ncandidates > 0 && !finger_link_back(linker, node, anchor))
			continue;

		/* An insert that began from a former entry point can have linked to the first node. */
		if ((linker->ncandidates > 0 && linker->graph->head.entry != FINGER_NO_ID) ||
			finger_entry_claim(linker->graph, before))
			break;
	}
	pfree(before);
}
