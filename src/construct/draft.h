/*
 * draft.h
 *	  The graph in memory, before it has codes or pages.
 *
 * Rows are numbered in shuffled order, and each level holds the first of them,
 * one in "degree" of those on the level below.  So row 0 is the entry point
 * throughout, and a row's level needs no storage.
 */
#ifndef FINGER_DRAFT_H
#define FINGER_DRAFT_H

#include "port/atomics.h"
#include "storage/lwlock.h"

#include "storage/layout.h"

/* An edge is a row number with the FINGER_EDGE_ flags above it. */
#define DRAFT_ROW_BITS 30
#define DRAFT_NO_ROW ((1U << DRAFT_ROW_BITS) - 1)
#define DRAFT_MAX_ROWS (DRAFT_NO_ROW / 2)
#define DRAFT_ANCHOR ((uint32) FINGER_EDGE_ANCHOR << DRAFT_ROW_BITS)
#define DRAFT_CORE ((uint32) FINGER_EDGE_CORE << DRAFT_ROW_BITS)

#define DRAFT_LOCKS 1024

/* What the arrays' sizes follow from. */
typedef struct FingerDraftPlan
{
	FingerSpace space; /* its centre is not shared */
	int degree;
	int ef_construction;
	int max_rank;
	uint32 rows;
} FingerDraftPlan;

/* The start of the memory that all processes of a build share. */
typedef struct FingerArena
{
	FingerDraftPlan plan;
	size_t size;

	/* Written by the leader between tasks. */
	int task;
	uint32 items;
	uint32 placed; /* nodes that get a slot */
	BlockNumber first_extent;

	pg_atomic_uint32 next_item;
	LWLock locks[DRAFT_LOCKS]; /* each guards the links of many nodes */
} FingerArena;

/*
 * The edges of a node while the graph grows.  Writers hold its lock.  Readers
 * do not: every entry below the count is always a node of the same level.
 */
typedef struct FingerLinks
{
	uint32 count;
	uint32 edges[FLEXIBLE_ARRAY_MEMBER];
} FingerLinks;

/* One process's view of the arena. */
typedef struct FingerDraft
{
	FingerArena *arena;
	FingerSpace space;
	int degree;
	int capacity; /* of FingerLinks; the slack makes pruning rare */
	int top_level;
	uint32 rows;
	uint32 level_start[FINGER_MAX_LEVEL + 2]; /* a node's number is this plus its row */
	size_t vector_size;

	float *centre;
	char *vectors;         /* by row */
	ItemPointerData *tids; /* by row */
	uint32 *original;      /* by row: the row that it is a copy of, or itself */
	uint32 *edges;         /* by node: "degree" final edges, ended early by DRAFT_NO_ROW */
	uint32 *order;         /* the nodes in the order of their slots */
	uint32 *position;      /* by node: its place in that order */

	/* The second takes the memory of the first, once the edges are final. */
	uint32 *links;      /* by node */
	int16 *projections; /* by row */
} FingerDraft;

extern size_t finger_draft_size(const FingerDraftPlan *plan);

/* Set up an arena of that size, with a graph that has no edges. */
extern void finger_draft_create(FingerDraft *draft, const FingerDraftPlan *plan,
								FingerArena *arena);
extern void finger_draft_attach(FingerDraft *draft, FingerArena *arena);

static inline uint32
finger_draft_nodes(const FingerDraft *draft)
{
	return draft->level_start[draft->top_level + 1];
}

static inline bool
finger_draft_reaches(const FingerDraft *draft, uint32 row, int level)
{
	return level <= draft->top_level &&
		   row < draft->level_start[level + 1] - draft->level_start[level];
}

static inline int
finger_draft_level(const FingerDraft *draft, uint32 node)
{
	int level = 0;

	while (node >= draft->level_start[level + 1])
		level++;
	return level;
}

static inline FingerVector *
finger_draft_vector(const FingerDraft *draft, uint32 row)
{
	return (FingerVector *) (draft->vectors + row * draft->vector_size);
}

static inline FingerLinks *
finger_draft_links(const FingerDraft *draft, int level, uint32 row)
{
	return (FingerLinks *) (draft->links +
							(size_t) (draft->level_start[level] + row) * (draft->capacity + 1));
}

static inline uint32 *
finger_draft_edges(const FingerDraft *draft, uint32 node)
{
	return draft->edges + (size_t) node * draft->degree;
}

static inline uint32
finger_edge_row(uint32 edge)
{
	return edge & DRAFT_NO_ROW;
}

#endif /* FINGER_DRAFT_H */
