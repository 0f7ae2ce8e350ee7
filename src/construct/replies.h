/*
 * replies.h
 *	  The edges from a guest to the nodes that it has found.
 *
 * Such an edge is encoded where both of its ends are at hand, and sent to the guest's own piece.
 */
#ifndef FINGER_REPLIES_H
#define FINGER_REPLIES_H

#include "construct/site.h"

/* For one visit. */
static inline int
finger_most_replies(int degree)
{
	return degree / 4;
}

extern size_t finger_reply_size(const FingerModel *model);

/* One end of an edge between pieces. */
typedef struct FingerPlacedEnd
{
	FingerEnd end;
	uint32 place;
} FingerPlacedEnd;

extern void finger_send_reply(FingerSite *site, int piece, FingerPlacedEnd from,
							  FingerPlacedEnd to);

/* Each takes the place of a longer edge of its node, if there is one. */
extern void finger_receive_replies(FingerDrafts *nodes, const FingerChunk *replies);

#endif /* FINGER_REPLIES_H */
