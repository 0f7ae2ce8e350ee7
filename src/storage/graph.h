/*
 * graph.h
 *	  The graphs of an index: one for each key.
 *
 * An index without key columns has one graph, whose key is 0 and whose head lies in
 * the metapage.  Only this module tells the two kinds of head apart.
 */
#ifndef FINGER_GRAPH_H
#define FINGER_GRAPH_H

#include "storage/directory.h"
#include "storage/slot.h"

/* Where the searches of a graph start. */
typedef struct FingerHead
{
	FingerId entry; /* FINGER_NO_ID if the graph has no node */
	int level;      /* of that node */
	FingerId innermost;
} FingerHead;

typedef struct FingerGraph
{
	FingerStore store;
	FingerIndex *index; /* NULL if the store has drafts */
	FingerKey key;
	FingerHead head; /* as last read */
} FingerGraph;

/* The index must have a model, and outlast the graph.  The key need not have any rows. */
extern void finger_graph_open(FingerGraph *graph, FingerIndex *index, FingerKey key);

/* Read the metapage and the head again.  Returns an epoch that is no newer than that head. */
extern uint64 finger_graph_refresh(FingerGraph *graph);

/* Does a slot that is not free belong to the graph? */
static inline bool
finger_slot_in_graph(const FingerGraph *graph, const FingerSlot *slot)
{
	return finger_slot_key(graph->store.layout, slot) == graph->key;
}

static inline bool
finger_is_live_node(const FingerGraph *graph, const FingerSlot *slot, int level)
{
	return finger_slot_is_live(slot, level) && finger_slot_in_graph(graph, slot);
}

/*
 * About how many slots a key's graph has, for a few page reads.  With key
 * columns it is exact up to some hundreds.
 */
extern double finger_graph_slots(FingerIndex *index, FingerKey key);

/*
 * Read the head again, and keep the metapage locked, which guards the heads of all
 * graphs.  The caller releases the buffer.
 */
extern Buffer finger_head_lock(FingerGraph *graph);

/* Store the head.  A graph without an entry point is forgotten. */
extern void finger_head_write(FingerGraph *graph, Buffer buffer);

typedef struct FingerGraphCursor
{
	FingerIndex *index;
	FingerCursor *heads; /* NULL without key columns */
	bool finished;
	bool reads_ahead; /* set by a caller who will search or sweep each graph */
	int announced;
} FingerGraphCursor;

/* Open, in the order of their keys, each of these graphs that has an entry point. */
extern void finger_graphs_begin(FingerGraphCursor *cursor, FingerIndex *index, FingerKeyList keys);
extern bool finger_graphs_next(FingerGraphCursor *cursor, FingerGraph *graph);
extern void finger_graphs_end(FingerGraphCursor *cursor);

/* How many keys have a graph, or rows in a list; 0 without key columns. */
extern int64 finger_count_keys(FingerIndex *index);

/* How many levels the highest graph has. */
extern int finger_count_levels(FingerIndex *index);

/*
 * An insert could write an edge to a slot that VACUUM has freed meanwhile, and
 * that another key then takes.  So VACUUM advances the epoch between killing
 * nodes and looking for the edges to them.  An insert reads the epoch before it
 * chooses targets, and again once it has locked its node.  If the epoch is the same,
 * VACUUM will find the edges before it frees a target.  Without keys the
 * epoch stays 0.
 */
extern uint64 finger_epoch(const FingerGraph *graph);
extern void finger_epoch_advance(FingerIndex *index);

#endif /* FINGER_GRAPH_H */
