/*
 * keys.h
 *	  The graphs of an index: one for each key.
 *
 * An index without key columns has one graph, whose key is 0, so all of this
 * serves for it too.  A graph's head is its entry point, the level of that, and
 * its innermost node.  Those of the selected graph stand in index->meta.
 */
#ifndef FINGER_KEYS_H
#define FINGER_KEYS_H

#include "storage/directory.h"

typedef struct FingerKeyCursor
{
	FingerIndex *index;
	FingerCursor *heads; /* NULL without key columns */
	bool finished;
} FingerKeyCursor;

/* Work on this key's graph from now on.  If it has none, the entry point is FINGER_NO_ID. */
extern void finger_index_select(FingerIndex *index, FingerKey key);

/* Read the metapage and the selected graph's head again. */
extern void finger_index_refresh(FingerIndex *index);

/*
 * About how many slots the selected graph has, for a few page reads.  With key
 * columns it is exact up to some hundreds.
 */
extern double finger_graph_slots(FingerIndex *index);

/*
 * Refresh, and keep the metapage locked, which guards the heads of all graphs.
 * The caller releases the buffer.
 */
extern Buffer finger_head_lock(FingerIndex *index);

/* Store the head that index->meta has now.  A graph without an entry point is forgotten. */
extern void finger_head_write(FingerIndex *index, Buffer buffer);

/* Select, in the order of their keys, each of these graphs that has an entry point. */
extern void finger_keys_begin(FingerKeyCursor *cursor, FingerIndex *index, FingerKeyList keys);
extern bool finger_keys_next(FingerKeyCursor *cursor);
extern void finger_keys_end(FingerKeyCursor *cursor);

/* How many keys have a graph, or rows in a list; 0 without key columns. */
extern int64 finger_count_keys(FingerIndex *index);

/* How many levels the highest graph has.  Changes which one is selected. */
extern int finger_count_levels(FingerIndex *index);

/*
 * An insert could write an edge to a slot that VACUUM has freed meanwhile, and
 * that another key then takes.  So VACUUM advances the epoch between killing
 * nodes and looking for the edges to them.  An insert reads the epoch before it
 * chooses targets, and again once it has locked its node.  If that is the same,
 * VACUUM will find the edges before it frees a target.  Without keys it stays 0.
 */
extern uint64 finger_epoch(FingerIndex *index);
extern void finger_epoch_advance(FingerIndex *index);

#endif /* FINGER_KEYS_H */
