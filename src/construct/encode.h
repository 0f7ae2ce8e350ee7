/*
 * encode.h
 *	  Giving the nodes of a part the layout and the codes of the index.
 *
 * Each node is first made again from a *sketch*, which has its vector and where its edges
 * lead.  Linked parts wait on disk as sketches too.  Once all nodes have their projections,
 * the edges get their codes.
 */
#ifndef FINGER_ENCODE_H
#define FINGER_ENCODE_H

#include "construct/drafts.h"

extern size_t finger_sketch_size(const FingerDraftsPlan *plan);

/* Fill a chunk of a run that has a sketch for each node, in the order of their ids. */
extern void finger_sketch_nodes(FingerDrafts *nodes, const FingerChunk *sketches);

/* Make nodes from sketches, or again in place. */
extern void finger_restore_nodes(FingerDrafts *nodes, const FingerIndex *index,
								 const FingerChunk *sketches);
extern void finger_remake_node(FingerDrafts *nodes, const FingerIndex *index, FingerId id);

/* By now the view must have the index's model and layout. */
extern void finger_encode_node(FingerDrafts *nodes, FingerId id);

/* The *image* of a node that has its codes is all of it but its projection. */
extern size_t finger_image_size(const FingerLayout *layout);
extern void finger_save_images(FingerDrafts *nodes, const FingerChunk *images);
extern void finger_load_images(FingerDrafts *nodes, const FingerChunk *images);

#endif /* FINGER_ENCODE_H */
