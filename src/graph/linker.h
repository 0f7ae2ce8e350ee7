/*
 * linker.h
 *	  Giving one node its outgoing edges: for INSERT, VACUUM and the build.
 */
#ifndef FINGER_LINKER_H
#define FINGER_LINKER_H

#include "graph/descent.h"
#include "model/select.h"

/*
 * In windows: the nodes that a link search reads, and those that it keeps.  The
 * noisier the codes, the longer the search would go on before it is sure, but
 * what it finds late seldom becomes an edge.
 */
#define FINGER_LINK_READS 3
#define FINGER_LINK_CANDIDATES 2

/* The work on one vector.  Its memory is that of the context it was made in. */
typedef struct FingerLinker
{
	FingerGraph *graph;
	const FingerStore *store; /* the graph's */
	FingerPoint point;
	FingerSearch search;
	FingerEnd end; /* the vector and its projection */
	int level;
	int window; /* of its searches */

	/* Of the last search. */
	bool found_copy;
	double least_distance;
	uint64 epoch;

	/* Live nodes of that level, with their vectors as they were when we read them. */
	FingerCandidate *candidates;
	size_t ncandidates;
	size_t candidates_capacity;

	FingerSlot *image; /* scratch space */
	FingerPoint other;
	void *project_scratch; /* NULL until a projection has to be computed */
} FingerLinker;

static inline int
finger_link_window(int ef_construction, int degree)
{
	return Max(ef_construction, degree);
}

/* Set up for a vector, which must outlast the linker. */
extern FingerLinker *finger_linker_for_vector(FingerGraph *graph, const FingerVector *vector,
											  int level, int ef_construction);

/* Set up for a row's coordinates, or for the vector and the level of an existing node. */
extern FingerLinker *finger_linker_for_values(FingerGraph *graph, const float *values,
											  int ef_construction);
extern FingerLinker *finger_linker_for_node(FingerGraph *graph, const FingerSlot *node,
											int ef_construction);

/* Make a node a candidate if it is live and on the level.  Returns NULL if not. */
extern FingerCandidate *finger_linker_consider(FingerLinker *linker, FingerId id);

/*
 * Search the linker's level from the entry point, and gather the candidates.  "node"
 * is the linker's own, if it is stored; the search can start from there too.
 */
extern void finger_linker_search(FingerLinker *linker, FingerId node, bool from_node, int window);

/* The same on level 0, but stop at a node that has the same vector, and set found_copy. */
extern void finger_linker_seek_copy(FingerLinker *linker);

/* Make the best nodes that the search has read, but for "node", the candidates, nearest first. */
extern void finger_linker_gather(FingerLinker *linker, FingerId node, int window);

/* Has the nearest candidate the linker's own vector, but for rounding? */
extern bool finger_linker_has_copy(const FingerLinker *linker);

/* With the linker's node locked: could VACUUM overlook an edge from it to a candidate? */
extern bool finger_linker_expired(FingerLinker *linker);

/*
 * Choose among the candidates, keeping the live neighbours of "node" unless that is NULL.
 * This reads other nodes, so call it with none locked.
 */
extern void finger_linker_choose(FingerLinker *linker, const FingerSlot *node);

/* A candidate as the end of an edge.  The first call for an unchosen one may read its node. */
extern FingerEnd finger_linker_end(FingerLinker *linker, size_t number);

/* Write edges to the newly chosen candidates into the gaps of a node. */
extern void finger_linker_add_edges(FingerLinker *linker, FingerSlot *node);

#endif /* FINGER_LINKER_H */
