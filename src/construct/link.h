/*
 * link.h
 *	  Giving the nodes of a build their edges.
 */
#ifndef FINGER_LINK_H
#define FINGER_LINK_H

#include "construct/drafts.h"

typedef struct FingerLinking FingerLinking;

/* What a process needs in order to link, beside the nodes. */
extern size_t finger_linking_memory(const FingerDraftsPlan *plan);

extern FingerLinking *finger_linking_create(FingerDrafts *nodes);

/* These take the id of a row's node on level 0, and leave garbage in the current context. */

/* Insert a row as HNSW does, or mark it as a copy, unless either has been done. */
extern void finger_link_row(FingerLinking *linking, FingerId id);

/* The node on a level, above those that the row reaches, that is nearest to it. */
extern FingerId finger_nearest_on_level(FingerLinking *linking, FingerId id, int level);

#endif /* FINGER_LINK_H */
