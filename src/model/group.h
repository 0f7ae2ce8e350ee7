/*
 * group.h
 *	  How a group of edges is laid out.
 *
 * kernel/kernel.h declares the fields, since the kernels read them.  All other code
 * goes through this file.
 */
#ifndef FINGER_GROUP_H
#define FINGER_GROUP_H

#include "model/model.h"

/*
 * A group of bare edges ends after "along", which holds the root of each one's
 * link distance, with its flags in place of the sign and the last bit.  This is
 * part of the page format.
 */
#define FINGER_BARE_GROUP_SIZE offsetof(FingerEdgeGroup, across)
#define FINGER_BARE_CORE 0x0001
#define FINGER_BARE_ANCHOR 0x8000
#define FINGER_BARE_FLAGS (FINGER_BARE_CORE | FINGER_BARE_ANCHOR)

_Static_assert(offsetof(FingerEdgeGroup, codes) == 164 && FINGER_BARE_GROUP_SIZE == 96,
			   "FingerEdgeGroup changed on disk");

/* The flags of an edge. */
#define FINGER_EDGE_CORE 1
#define FINGER_EDGE_ANCHOR 2

/* The edges of a group that have some property, a bit for each lane. */
typedef uint32_t FingerLanes;

/* An edge, or any other vector from a node, as its parts along the node's direction and across it.
 */
typedef struct FingerSplit
{
	double along;
	double across;
} FingerSplit;

static inline size_t
finger_code_size(const FingerModel *model)
{
	return model->code == FINGER_CODE_SIGN ? model->rank / 8 : model->rank;
}

static inline size_t
finger_group_size(const FingerModel *model)
{
	if (!finger_has_codes(model))
		return FINGER_BARE_GROUP_SIZE;
	return sizeof(FingerEdgeGroup) + FINGER_LANES * finger_code_size(model);
}

/* FINGER_LANES of them; 0 is a gap. */
static inline const uint32_t *
finger_group_targets(const FingerEdgeGroup *group)
{
	return group->target;
}

static inline void
finger_group_set_target(FingerEdgeGroup *group, int lane, uint32_t target)
{
	group->target[lane] = target;
}

static inline FingerLanes
finger_group_used(const FingerEdgeGroup *group)
{
	FingerLanes used = 0;

	for (int lane = 0; lane < FINGER_LANES; lane++)
		used |= (FingerLanes) (group->target[lane] != 0) << lane;
	return used;
}

/* The edges that have one of the flags. */
static inline FingerLanes
finger_group_flagged(const FingerEdgeGroup *group, bool bare, int flag)
{
	int bit = flag == FINGER_EDGE_CORE ? FINGER_BARE_CORE : FINGER_BARE_ANCHOR;
	FingerLanes lanes = 0;

	if (!bare)
		return flag == FINGER_EDGE_CORE ? group->core : group->anchor;
	for (int lane = 0; lane < FINGER_LANES; lane++)
		lanes |= (FingerLanes) ((group->along[lane] & bit) != 0) << lane;
	return lanes;
}

static inline int
finger_group_flags(const FingerEdgeGroup *group, bool bare, int lane)
{
	if (bare)
		return (group->along[lane] & FINGER_BARE_CORE ? FINGER_EDGE_CORE : 0) +
			   (group->along[lane] & FINGER_BARE_ANCHOR ? FINGER_EDGE_ANCHOR : 0);
	return (group->core >> lane & 1) * FINGER_EDGE_CORE +
		   (group->anchor >> lane & 1) * FINGER_EDGE_ANCHOR;
}

static inline void
finger_group_set_flags(FingerEdgeGroup *group, bool bare, int lane, int flags)
{
	uint16_t bit = 1 << lane;

	if (bare)
	{
		group->along[lane] = (group->along[lane] & ~FINGER_BARE_FLAGS) |
							 (flags & FINGER_EDGE_CORE ? FINGER_BARE_CORE : 0) |
							 (flags & FINGER_EDGE_ANCHOR ? FINGER_BARE_ANCHOR : 0);
		return;
	}
	group->core = (group->core & ~bit) | (flags & FINGER_EDGE_CORE ? bit : 0);
	group->anchor = (group->anchor & ~bit) | (flags & FINGER_EDGE_ANCHOR ? bit : 0);
}

/* Of an edge that has a code. */
static inline FingerSplit
finger_group_split(const FingerEdgeGroup *group, int lane)
{
	return (FingerSplit){finger_bfloat_value(group->along[lane]),
						 finger_bfloat_value(group->across[lane])};
}

static inline void
finger_group_set_code(FingerEdgeGroup *group, int lane, FingerSplit split, int16_t shadow,
					  const uint8_t *code, size_t size)
{
	group->along[lane] = finger_bfloat(split.along);
	group->across[lane] = finger_bfloat(split.across);
	group->shadow[lane] = shadow;
	for (size_t j = 0; j < size; j++)
		group->codes[j][lane] = code[j];
}

/* What finger_edge_encode has written of one edge, outside a group.  Its code follows. */
typedef struct FingerLoneEdge
{
	uint16_t along;
	uint16_t across;
	int16_t shadow;
	uint16_t unused;
} FingerLoneEdge;

static inline void
finger_group_get_edge(const FingerModel *model, const FingerEdgeGroup *group, int lane,
					  FingerLoneEdge *edge)
{
	edge->along = group->along[lane];
	if (!finger_has_codes(model))
		return;
	edge->across = group->across[lane];
	edge->shadow = group->shadow[lane];
	for (size_t j = 0; j < finger_code_size(model); j++)
		((uint8_t *) (edge + 1))[j] = group->codes[j][lane];
}

/* Set the edge's flags afterwards. */
static inline void
finger_group_put_edge(const FingerModel *model, FingerEdgeGroup *group, int lane,
					  const FingerLoneEdge *edge)
{
	group->along[lane] = edge->along;
	if (!finger_has_codes(model))
		return;
	group->across[lane] = edge->across;
	group->shadow[lane] = edge->shadow;
	for (size_t j = 0; j < finger_code_size(model); j++)
		group->codes[j][lane] = ((const uint8_t *) (edge + 1))[j];
}

/* The link distance that a bare edge spans. */
static inline double
finger_group_bare_length(const FingerEdgeGroup *group, int lane)
{
	double root = finger_bfloat_value(group->along[lane] & ~FINGER_BARE_FLAGS);

	return root * root;
}

static inline void
finger_group_set_bare_length(FingerEdgeGroup *group, int lane, double length)
{
	group->along[lane] = (group->along[lane] & FINGER_BARE_FLAGS) |
						 (finger_bfloat(sqrt(length)) & ~FINGER_BARE_FLAGS);
}

#endif /* FINGER_GROUP_H */
