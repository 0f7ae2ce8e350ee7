/*
 * entry.h
 *	  Changing the entry point of a graph.
 */
#ifndef FINGER_ENTRY_H
#define FINGER_ENTRY_H

#include "storage/graph.h"

/*
 * Make the node with this header the entry point, unless it has died, or the
 * present one is live and on no lower level.  Returns whether searches now start
 * from the node or above it.
 */
extern bool finger_entry_claim(FingerGraph *graph, const FingerSlot *node);

/*
 * The entry point's own node on a level, or FINGER_NO_ID.  A dead entry point is
 * first replaced by a live node other than "except", which may take a walk
 * through the whole graph.
 */
extern FingerId finger_entry_live_node(FingerGraph *graph, int level, FingerId except);

/*
 * Where norms are mixed, few edges lead to the shortest vectors, though they are
 * near to every query.  Make this node the innermost if it is shorter than that.
 */
extern void finger_entry_offer_innermost(FingerGraph *graph, const FingerSlot *node);

/*
 * If the entry point or the innermost node has died, walk the graph for the best
 * of the live ones.  If there are none, the graph ends.  For VACUUM only.
 */
extern void finger_entry_renew(FingerGraph *graph, BufferAccessStrategy strategy);

#endif /* FINGER_ENTRY_H */
