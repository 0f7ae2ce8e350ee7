/*
 * drafts.h
 *	  The nodes of one part of a build, before they have pages.
 *
 * Each node has a draft, which holds a slot, so the search that serves queries
 * runs on them.  At first the slots have codes of their own, on a random basis, since
 * the index's model is trained on the finished graph.  Then they get the index's layout.
 *
 * A node's id is the number of its draft.  The graphs of all keys follow one
 * another, and within a graph the levels do.  Rows are in shuffled order, and
 * each level holds the first of them, one in "degree" of those on the level
 * below.  So a graph's first row is its entry point throughout.
 */
#ifndef FINGER_DRAFTS_H
#define FINGER_DRAFTS_H

#include "construct/parcel.h"
#include "storage/array.h"
#include "storage/graph.h"

#define FINGER_FIRST_NODE 1

/* Counters of items may overshoot, so this leaves them room. */
#define FINGER_MAX_NODES ((uint32) PG_INT32_MAX)

/* The nodes of one key. */
typedef struct FingerIdRange
{
	FingerId first;
	uint32 rows;
} FingerIdRange;

/* A slot follows, then the projection of its vector, and in a piece the ids of its guests. */
typedef struct FingerDraft
{
	FingerLabel label;
	FingerIdRange graph;
	uint32 loaded; /* in a graph's first draft, how many of its rows are */
	bool linked;
	FingerId original;    /* on level 0, the node that this is a copy of, if any */
	FingerId cell;        /* the node on the next level up that it belongs to; see cells.h */
	FingerId first_child; /* of the nodes that belong to it */
	FingerId next_child;
} FingerDraft;

/* Lists of numbers, each with room for all nodes.  They are zero at first. */
typedef enum FingerSequence
{
	FINGER_SEQUENCE_WORK,   /* first the seeds, then the rows of all cells */
	FINGER_SEQUENCE_SLOTS,  /* first each graph's first node, then the nodes in the order of places
							 */
	FINGER_SEQUENCE_PLACES, /* by id: its number in that order plus one */
} FingerSequence;

#define FINGER_SEQUENCES 3

/* What one part is. */
typedef struct FingerOutline
{
	uint32 count; /* of nodes */
	uint32 graphs;
	int level; /* of the index, that level 0 here is to be */

	/* It has only some rows of a graph.  Its upper levels serve to link them, and get no places. */
	bool piece;
	uint16 number; /* among the pieces of its level */
	uint32 first_place;
	uint32 placed;
} FingerOutline;

/* In the memory that the processes of a build share.  Only the leader writes it, between tasks. */
typedef struct FingerDraftsPlan
{
	FingerSpace space;
	int degree;
	int ef_construction;
	uint64 seed; /* of random bases */

	/* The most that the index may get. */
	int final_rank;
	uint32 final_slot_size;
	bool has_pieces;

	/* Of the present part. */
	FingerOutline part;
	FingerArrayPlan nodes;
	FingerArrayPlan sequences;
	uint32 work; /* the length of that sequence */
} FingerDraftsPlan;

/* One process's view. */
typedef struct FingerDrafts
{
	FingerDraftsPlan *plan;
	FingerModel model; /* of the slots here */
	FingerLayout layout;
	uint32 projection_offset; /* from the slot */
	uint32 guests_offset;
	FingerArray array;
	FingerArray sequences;
} FingerDrafts;

/* Fill in the plans of the arrays, for as many of the part's nodes as fit in "memory" bytes. */
extern void finger_drafts_fit(FingerDraftsPlan *plan, size_t memory);
extern size_t finger_drafts_memory(const FingerDraftsPlan *plan);

/* Set up a view of slots that have their own codes. */
extern void finger_drafts_init(FingerDrafts *nodes, FingerDraftsPlan *plan, const float *centre);

/* Set up the nodes of a part, which are yet to be loaded, in that much memory. */
extern void finger_drafts_create(FingerDrafts *nodes, char *memory, bool shared);
extern void finger_drafts_attach(FingerDrafts *nodes, char *memory);
extern void finger_drafts_close(FingerDrafts *nodes);

extern FingerStore finger_draft_store(FingerDrafts *nodes);

/* The graph of these nodes, as the linker wants it. */
extern FingerGraph finger_draft_graph(FingerDrafts *nodes, FingerIdRange range);

/* Edges to other pieces all lead to this draft, which holds no node. */
static inline FingerId
finger_elsewhere(const FingerDrafts *nodes)
{
	return FINGER_FIRST_NODE + nodes->plan->part.count;
}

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

/* "number" is as the sequence of places has it, so 0 is none. */
extern void finger_set_place(FingerDrafts *nodes, FingerId id, uint32 number);

/* Of a node that has been placed. */
static inline uint32
finger_place_of(FingerDrafts *nodes, FingerId id)
{
	return nodes->plan->part.first_place + finger_sequence_get(nodes, FINGER_SEQUENCE_PLACES, id) -
		   1;
}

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
	return (int16 *) ((char *) finger_draft_slot(node) + nodes->projection_offset);
}

/* The link distance that an edge spans.  A gap is infinitely long. */
static inline double
finger_draft_edge_length(const FingerDrafts *nodes, const FingerDraft *node, int edge)
{
	const FingerSlot *slot = finger_draft_slot(node);

	if (finger_edge_target(&nodes->layout, slot, edge) == FINGER_NO_ID)
		return INFINITY;
	return finger_edge_length(&nodes->model.space, finger_draft_vector(nodes, node),
							  finger_edge_group(&nodes->layout, slot, edge), edge % FINGER_LANES);
}

/* For each edge that leads elsewhere, the place of its target. */
static inline uint32 *
finger_draft_guests(const FingerDrafts *nodes, const FingerDraft *node)
{
	return (uint32 *) ((char *) finger_draft_slot(node) + nodes->guests_offset);
}

/* Fills whole groups of FINGER_LANES. */
extern void finger_project_vector(const FingerModel *model, const FingerVector *vector,
								  float *projection);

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
