/*
 * link.h
 *	  Taking the rows of a build through the linker.
 */
#ifndef FINGER_LINK_H
#define FINGER_LINK_H

#include "construct/drafts.h"

/* What a process needs in order to link, beside the nodes. */
extern size_t finger_linking_memory(const FingerDraftsPlan *plan);

/* These take the id of a row's node on level 0, and leave garbage in the current context. */

/* Insert a row as HNSW does, or mark it as a copy, unless either has been done. */
extern void finger_link_row(FingerDrafts *nodes, FingerId id);

/* The node on a level, above those that the row reaches, that is nearest to it. */
extern FingerId finger_nearest_on_level(FingerDrafts *nodes, FingerId id, int level);

#endif /* FINGER_LINK_H */
