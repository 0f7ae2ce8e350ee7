/*
 * linker.h
 *	  Giving one node its outgoing edges.
 */
#ifndef FINGER_LINKER_H
#define FINGER_LINKER_H

#include "graph/search.h"
#include "model/select.h"

/*
 * In windows: the nodes that a link search reads, and those that it keeps.  The
 * noisier the codes, the longer it would go on before it is sure, but what it
 * finds late seldom becomes an edge.
 */
#define FINGER_LINK_READS 3
#define FINGER_LINK_CANDIDATES 2

/* In epsilons.  A neighbour that is missed costs less here than in a query. */
#define FINGER_LINK_MARGIN 0.0

/* The work on one vector.  Its memory is that of the context it was made in. */
typedef struct FingerLinker
{
	FingerIndex *index;
	FingerPoint point;
	FingerSearch search;
	FingerEnd end; /* the vector and its projection */
	int level;
	int window;      /* of its searches */
	bool seeks_copy; /* a search may stop at a node that has the same vector */

	/* Of the last search. */
	bool found_copy;
	double least_distance;
	double reads;
	uint64 epoch;

	/* Live nodes of that level, with their vectors as they were when we read them. */
	FingerCandidate *candidates;
	size_t ncandidates;
	size_t candidates_capacity;
	const float **projections; /* of the chosen candidates; see finger_linker_end */

	FingerSlot *image; /* scratch space */
	FingerPoint other;
	void *project_scratch;
} FingerLinker;

/* Set up for a row's coordinates, or for the vector of an existing node. */
extern FingerLinker *finger_linker_for_values(FingerIndex *index, const float *values,
											  int ef_construction);
extern FingerLinker *finger_linker_for_node(FingerIndex *index, const FingerSlot *node,
											int ef_construction);

/* The projection of any stored vector, in new memory. */
extern const float *finger_linker_project(FingerLinker *linker, const FingerVector *vector);

/* Make a node a candidate if it is live and on the level.  Returns NULL if not. */
extern FingerCandidate *finger_linker_consider(FingerLinker *linker, FingerId id);

/*
 * Search the linker's level from the entry point, and make the best nodes found
 * the candidates, nearest first.  "node" is the linker's own, if it is stored;
 * the search can start from there too.
 */
extern void finger_linker_search(FingerLinker *linker, FingerId node, bool from_node, int window);

/* With the linker's node locked: could VACUUM overlook an edge from it to a candidate? */
extern bool finger_linker_expired(FingerLinker *linker);

/* Choose among the candidates, keeping the live neighbours of "node" unless that is NULL. */
extern void finger_linker_choose(FingerLinker *linker, const FingerSlot *node);

/* A chosen candidate as the end of an edge. */
extern FingerEnd finger_linker_end(FingerLinker *linker, size_t candidate);

/* Write edges to the newly chosen candidates into the gaps of an image. */
extern void finger_linker_add_edges(FingerLinker *linker, FingerSlot *image);

#endif /* FINGER_LINKER_H */
