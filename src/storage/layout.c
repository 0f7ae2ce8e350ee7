/*
 * layout.c
 *	  Where things lie in a slot, and slots in an extent.
 */
#include "postgres.h"

#include <float.h>

#include "port/pg_bitutils.h"

#include "storage/layout.h"

/*
 * These three are part of the page format: the layout of an existing index is derived from
 * them again each time that it is opened.  The constants after them only steer new indexes.
 */
#define MIN_INLINE_TIDS 4
#define MAX_INLINE_TIDS 16
#define MAX_COPIES_TIDS 1024 /* with the header, these lie on at most four pages */

StaticAssertDecl(MIN_INLINE_TIDS == 4 && MAX_INLINE_TIDS == 16 && MAX_COPIES_TIDS == 1024 &&
					 FINGER_LANES == 16 && sizeof(ItemPointerData) == 6,
				 "the size of a slot changed on disk");

/* Longer extents save little, and most of their slots straddle two pages. */
#define USUAL_EXTENT_PAGES 4

#define USUAL_GEOMETRY ((FingerGeometry){32, 0})

/* The part of an extent that may go unused in an index that was asked to be small. */
#define COMPACT_WASTE 0.05

/* With int8 vectors, the part of the usual budget that a row and its codes may cost. */
#define INT8_BUDGET 0.7

bool
finger_layout_init(FingerLayout *layout, const FingerModel *model, FingerGeometry geometry,
				   int extent_pages)
{
	size_t extent_size = extent_pages * FINGER_PAGE_BYTES;
	size_t vector_size = finger_vector_size(&model->space);
	size_t key_size = geometry.keys > 0 ? sizeof(FingerKey) : 0;
	size_t fixed;
	size_t tids_size = MIN_INLINE_TIDS * sizeof(ItemPointerData);

	layout->degree = geometry.degree;
	layout->groups = (geometry.degree + FINGER_LANES - 1) / FINGER_LANES;
	layout->bare_edges = !finger_has_codes(model);
	layout->group_size = finger_group_size(model);
	fixed =
		TYPEALIGN(8, sizeof(FingerSlot) + key_size + vector_size + finger_direction_size(model) +
						 (size_t) layout->groups * layout->group_size);

	layout->extent_pages = extent_pages;
	layout->extent_slots = (int) (extent_size / (fixed + tids_size));
	if (layout->extent_slots == 0)
		return false;
	layout->id_shift = (int) pg_ceil_log2_32(layout->extent_slots);

	/* What the extent has to spare goes to TIDs. */
	tids_size = TYPEALIGN_DOWN(8, Min(extent_size / layout->extent_slots - fixed,
									  MAX_INLINE_TIDS * sizeof(ItemPointerData)));
	layout->inline_tids = (int) (tids_size / sizeof(ItemPointerData));
	layout->slot_size = fixed + tids_size;
	layout->key_offset = key_size > 0 ? sizeof(FingerSlot) + tids_size : 0;
	layout->vector_offset = sizeof(FingerSlot) + tids_size + key_size;
	layout->direction_offset = layout->vector_offset + vector_size;
	layout->groups_offset = layout->direction_offset + finger_direction_size(model);
	layout->copies_tids = (int) Min(
		(layout->slot_size - layout->groups_offset) / sizeof(ItemPointerData), MAX_COPIES_TIDS);
	return true;
}

uint32
finger_slot_size_bound(const FingerLayout *layout)
{
	size_t tids_size =
		(layout->key_offset ? layout->key_offset : layout->vector_offset) - sizeof(FingerSlot);

	return layout->slot_size - tids_size + MAX_INLINE_TIDS * sizeof(ItemPointerData);
}

/*
 * The bytes that a row may cost.  The yardstick is an HNSW index without
 * codes, whose pages hold whole rows of floats with their neighbour lists.
 * Short vectors may cost half as much again, since edges outweigh them.
 */
static double
row_budget(int dims)
{
	size_t plain = TYPEALIGN(8, dims * sizeof(float)) + 288;
	size_t per_page = FINGER_PAGE_BYTES / plain;
	double bytes = per_page > 0 ? (double) BLCKSZ / (double) per_page : (double) plain;

	return 0.99 * (dims < 768 ? 1.5 * bytes : bytes);
}

/* The bytes that a row costs, its share of the upper levels included. */
static double
row_cost(const FingerModel *model, FingerGeometry geometry, int extent_pages)
{
	FingerLayout layout;

	if (!finger_layout_init(&layout, model, geometry, extent_pages))
		return DBL_MAX;
	return (double) extent_pages * BLCKSZ / layout.extent_slots * geometry.degree /
		   (geometry.degree - 1);
}

