/*
 * guests.h
 *	  The edges between the pieces of a graph.
 *
 * Once a piece is linked, each of its nodes is sent to some pieces nearby as their *guest*.
 * When one of those has the index's codes, its guests are searched for in it one by one,
 * and the nodes that they find get edges to them.  So a guest needs no draft.
 */
#ifndef FINGER_GUESTS_H
#define FINGER_GUESTS_H

#include "construct/site.h"

extern size_t finger_guest_size(const FingerSpace *space);

/* Send a node that has been placed to the buckets that its label names. */
extern void finger_send_guest(FingerSite *site, FingerId id);

/* Replies go to the buckets of the guests' own pieces. */
extern void finger_receive_guests(FingerSite *site, const FingerChunk *guests);

/* Append the rows of a piece that go on to the next level, as parcels. */
extern void finger_promote_rows(FingerDrafts *nodes, FingerAppender *parcels);

/* How many those are at most. */
static inline uint32
finger_promoted_rows(int degree, uint32 rows)
{
	return Max(rows / degree, 1);
}

#endif /* FINGER_GUESTS_H */
