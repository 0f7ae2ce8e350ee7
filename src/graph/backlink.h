/*
 * backlink.h
 *	  Giving one node its incoming edges.
 */
#ifndef FINGER_BACKLINK_H
#define FINGER_BACKLINK_H

#include "graph/linker.h"

/* The most anchors that leave a node, so that they never crowd out its other edges. */
static inline int
finger_anchor_limit(int degree)
{
	return degree / 2;
}

/*
 * Offer edges to "node", which has the linker's vector, to the candidates
 * chosen as core, and in a build, where an edge costs no page, to all that were chosen.
 * If "anchor", also see that a live node has an anchor to it, and return whether that succeeded.
 */
extern bool finger_link_back(FingerLinker *linker, FingerId node, bool anchor);

/*
 * Connect a node that is already stored, on the linker's level: drop its edges
 * to nodes that are gone, fill its list from a search, and link back.  A node
 * that has nobody to link to becomes the entry point.
 */
extern void finger_link_node(FingerLinker *linker, FingerId node, bool anchor);

#endif /* FINGER_BACKLINK_H */
