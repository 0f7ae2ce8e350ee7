/*
 * layout.h
 *	  Where things lie in a slot, and slots in an extent.
 *
 * An extent is a run of pages whose payloads count as one array of slots.
 */
#ifndef FINGER_LAYOUT_H
#define FINGER_LAYOUT_H

#include "model/edge.h"
#include "storage/format.h"

#define FINGER_MAX_EXTENT_PAGES 24

/* What the size of a slot depends on, beside the model. */
typedef struct FingerGeometry
{
	int degree;
	int keys; /* columns before the vector */
} FingerGeometry;

typedef struct FingerLayout
{
	int degree;
	int groups;
	bool bare_edges;
	int inline_tids;   /* capacity of a node */
	int copies_tids;   /* capacity of a slot of copies */
	uint32 key_offset; /* 0 without key columns */
	uint32 vector_offset;
	uint32 direction_offset;
	uint32 groups_offset;
	uint32 group_size;
	uint32 slot_size;
	int extent_pages;
	int extent_slots;
	int id_shift;
} FingerLayout;

/* Returns false if no slot fits an extent of that many pages. */
extern bool finger_layout_init(FingerLayout *layout, const FingerModel *model,
							   FingerGeometry geometry, int extent_pages);

/* No slot is larger that differs from these only by a lower rank, or by its extent. */
extern uint32 finger_slot_size_bound(const FingerLayout *layout);

extern int finger_choose_extent_pages(const FingerModel *model, FingerGeometry geometry);

/* The highest rank that is chosen unasked.  Reads the model's space and code. */
extern int finger_affordable_rank(const FingerModel *model);

static inline FingerId
finger_make_id(const FingerLayout *layout, BlockNumber extent, int number)
{
	return extent << layout->id_shift | number;
}

static inline BlockNumber
finger_id_extent(const FingerLayout *layout, FingerId id)
{
	return id >> layout->id_shift;
}

static inline int
finger_id_number(const FingerLayout *layout, FingerId id)
{
	return (int) (id & ((1U << layout->id_shift) - 1));
}

static inline bool
finger_slot_has_edges(const FingerSlot *slot)
{
	return slot->kind == FINGER_SLOT_NODE || slot->kind == FINGER_SLOT_DEAD_NODE;
}

static inline bool
finger_slot_is_live(const FingerSlot *slot, int level)
{
	return slot->kind == FINGER_SLOT_NODE && slot->level == level;
}

/* Is or was the slot in this node's chain of copies? */
static inline bool
finger_slot_is_copies(const FingerSlot *slot, FingerId owner)
{
	return (slot->kind == FINGER_SLOT_COPIES || slot->kind == FINGER_SLOT_DEAD_COPIES) &&
		   slot->owner == owner;
}

static inline int
finger_slot_capacity(const FingerLayout *layout, const FingerSlot *slot)
{
	if (slot->kind == FINGER_SLOT_COPIES)
		return layout->copies_tids;
	return finger_slot_is_live(slot, 0) ? layout->inline_tids : 0;
}

/* Without key columns all slots have the key 0. */
static inline FingerKey
finger_slot_key(const FingerLayout *layout, const FingerSlot *slot)
{
	return layout->key_offset ? *(const FingerKey *) ((const char *) slot + layout->key_offset) : 0;
}

static inline void
finger_slot_set_key(const FingerLayout *layout, FingerSlot *slot, FingerKey key)
{
	if (layout->key_offset)
		*(FingerKey *) ((char *) slot + layout->key_offset) = key;
}

/* Like strchr, these drop the const of their argument. */

static inline ItemPointer
finger_slot_tids(const FingerLayout *layout, const FingerSlot *slot)
{
	return (ItemPointer) ((char *) slot + (slot->kind == FINGER_SLOT_COPIES ? layout->groups_offset
																			: sizeof(FingerSlot)));
}

static inline FingerVector *
finger_slot_vector(const FingerLayout *layout, const FingerSlot *slot)
{
	return (FingerVector *) ((char *) slot + layout->vector_offset);
}

static inline int16 *
finger_slot_direction(const FingerLayout *layout, const FingerSlot *slot)
{
	return (int16 *) ((char *) slot + layout->direction_offset);
}

static inline FingerEdgeGroup *
finger_slot_group(const FingerLayout *layout, const FingerSlot *slot, int group)
{
	return (FingerEdgeGroup *) ((char *) slot + layout->groups_offset +
								(size_t) group * layout->group_size);
}

/* A node's edges are numbered from 0 to degree - 1, and may have gaps. */

static inline FingerEdgeGroup *
finger_edge_group(const FingerLayout *layout, const FingerSlot *slot, int edge)
{
	return finger_slot_group(layout, slot, edge / FINGER_LANES);
}

static inline FingerId
finger_edge_target(const FingerLayout *layout, const FingerSlot *slot, int edge)
{
	return finger_group_targets(finger_edge_group(layout, slot, edge))[edge % FINGER_LANES];
}

static inline void
finger_edge_set_target(const FingerLayout *layout, FingerSlot *slot, int edge, FingerId target)
{
	finger_group_set_target(finger_edge_group(layout, slot, edge), edge % FINGER_LANES, target);
}

static inline int
finger_edge_flags(const FingerLayout *layout, const FingerSlot *slot, int edge)
{
	return finger_group_flags(finger_edge_group(layout, slot, edge), layout->bare_edges,
							  edge % FINGER_LANES);
}

static inline void
finger_edge_set_flags(const FingerLayout *layout, FingerSlot *slot, int edge, int flags)
{
	finger_group_set_flags(finger_edge_group(layout, slot, edge), layout->bare_edges,
						   edge % FINGER_LANES, flags);
}

static inline bool
finger_node_is_alone(const FingerLayout *layout, const FingerSlot *slot)
{
	for (int edge = 0; edge < layout->degree; edge++)
		if (finger_edge_target(layout, slot, edge) != FINGER_NO_ID)
			return false;
	return true;
}

extern void finger_edge_clear(const FingerLayout *layout, FingerSlot *slot, int edge);

/* Write a whole edge.  "projection" is that of the slot's own vector. */
extern void finger_edge_set(const FingerModel *model, const FingerLayout *layout, FingerSlot *slot,
							const float *projection, int edge, FingerId target, FingerEnd to,
							int flags);

/* The number of the edge to a target, or for FINGER_NO_ID of a gap; else -1. */
extern int finger_edge_find(const FingerLayout *layout, const FingerSlot *slot, FingerId target);

/* Make the image of a node that has no rows and no edges. */
extern void finger_node_init(const FingerModel *model, const FingerLayout *layout, FingerSlot *slot,
							 int level, FingerEnd end);

#endif /* FINGER_LAYOUT_H */
