/*
 * links.c
 *	  Checking the entry points, and all that leads from one slot to another.
 *
 * Every link names a slot that exists.  A link from a dead slot, or from copies
 * that are not in a chain, promises no more than that, and an edge of a live node
 * only that it stays within its key.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "check/chain.h"
#include "check/links.h"
#include "graph/heap.h"
#include "storage/graph.h"
#include "storage/walk.h"

/* Returns the node on level 0 that searches of a graph start from, or FINGER_NO_ID. */
static FingerId
check_entry(FingerCheck *check, FingerKey key)
{
	FingerIndex *index = &check->index;
	FingerSlot *slot = check->scratch[0];
	FingerId base = FINGER_NO_ID;
	FingerGraph graph;
	FingerHead head;
	bool sound;

	/* The entry point is not freed before it is replaced, which this lock holds off. */
	Buffer buffer = finger_meta_lock(index->file.rel, BUFFER_LOCK_SHARE, &index->meta);

	/* Redo changes the directory without that lock, so look until the answer stays. */
	finger_graph_open(&graph, index, key);
	do
	{
		head = graph.head;
		sound = head.entry == FINGER_NO_ID && head.level == 0;
		if (head.entry != FINGER_NO_ID && finger_check_exists(check, head.entry))
		{
			finger_slot_read(index, head.entry, slot);
			sound = finger_slot_has_edges(slot) && slot->level == head.level &&
					finger_slot_in_graph(&graph, slot);
			base = slot->level == 0 ? slot->self : slot->owner;
		}
		if (!sound)
			finger_graph_open(&graph, index, key);
	} while (graph.head.entry != head.entry);
	UnlockReleaseBuffer(buffer);
	if (!sound)
		finger_corrupt(index->file.rel, index->meta.directory,
					   "The entry point, slot %u, is no node of level %d%s.", head.entry,
					   head.level, finger_index_has_keys(index) ? " under its key" : "");
	return head.entry == FINGER_NO_ID ? FINGER_NO_ID : base;
}

static bool
have_same_vector(const FingerIndex *index, const FingerSlot *a, const FingerSlot *b)
{
	return finger_slot_key(index->layout, a) == finger_slot_key(index->layout, b) &&
		   finger_vector_same(&index->model->space, finger_slot_vector(index->layout, a),
							  finger_slot_vector(index->layout, b));
}

/* Is slot "id" the node that an upper node's row has on a lower level? */
static bool
is_below(FingerCheck *check, const FingerSlot *upper, FingerId id, int level)
{
	FingerSlot *slot = check->scratch[0];

	finger_slot_read(&check->index, id, slot);
	return finger_slot_has_edges(slot) && slot->level == level &&
		   (level == 0 ? id : slot->owner) == upper->owner &&
		   have_same_vector(&check->index, upper, slot);
}

/* VACUUM kills all nodes of a row before it frees any. */
static void
check_upper_node(FingerCheck *check, const FingerSlot *upper)
{
	FingerSlot *again = check->scratch[1];

	/* Twice, since the slot may have been freed and then reused for the same vector. */
	for (int look = 0; look < 2; look++)
	{
		if (is_below(check, upper, upper->next, upper->level - 1) &&
			is_below(check, upper, upper->owner, 0))
			return;
		finger_slot_read(&check->index, upper->self, again);
		if (memcmp(upper, again, sizeof(FingerSlot)) != 0 ||
			!have_same_vector(&check->index, upper, again))
			return;
	}
	finger_slot_corrupt(check, upper->self,
						"Slot %u on level %d has link %u and owner %u, which are not below it.",
						upper->self, upper->level, upper->next, upper->owner);
}

/* Does a slot hold a live node of this key, with an edge to the target? */
static bool
has_edge(FingerCheck *check, FingerId id, FingerKey key, FingerId target)
{
	const FingerLayout *layout = check->index.layout;
	FingerSlot *slot = check->scratch[0];

	finger_slot_read(&check->index, id, slot);
	return slot->kind == FINGER_SLOT_NODE && finger_slot_key(layout, slot) == key &&
		   finger_edge_find(layout, slot, target) >= 0;
}

/* VACUUM removes an edge before it frees the target, so only damage stays where it was seen. */
static void
check_same_key(FingerCheck *check, const FingerSlot *node, FingerId target)
{
	const FingerLayout *layout = check->index.layout;
	FingerKey key = finger_slot_key(layout, node);
	FingerSlot *slot = check->scratch[1];

	if (finger_check_marks(check, target) & CHECK_EXISTS &&
		check->key_marks[target] == finger_key_mark(key))
		return;
	for (int look = 0; look < 2; look++)
	{
		finger_slot_read(&check->index, target, slot);
		if (slot->kind == FINGER_SLOT_FREE || finger_slot_key(layout, slot) == key ||
			!has_edge(check, node->self, key, target))
			return;
	}
	finger_slot_corrupt(check, node->self, "Slot %u has an edge to slot %u, which has another key.",
						node->self, target);
}