/* The shortest extent that wastes little, or else the one that wastes least. */
static int
compact_extent_pages(const FingerModel *model, FingerGeometry geometry)
{
	double least_waste = 1;
	int best = 0;

	for (int pages = 1; (pages <= USUAL_EXTENT_PAGES || best == 0) && least_waste > COMPACT_WASTE;
		 pages++)
	{
		FingerLayout layout;
		double waste;

		if (!finger_layout_init(&layout, model, geometry, pages))
			continue;
		waste = 1 - (double) layout.extent_slots * layout.slot_size /
						(double) (pages * FINGER_PAGE_BYTES);
		if (waste < least_waste)
		{
			best = pages;
			least_waste = waste;
		}
	}
	return best;
}

/* A slot on one page is the quickest to read, so extents are as short as the budget allows. */
int
finger_choose_extent_pages(const FingerModel *model, FingerGeometry geometry)
{
	double budget = row_budget(model->space.dims);
	double best_cost = DBL_MAX;
	int best = 0;

	if (model->space.precision == FINGER_INT8 || model->space.precision == FINGER_BIT ||
		!finger_has_codes(model))
		return compact_extent_pages(model, geometry);
	for (int pages = 1; pages <= USUAL_EXTENT_PAGES || best == 0; pages++)
	{
		double cost = row_cost(model, geometry, pages);

		if (cost <= budget)
			return pages;
		if (cost < 0.85 * best_cost)
		{
			best = pages;
			best_cost = cost;
		}
	}
	Assert(best <= FINGER_MAX_EXTENT_PAGES);
	return best;
}

int
finger_affordable_rank(const FingerModel *model)
{
	FingerModel trial = *model;
	int dims = model->space.dims;
	double budget = row_budget(dims);

	if (!finger_has_codes(model))
		return 0;
	if (model->code == FINGER_CODE_INT8)
		return Min(TYPEALIGN(FINGER_INT8_RANK_STEP, dims), FINGER_MAX_INT8_RANK / 2);

	/* Even the shortest codes are several times the size of the usual bit string. */
	if (model->space.precision == FINGER_BIT)
		return FINGER_SIGN_RANK_STEP;

	/* The rank is that of the usual options, so more edges or finer vectors do not lower it. */
	if (model->space.precision == FINGER_INT8)
		budget *= INT8_BUDGET;
	else
		trial.space.precision = FINGER_INT16;
	for (trial.rank = Min(TYPEALIGN(FINGER_SIGN_RANK_STEP, dims), FINGER_MAX_RANK);
		 trial.rank > FINGER_SIGN_RANK_STEP; trial.rank -= FINGER_SIGN_RANK_STEP)
		if (row_cost(&trial, USUAL_GEOMETRY, finger_choose_extent_pages(&trial, USUAL_GEOMETRY)) <=
			budget)
			break;
	return trial.rank;
}

void
finger_edge_clear(const FingerLayout *layout, FingerSlot *slot, int edge)
{
	finger_edge_set_target(layout, slot, edge, FINGER_NO_ID);
	finger_edge_set_flags(layout, slot, edge, 0);
}

void
finger_edge_set(const FingerModel *model, const FingerLayout *layout, FingerSlot *slot,
				const float *projection, int edge, FingerId target, FingerEnd to, int flags)
{
	FingerEnd from = {finger_slot_vector(layout, slot), projection};

	finger_edge_set_target(layout, slot, edge, target);
	finger_edge_encode(model, finger_edge_group(layout, slot, edge), edge % FINGER_LANES, from, to);
	finger_edge_set_flags(layout, slot, edge, flags);
}

int
finger_edge_find(const FingerLayout *layout, const FingerSlot *slot, FingerId target)
{
	for (int first = 0; first < layout->degree; first += FINGER_LANES)
	{
		const FingerId *targets = finger_group_targets(finger_edge_group(layout, slot, first));

		for (int lane = 0; lane < FINGER_LANES; lane++)
			if (targets[lane] == target)
				return first + lane < layout->degree ? first + lane : -1;
	}
	return -1;
}

void
finger_node_init(const FingerModel *model, const FingerLayout *layout, FingerSlot *slot, int level,
				 FingerEnd end)
{
	memset(slot, 0, layout->slot_size);
	slot->kind = FINGER_SLOT_NODE;
	slot->level = level;
	memcpy(finger_slot_vector(layout, slot), end.vector, finger_vector_size(&model->space));
	if (model->code == FINGER_CODE_INT8)
		finger_direction_store(model, end.projection, finger_slot_direction(layout, slot));
}
