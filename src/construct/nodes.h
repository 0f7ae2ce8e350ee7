/*
 * nodes.h
 *	  The nodes of a build, before they have pages.
 *
 * Each node is a record that holds a slot, so the search that serves queries
 * runs on them.  The slots have codes of their own, on a random basis, since the
 * index's model is trained on the finished graph.
 *
 * A node's id is the number of its record.  The graphs of all keys follow one
 * another, and within a graph the levels do.  Rows are in shuffled order, and
 * each level holds the first of them, one in "degree" of those on the level
 * below.  So a graph's first row is its entry point throughout.
 */
#ifndef FINGER_NODES_H
#define FINGER_NODES_H

#include "storage/records.h"
#include "storage/layout.h"

#define FINGER_FIRST_NODE 1

/* Counters of items may overshoot, so this leaves them room. */
#define FINGER_MAX_NODES ((uint32) PG_INT32_MAX)

/* The nodes of one key. */
typedef struct FingerGraph
{
	FingerId first;
	uint32 rows;
} FingerGraph;

/*
 * A slot follows, and then the projection of its vector.  Once the graph is
 * finished, and if the index gets other codes, a list of its edges and the
 * index's projection replace both from the slot's groups on.
 */
typedef struct FingerNode
{
	FingerKey key;
	FingerGraph graph;
	ItemPointerData tid;
	bool linked;
	FingerId original;    /* on level 0, the node that this is a copy of, if any */
	FingerId cell;        /* the node on the next level up that it belongs to; see cells.h */
	FingerId first_child; /* of the nodes that belong to it */
	FingerId next_child;
} FingerNode;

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
typedef struct FingerNodesPlan
{
	FingerSpace space; /* its centre follows this struct */
	int degree;
	int ef_construction;
	int final_rank; /* the highest that the index may get */
	uint64 seed;    /* of random bases */
	uint32 count;   /* of nodes */
	FingerRecordsPlan nodes;
	FingerRecordsPlan sequences;

	/* Written by the leader between tasks. */
	uint32 work;   /* the length of that sequence */
	uint32 placed; /* and of the other */
	BlockNumber first_extent;
} FingerNodesPlan;

/* One process's view. */
typedef struct FingerNodes
{
	FingerNodesPlan *plan;
	FingerModel model; /* of the slots here */
	FingerLayout layout;
	FingerRecords records;
	FingerRecords sequences;
} FingerNodes;

/* Fill in the plans of records, for as many as fit in "memory" bytes. */
extern void finger_nodes_fit(FingerNodesPlan *plan, size_t memory);
extern size_t finger_nodes_memory(const FingerNodesPlan *plan);

/* Set up nodes, which are yet to be loaded, in that much memory. */
extern void finger_nodes_create(FingerNodes *nodes, const FingerNodesPlan *plan, char *memory,
								bool shared);
extern void finger_nodes_attach(FingerNodes *nodes, char *memory);
extern void finger_nodes_close(FingerNodes *nodes);

/* Has the index come to the same codes as the slots here have? */
static inline bool
finger_nodes_have_codes_of(const FingerNodes *nodes, const FingerModel *model)
{
	return model->code == nodes->model.code && model->basis == nodes->model.basis &&
		   model->rank == nodes->model.rank;
}

/* The rows of a graph that reach a level. */
extern uint32 finger_level_rows(int degree, uint32 rows, int level);

/* The level of a graph that a row reaches. */
extern int finger_row_level(int degree, uint32 rows, uint32 row);

extern uint64 finger_graph_nodes(int degree, uint32 rows);
extern FingerId finger_graph_node(int degree, FingerGraph graph, int level, uint32 row);

extern FingerId finger_sequence_get(FingerNodes *nodes, FingerSequence sequence, uint32 i);
extern void finger_sequence_set(FingerNodes *nodes, FingerSequence sequence, uint32 i, FingerId id);

/* A copy of what precedes a node's slot. */
extern FingerNode finger_node_get(FingerNodes *nodes, FingerId id);

/* Where a node is if it is in memory.  Good only for prefetching. */
static inline const FingerNode *
finger_node_address(const FingerNodes *nodes, FingerId id)
{
	return (FingerNode *) ((char *) finger_record_line(&nodes->records, id) + FINGER_LINE_HEADER);
}

static inline const FingerNode *
finger_node_read(FingerNodes *nodes, FingerId id)
{
	return finger_record_read(&nodes->records, id);
}

static inline void
finger_node_end_read(FingerNodes *nodes, FingerId id)
{
	finger_record_end_read(&nodes->records, id);
}

static inline FingerNode *
finger_node_write(FingerNodes *nodes, FingerId id)
{
	return finger_record_write(&nodes->records, id, false);
}

static inline void
finger_node_end_write(FingerNodes *nodes, FingerId id)
{
	finger_record_end_write(&nodes->records, id);
}

/* Like strchr, these drop the const of their argument. */

static inline FingerSlot *
finger_node_slot(const FingerNode *node)
{
	return (FingerSlot *) (node + 1);
}

static inline FingerVector *
finger_node_vector(const FingerNodes *nodes, const FingerNode *node)
{
	return finger_slot_vector(&nodes->layout, finger_node_slot(node));
}

static inline int16 *
finger_node_projection(const FingerNodes *nodes, const FingerNode *node)
{
	return (int16 *) ((char *) finger_node_slot(node) + nodes->layout.slot_size);
}

/* "degree" edges, the gaps last. */
static inline FingerListedEdge *
finger_node_edge_list(const FingerNodes *nodes, const FingerNode *node)
{
	return (FingerListedEdge *) ((char *) finger_node_slot(node) + nodes->layout.groups_offset);
}

static inline int16 *
finger_node_final_projection(const FingerNodes *nodes, const FingerNode *node)
{
	return (int16 *) (finger_node_edge_list(nodes, node) + nodes->layout.degree);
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

#endif /* FINGER_NODES_H */
