/*
 * copies.c
 *	  The rows of a node.
 *
 * A node holds a few TIDs.  More go to a chain of slots of copies, each with
 * the vector again, so that a row and its vector are always read under one
 * lock.  Inserts add to the chain only at its front, and only VACUUM takes
 * anything out of it.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "graph/copies.h"
#include "storage/rowlist.h"
#include "storage/space.h"
#include "storage/testpoint.h"

/* Widen a slot's error to cover a row, if its key and vector are the row's. */
static bool
admit(FingerGraph *graph, FingerSlot *slot, const FingerVector *vector)
{
	FingerVector *own = finger_slot_vector(graph->store.layout, slot);

	if (!finger_slot_in_graph(graph, slot) ||
		!finger_vector_is_copy(&graph->store.model->space, own, vector))
		return false;
	finger_vector_absorb(&graph->store.model->space, own, vector);
	return true;
}

static bool
append(const FingerLayout *layout, FingerSlot *slot, ItemPointer tid)
{
	if (slot->ntids == finger_slot_capacity(layout, slot))
		return false;
	finger_slot_tids(layout, slot)[slot->ntids++] = *tid;
	return true;
}

static bool
is_tid(ItemPointer tid, void *wanted)
{
	return ItemPointerEquals(tid, wanted);
}

typedef enum Outcome
{
	ADDED,
	NO_ROOM,
	OVERTAKEN, /* the node or its chain has changed since it was read */
} Outcome;

/* Add a row to the first slot of a node's chain.  "node" is a recent copy. */
static Outcome
append_to_chain(FingerGraph *graph, const FingerSlot *node, const FingerVector *vector,
				ItemPointer tid, FingerSlot *image)
{
	FingerHold hold;

	if (node->next == FINGER_NO_ID)
		return NO_ROOM;
	FINGER_TEST_POINT("append-copy");
	finger_slot_edit(graph->index, node->next, &hold, image);
	if (!finger_slot_is_copies(image, node->self) || !admit(graph, image, vector) ||
		!append(graph->store.layout, image, tid))
	{
		finger_slot_release(&hold);
		return NO_ROOM;
	}
	finger_slot_commit(graph->index, &hold, image);

	/* The slot may have been freed, and reused for copies that have not joined the chain. */
	finger_slot_read(graph->index, node->self, image);
	if (finger_is_live_node(graph, image, 0) && image->next == node->next)
		return ADDED;
	finger_slot_read(graph->index, node->next, image);
	finger_remove_rows(graph->index, image, is_tid, tid);
	return OVERTAKEN;
}

/*
 * Give up a slot of copies that has not joined its chain.  A slot that has only
 * our row has never been dead, so VACUUM is not about to free that slot as well.
 */
static void
abandon(FingerGraph *graph, FingerSlot *copies, ItemPointer tid)
{
	FingerHold hold;

	finger_slot_edit(graph->index, copies->self, &hold, copies);
	if (copies->ntids == 1)
	{
		finger_slot_vacate(graph->index, &hold, copies);
		return;
	}
	finger_slot_release(&hold);
	finger_remove_rows(graph->index, copies, is_tid, tid);
}

/* Put a new slot with the row at the front of a node's chain.  Overwrites both images. */
static Outcome
extend_chain(FingerGraph *graph, FingerSlot *node, ItemPointer tid, FingerSlot *copies)
{
	FingerVector *vector = finger_slot_vector(graph->store.layout, copies);
	FingerHold hold;

	memset(copies, 0, graph->store.layout->slot_size);
	memcpy(vector, finger_slot_vector(graph->store.layout, node),
		   finger_vector_size(&graph->store.model->space));
	copies->kind = FINGER_SLOT_COPIES;
	copies->next = node->next;
	copies->owner = node->self;
	append(graph->store.layout, copies, tid);
	finger_slot_create(graph, copies);

	FINGER_TEST_POINT("join-chain");
	finger_slot_edit(graph->index, copies->owner, &hold, node);
	if (finger_slot_is_live(node, 0) && node->next == copies->next && admit(graph, node, vector))
	{
		node->next = copies->self;
		finger_slot_commit(graph->index, &hold, node);
		return ADDED;
	}

	/* Another insert has extended the chain first, and its slot has room for our row too. */
	finger_slot_release(&hold);
	abandon(graph, copies, tid);
	return OVERTAKEN;
}

