/*
 * copies.h
 *	  The rows of a node.
 */
#ifndef FINGER_COPIES_H
#define FINGER_COPIES_H

#include "access/genam.h"

#include "storage/graph.h"

/*
 * Add a row to a node whose vector it has but for rounding.  Returns false,
 * with the row nowhere in the index, if the slot no longer holds such a node.
 */
extern bool finger_add_copy(FingerGraph *graph, FingerId id, const FingerVector *vector,
							ItemPointer tid);

/*
 * Remove the rows that the callback calls dead from the slot of which "seen"
 * is a recent copy, and return how many.  A slot left with nothing dies.
 */
extern int finger_remove_rows(FingerIndex *index, const FingerSlot *seen,
							  IndexBulkDeleteCallback is_dead, void *state);

/*
 * Take the dead slots out of a node's chain of copies, and let the node die if
 * that leaves it no row.  Returns whether it did.  For VACUUM only.
 */
extern bool finger_prune_copies(FingerIndex *index, FingerId node);

#endif /* FINGER_COPIES_H */