static void
check_edges(FingerCheck *check, const FingerSlot *node)
{
	const FingerLayout *layout = check->index.layout;

	for (int edge = 0; edge < layout->degree; edge++)
	{
		FingerId target = finger_edge_target(layout, node, edge);
		bool stale = (finger_check_marks(check, target) & (CHECK_LIVE | CHECK_LEVEL)) !=
					 (CHECK_LIVE | node->level);

		if (target == FINGER_NO_ID)
			continue;
		finger_check_link(check, node->self, target);

		/* The anchors of a dead node hold until VACUUM has replaced them. */
		if (!stale && finger_edge_flags(layout, node, edge) & FINGER_EDGE_ANCHOR)
			finger_check_mark(check, target, CHECK_ANCHORED);
		if (node->kind == FINGER_SLOT_NODE)
		{
			check->edges++;
			check->stale_edges += stale;
			if (check->key_marks)
				check_same_key(check, node, target);
		}
	}
}

/*
 * Mark what a search of level 0 can reach from a node, which may lead it through
 * dead ones.  A node that is alone in its graph needs no anchor.
 */
static void
mark_reachable(FingerCheck *check, FingerKey key, FingerId start)
{
	const FingerLayout *layout = check->index.layout;
	FingerSlot *slot = check->scratch[0];
	FingerHeap waiting = {0};
	FingerId ids[FINGER_IN_FLIGHT]; /* taken from those, and announced */
	int count = 0;
	int read = 0;
	int64 others = 0;

	/* Lowest id first, so that many reads are in block order. */
	finger_check_mark(check, start, CHECK_REACHED);
	finger_heap_push(&waiting, (FingerItem){start, start, 0});
	while (waiting.count > 0 || read < count)
	{
		CHECK_FOR_INTERRUPTS();
		if (read == count)
			for (read = count = 0; count < FINGER_IN_FLIGHT && waiting.count > 0; count++)
			{
				ids[count] = finger_heap_pop(&waiting).value;
				finger_slot_will_read(&check->index, ids[count]);
			}
		finger_slot_read(&check->index, ids[read++], slot);
		if (!finger_slot_has_edges(slot) || slot->level > 0)
			continue;
		others += slot->kind == FINGER_SLOT_NODE && slot->self != start;
		for (int edge = 0; edge < layout->degree; edge++)
		{
			FingerId target = finger_edge_target(layout, slot, edge);

			if ((finger_check_marks(check, target) & (CHECK_EXISTS | CHECK_REACHED)) !=
					CHECK_EXISTS ||
				(check->key_marks && check->key_marks[target] != finger_key_mark(key)))
				continue;
			finger_check_mark(check, target, CHECK_REACHED);
			finger_heap_push(&waiting, (FingerItem){target, target, 0});
		}
	}
	pfree(waiting.items);
	if (others == 0)
		finger_check_mark(check, start, CHECK_ANCHORED);
}

static void
count_weak_nodes(FingerCheck *check)
{
	for (uint64 id = 0; id < check->nmarks; id++)
	{
		uint8 marks = check->marks[id];

		if ((marks & (CHECK_LIVE | CHECK_LEVEL)) != CHECK_LIVE)
			continue;
		check->unreachable_nodes += !(marks & CHECK_REACHED);
		check->unanchored_nodes += !(marks & CHECK_ANCHORED);
	}
}

/* Check what lies below these upper nodes, and the chains of the others. */
static void
check_linked_nodes(FingerCheck *check, const FingerId *ids, int count)
{
	FingerSlot *node = finger_slot_alloc(&check->index);

	for (int i = 0; i < count; i++)
	{
		finger_slot_read(&check->index, ids[i], node);
		if (node->kind == FINGER_SLOT_NODE && node->level > 0)
			check_upper_node(check, node);
		else
			finger_check_chain(check, ids[i]);
	}
	pfree(node);
}

void
finger_check_links(FingerCheck *check)
{
	FingerId linked[FINGER_IN_FLIGHT];
	int count = 0;
	FingerGraphCursor graphs;
	FingerGraph graph;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	finger_walk_begin(&walk, &check->index, check->strategy, false);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		finger_check_link(check, id, slot->next);
		finger_check_link(check, id, slot->owner);
		if (finger_slot_has_edges(slot))
			check_edges(check, slot);
		if (slot->kind != FINGER_SLOT_NODE || (slot->level == 0 && slot->next == FINGER_NO_ID))
			continue;
		finger_slot_will_read(&check->index, slot->next);
		finger_slot_will_read(&check->index, slot->owner);
		linked[count++] = id;
		if (count == FINGER_IN_FLIGHT)
		{
			check_linked_nodes(check, linked, count);
			count = 0;
		}
	}
	finger_walk_end(&walk);
	check_linked_nodes(check, linked, count);

	finger_meta_read(check->index.file.rel, &check->index.meta);
	finger_graphs_begin(&graphs, &check->index, FINGER_ALL_KEYS);
	while (finger_graphs_next(&graphs, &graph))
	{
		id = check_entry(check, graph.key);
		if (id != FINGER_NO_ID)
			mark_reachable(check, graph.key, id);
	}
	finger_graphs_end(&graphs);
	count_weak_nodes(check);
}