bool
finger_add_copy(FingerGraph *graph, FingerId id, const FingerVector *vector, ItemPointer tid)
{
	FingerSlot *node = finger_slot_alloc(graph->index);
	FingerSlot *image = finger_slot_alloc(graph->index);
	Outcome outcome = OVERTAKEN;

	while (outcome == OVERTAKEN)
	{
		FingerHold hold;

		CHECK_FOR_INTERRUPTS();
		finger_slot_edit(graph->index, id, &hold, node);
		if (!finger_slot_is_live(node, 0) || !admit(graph, node, vector))
		{
			finger_slot_release(&hold);
			break;
		}

		/* The node's error is stored either way: it bounds the whole chain. */
		outcome = append(graph->store.layout, node, tid) ? ADDED : NO_ROOM;
		finger_slot_commit(graph->index, &hold, node);
		if (outcome == NO_ROOM)
			outcome = append_to_chain(graph, node, vector, tid, image);
		if (outcome == NO_ROOM)
			outcome = extend_chain(graph, node, tid, image);
	}
	pfree(node);
	pfree(image);
	return outcome == ADDED;
}

static void
die_if_empty(FingerSlot *slot)
{
	if (slot->ntids == 0 && slot->kind == FINGER_SLOT_COPIES)
		slot->kind = FINGER_SLOT_DEAD_COPIES;
	if (slot->ntids == 0 && finger_slot_is_live(slot, 0) && slot->next == FINGER_NO_ID)
		slot->kind = FINGER_SLOT_DEAD_NODE;
}

int
finger_remove_rows(FingerIndex *index, const FingerSlot *seen, IndexBulkDeleteCallback is_dead,
				   void *state)
{
	const FingerLayout *layout = index->layout;
	ItemPointer tids = finger_slot_tids(layout, seen);
	ItemPointer dead = NULL;
	int ndead = 0;
	int removed = 0;
	FingerSlot *image;
	FingerHold hold;

	/* The callback may do I/O, so it runs without the lock. */
	for (int i = 0; i < seen->ntids; i++)
	{
		finger_tid_verify(index->file.rel, finger_slot_block(layout, seen->self), &tids[i]);
		if (!is_dead(&tids[i], state))
			continue;
		if (!dead)
			dead = palloc(seen->ntids * sizeof(ItemPointerData));
		dead[ndead++] = tids[i];
	}
	if (!dead)
		return 0;

	FINGER_TEST_POINT("remove-rows");
	image = finger_slot_alloc(index);
	finger_slot_edit(index, seen->self, &hold, image);

	/* TIDs keep their order, so the dead ones turn up in the order we saw them in. */
	tids = finger_slot_tids(layout, image);
	for (int i = 0; i < image->ntids; i++)
	{
		if (removed < ndead && ItemPointerEquals(&tids[i], &dead[removed]))
			removed++;
		else
			tids[i - removed] = tids[i];
	}
	image->ntids -= removed;
	die_if_empty(image);
	finger_slot_commit(index, &hold, image);

	pfree(image);
	pfree(dead);
	return removed;
}

/* Change a slot's link from one value to another, if it still has the first. */
static void
swap_next(FingerIndex *index, FingerId id, FingerId from, FingerId to, FingerSlot *image)
{
	FingerHold hold;

	FINGER_TEST_POINT("prune-chain");
	finger_slot_edit(index, id, &hold, image);
	if (image->next == from)
		image->next = to;
	die_if_empty(image);
	finger_slot_commit(index, &hold, image);
}

bool
finger_prune_copies(FingerIndex *index, FingerId node)
{
	FingerSlot *previous = finger_slot_alloc(index);
	FingerSlot *slot = finger_slot_alloc(index);
	double steps = 0;
	bool died;

	finger_slot_read(index, node, previous);
	while (previous->next != FINGER_NO_ID)
	{
		CHECK_FOR_INTERRUPTS();
		finger_slot_read(index, previous->next, slot);
		if (!finger_slot_is_copies(slot, node) ||
			(++steps > 2 * finger_index_slots(index) &&
			 steps > 2.0 * finger_index_blocks(index) * index->layout->extent_slots))
			finger_corrupt(index->file.rel, finger_slot_block(index->layout, previous->self),
						   "The chain of copies of slot %u is broken.", node);

		/* If an insert has put a slot in front, the swap fails and we go on from the new slot. */
		if (slot->kind == FINGER_SLOT_DEAD_COPIES)
			swap_next(index, previous->self, slot->self, slot->next, previous);
		else
			memcpy(previous, slot, sizeof(FingerSlot));
	}
	died = previous->kind == FINGER_SLOT_DEAD_NODE;
	pfree(previous);
	pfree(slot);
	return died;
}
