/*
 * drafts.h
 *	  The nodes of a build, before they have pages.
 *
 * Each node has a draft, which holds a slot, so the search that serves queries
 * runs on them.  The slots have codes of their own, on a random basis, since the
 * index's model is trained on the finished graph.
 *
 * A node's id is the number of its draft.  The graphs of all keys follow one
 * another, and within a graph the levels do.  Rows are in shuffled order, and
 * each level holds the first of them, one in "degree" of those on the level
 * below.  So a graph's first row is its entry point throughout.
 */
#ifndef FINGER_DRAFTS_H
#define FINGER_DRAFTS_H

#include "storage/array.h"
#include "storage/store.h"

#define FINGER_FIRST_NODE 1

/* Counters of items may overshoot, so this leaves them room. */
#define FINGER_MAX_NODES ((uint32) PG_INT32_MAX)

/* The nodes of one key. */
typedef struct FingerIdRange
{
	FingerId first;
	uint32 rows;
} FingerIdRange;

/*
 * A slot follows, and then the projection of its vector.  Once the graph is
 * finished, and if the index gets other codes, a list of its edges and the
 * index's projection replace both from the slot's groups on.
 */
typedef struct FingerDraft
{
	FingerKey key;
	FingerIdRange graph;
	ItemPointerData tid;
	bool linked;
	FingerId original;    /* on level 0, the node that this is a copy of, if any */
	FingerId cell;        /* the node on the next level up that it belongs to; see cells.h */
	FingerId first_child; /* of the nodes that belong to it */
	FingerId next_child;
} FingerDraft;

typedef struct FingerListedEdge
{
	FingerId target;
	uint32 flags;
} FingerListedEdge;

/* Lists of numbers, each with room for all nodes.  They are zero at first. */
typedef enum FingerSequence
{
	FINGER_SEQUENCE_WORK,   /* first the seeds, then the rows of all cells */
	FINGER_SEQUENCE_SLOTS,  /* the nodes by position among the index's slots */
	FINGER_SEQUENCE_PLACES, /* by id: that position plus one */
} FingerSequence;

#define FINGER_SEQUENCES 3

/* The start of the memory that the processes of a build share. */
typedef struct FingerDraftsPlan
{
	FingerSpace space; /* its centre follows this struct */
	int degree;
	int ef_construction;
	int final_rank; /* the highest that the index may get */
	uint64 seed;    /* of random bases */
	uint32 count;   /* of nodes */
	FingerArrayPlan nodes;
	FingerArrayPlan sequences;

	/* Written by the leader between tasks. */
	uint32 work;   /* the length of that sequence */
	uint32 placed; /* and of the other */
	BlockNumber first_extent;
} FingerDraftsPlan;

/* One process's view. */
typedef struct FingerDrafts
{
	FingerDraftsPlan *plan;
	FingerModel model; /* of the slots here */
	FingerLayout layout;
	FingerArray array;
	FingerArray sequences;
} FingerDrafts;

/* Fill in the plans of the arrays, for as many as fit in "memory" bytes. */
extern void finger_drafts_fit(FingerDraftsPlan *plan, size_t memory);
extern size_t finger_drafts_memory(const FingerDraftsPlan *plan);

/* Set up nodes, which are yet to be loaded, in that much memory. */
extern void finger_drafts_create(FingerDrafts *nodes, const FingerDraftsPlan *plan, char *memory,
								 bool shared);
extern void finger_drafts_attach(FingerDrafts *nodes, char *memory);
extern void finger_drafts_close(FingerDrafts *nodes);

extern FingerStore finger_draft_store(FingerDrafts *nodes);

/* Has the index come to the same codes as the slots here have? */
static inline bool
finger_drafts_have_codes_of(const FingerDrafts *nodes, const FingerModel *model)
{
	return model->code == nodes->model.code && model->basis == nodes->model.basis &&
		   model->rank == nodes->model.rank;
}

/* The rows of a graph that reach a level. */
extern uint32 finger_level_rows(int degree, uint32 rows, int level);

/* The level of a graph that a row reaches. */
extern int finger_row_level(int degree, uint32 rows, uint32 row);

extern uint64 finger_graph_nodes(int degree, uint32 rows);
extern FingerId finger_graph_node(int degree, FingerIdRange graph, int level, uint32 row);

extern FingerId finger_sequence_get(FingerDrafts *nodes, FingerSequence sequence, uint32 i);
extern void finger_sequence_set(FingerDrafts *nodes, FingerSequence sequence, uint32 i,
								FingerId id);

/* A copy of what precedes a node's slot. */
extern FingerDraft finger_draft_get(FingerDrafts *nodes, FingerId id);

/* Where a node is if it is in memory.  Good only for prefetching. */
static inline const FingerDraft *
finger_draft_address(const FingerDrafts *nodes, FingerId id)
{
	return (FingerDraft *) ((char *) finger_element_line(&nodes->array, id) + FINGER_LINE_HEADER);
}

/* Say that a node will soon be read. */
static inline void
finger_draft_announce(const FingerDrafts *nodes, FingerId id)
{
	if (!nodes->array.resident)
		finger_element_announce(&nodes->array, id);
}

static inline const FingerDraft *
finger_draft_read(FingerDrafts *nodes, FingerId id)
{
	return finger_element_read(&nodes->array, id);
}

static inline void
finger_draft_end_read(FingerDrafts *nodes, FingerId id)
{
	finger_element_end_read(&nodes->array, id);
}

static inline FingerDraft *
finger_draft_write(FingerDrafts *nodes, FingerId id)
{
	return finger_element_write(&nodes->array, id, false);
}

static inline void
finger_draft_end_write(FingerDrafts *nodes, FingerId id)
{
	finger_element_end_write(&nodes->array, id);
}

/* Like strchr, these drop the const of their argument. */

static inline FingerSlot *
finger_draft_slot(const FingerDraft *node)
{
	return (FingerSlot *) (node + 1);
}

static inline FingerVector *
finger_draft_vector(const FingerDrafts *nodes, const FingerDraft *node)
{
	return finger_slot_vector(&nodes->layout, finger_draft_slot(node));
}

static inline int16 *
finger_draft_projection(const FingerDrafts *nodes, const FingerDraft *node)
{
	return (int16 *) ((char *) finger_draft_slot(node) + nodes->layout.slot_size);
}

/* "degree" edges, the gaps last. */
static inline FingerListedEdge *
finger_draft_edge_list(const FingerDrafts *nodes, const FingerDraft *node)
{
	return (FingerListedEdge *) ((char *) finger_draft_slot(node) + nodes->layout.groups_offset);
}

static inline int16 *
finger_draft_final_projection(const FingerDrafts *nodes, const FingerDraft *node)
{
	return (int16 *) (finger_draft_edge_list(nodes, node) + nodes->layout.degree);
}

/* Projections, which are of unit vectors, are kept in fixed point. */
#define FINGER_PROJECTION_SCALE 32767.0F

static inline void
finger_projection_store(const FingerModel *model, const float *projection, int16 *stored)
{
	finger_kernel->narrow(projection, FINGER_PROJECTION_SCALE, stored,
						  TYPEALIGN(FINGER_LANES, model->rank));
}

static inline void
finger_projection_load(const FingerModel *model, const int16 *stored, float *projection)
{
	finger_kernel->widen(stored, 1 / FINGER_PROJECTION_SCALE, projection,
						 TYPEALIGN(FINGER_LANES, model->rank));
}

#endif /* FINGER_DRAFTS_H */
