/*
 * encode.h
 *	  From the nodes of a build to slots with the index's codes.
 */
#ifndef FINGER_ENCODE_H
#define FINGER_ENCODE_H

#include "construct/drafts.h"
#include "storage/index.h"

/* The steps, in order.  They leave garbage in the current context. */
extern void finger_project_node(FingerDrafts *nodes, const FingerModel *model, uint32 position);
extern void finger_encode_extent(FingerDrafts *nodes, FingerIndex *index, uint32 extent);

/* The slot of a placed node. */
extern FingerId finger_final_id(FingerDrafts *nodes, const FingerLayout *layout, FingerId id);

#endif /* FINGER_ENCODE_H */
