/*
 * nearest.c
 *	  The rows of the graph, nearest first: by search, then by a sweep.
 *
 * The search's window stays ahead of the rows that have gone out.  When it
 * grows to a fair part of the index, or the search runs out of graph or of
 * memory, the slots that it has not seen are read in block order and sorted
 * together with the rows that it had not yet returned.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "access/nearest.h"
#include "storage/rowlist.h"
#include "storage/testpoint.h"
#include "storage/walk.h"

/* Sweep when the window would hold more than this part of the index. */
#define SWEEP_SHARE 8

/* The window outgrows the rows that have gone out, by up to their number at this ef_search. */
#define DOUBLING_EF_SEARCH 200

/* What a search may use beyond work_mem, so that its least value does not force sweeps. */
#define SEARCH_ALLOWANCE ((size_t) 4 * 1024 * 1024)

typedef struct FingerFound
{
	double high;
	union
	{
		ItemPointerData tid;
		FingerId owner;
	};
} FingerFound;

/* The tag of a pending item. */
typedef enum Pending
{
	PENDING_FIRST_ROW, /* of a node */
	PENDING_ROW,
	PENDING_COPIES, /* a chain of copies, not read until its rows may be next */
} Pending;

static FingerFound *
add_pending(FingerNearest *nearest, FingerInterval distance, Pending kind)
{
	if (unlikely(nearest->nfound == nearest->found_capacity))
		nearest->found = finger_grow(nearest->found, &nearest->found_capacity, sizeof(FingerFound));
	finger_heap_push(&nearest->pending, (FingerItem){distance.low, nearest->nfound, kind});
	nearest->found[nearest->nfound].high = distance.high;
	return &nearest->found[nearest->nfound++];
}

/* Check the TIDs of a slot, and say whether it is to be returned. */
static bool
is_wanted(const FingerNearest *nearest, const FingerSlot *slot)
{
	const FingerLayout *layout = nearest->index->layout;
	ItemPointer tids = finger_slot_tids(layout, slot);
	ItemPointerData hidden = nearest->request.hidden;

	for (int i = 0; i < slot->ntids; i++)
	{
		finger_tid_verify(nearest->index->file.rel, finger_slot_block(layout, slot->self),
						  &tids[i]);
		if (unlikely(ItemPointerIsValid(&hidden)) && ItemPointerEquals(&tids[i], &hidden))
			return false;
	}
	return true;
}

static FingerInterval
slot_interval(const FingerNearest *nearest, const FingerSlot *slot, double distance)
{
	return finger_interval(&nearest->bounds, finger_slot_vector(nearest->index->layout, slot),
						   distance);
}

static void
add_rows(FingerNearest *nearest, const FingerSlot *slot, FingerInterval distance, Pending first)
{
	ItemPointer tids = finger_slot_tids(nearest->index->layout, slot);

	for (int i = 0; i < slot->ntids; i++)
		add_pending(nearest, distance, i == 0 ? first : PENDING_ROW)->tid = tids[i];
}

static bool
take_node(void *arg, const FingerSlot *slot, double distance)
{
	FingerNearest *nearest = arg;
	FingerInterval interval = slot_interval(nearest, slot, distance);

	if (!is_wanted(nearest, slot))
		return false;
	add_rows(nearest, slot, interval, PENDING_FIRST_ROW);
	if (slot->next != FINGER_NO_ID)
		add_pending(nearest, interval, PENDING_COPIES)->owner = slot->self;

	/* Such a node never counts as gone out, so keep the window ahead here. */
	nearest->nodes_out += slot->ntids == 0;
	return true;
}

static size_t
memory_left(const FingerNearest *nearest)
{
	size_t memory = (size_t) work_mem * 1024 + SEARCH_ALLOWANCE;
	size_t used = nearest->nfound * 2 * (sizeof(FingerFound) + sizeof(FingerItem));

	return memory > used ? memory - used : 0;
}

/*
 * Queue the rows of a node's chain.  The node's interval holds for all that our
 * snapshot sees.  Returns false if it is time to sweep.
 */
static bool
take_copies(FingerNearest *nearest, FingerId owner, FingerInterval distance)
{
	FingerSearch *search = &nearest->search;
	FingerSlot *slot = search->scratch;
	double steps = finger_index_slots(nearest->index);

	for (FingerId id = owner; id != FINGER_NO_ID; id = slot->next)
	{
		CHECK_FOR_INTERRUPTS();
		if (--steps < 0 || memory_left(nearest) == 0)
			return false;
		finger_slot_read(nearest->index, id, slot);
		search->reads++;

		if (id == owner)
		{
			if (!finger_slot_is_live(slot, 0))
				break;
		}
		else if (!finger_slot_is_copies(slot, owner))
			slot->next = owner; /* VACUUM has freed it since we read the link: start again */
		else if (finger_search_take(search, id) && is_wanted(nearest, slot))
			add_rows(nearest, slot, distance, PENDING_ROW);
	}
	return true;
}

static FingerHit
pending_hit(const FingerNearest *nearest, FingerItem item)
{
	const FingerFound *found = &nearest->found[item.value];

	return (FingerHit){{item.key, found->high}, found->tid};
}

static void
sweep_hit(FingerNearest *nearest, FingerHit hit)
{
	if (!(hit.distance.low > nearest->request.cutoff))
		finger_sweep_put(nearest->sweep, &hit);
}

/* What a search has used seldom goes back to the system, so the sort does with less. */
static int
sort_memory(void)
{
	size_t used = MemoryContextMemAllocated(CurrentMemoryContext, false) / 1024;

	return work_mem - (int) Min(used, (size_t) work_mem / 2);
}

static void
start_sweep(FingerNearest *nearest)
{
	int kilobytes = sort_memory();
	BufferAccessStrategy strategy = NULL;
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	if (nearest->searched)
		finger_search_shrink(&nearest->search);
	nearest->sweep = finger_sweep_begin(kilobytes);
	for (size_t i = 0; i < nearest->pending.count; i++)
		if (nearest->pending.items[i].tag != PENDING_COPIES)
			sweep_hit(nearest, pending_hit(nearest, nearest->pending.items[i]));
	if (nearest->found)
	{
		pfree(nearest->found);
		pfree(nearest->pending.items);
	}

	/* As a sequential scan does, keep a large index from flushing the cache. */
	if (nearest->index->cache->blocks > (BlockNumber) NBuffers / 4)
		strategy = GetAccessStrategy(BAS_BULKREAD);
	FINGER_TEST_POINT("sweep");
	finger_walk_begin(&walk, nearest->index, strategy, false);
	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		ItemPointer tids = finger_slot_tids(nearest->index->layout, slot);
		FingerInterval distance;

		if (slot->ntids == 0 || !is_wanted(nearest, slot) ||
			(nearest->searched && finger_search_has_taken(&nearest->search, id)))
			continue;
		nearest->swept++;
		distance = slot_interval(
			nearest, slot,
			finger_slot_distance(nearest->index, FINGER_GOAL_QUERY, &nearest->point, slot));
		for (int i = 0; i < slot->ntids; i++)
			sweep_hit(nearest, (FingerHit){distance, tids[i]});
	}
	finger_walk_end(&walk);
	finger_sweep_sort(nearest->sweep);
}

static bool
sweep_is_cheaper(FingerNearest *nearest, size_t window)
{
	if ((double) window * SWEEP_SHARE <= finger_index_slots(nearest->index))
		return false;
	finger_index_blocks(nearest->index);
	return (double) window * SWEEP_SHARE > finger_index_slots(nearest->index);
}

static size_t
wanted_window(const FingerNearest *nearest)
{
	size_t ef_search = nearest->request.ef_search;
	size_t out = nearest->nodes_out;
	size_t ahead = ef_search / 2 + out * Min(ef_search, DOUBLING_EF_SEARCH) / DOUBLING_EF_SEARCH;

	/* The next row and the one that bounds it must be in the window too. */
	return Max(ef_search, out + Max(ahead, 2));
}

/* Bring the search up to a window.  Returns false if it is time to sweep. */
static bool
search_to(FingerNearest *nearest, size_t window)
{
	FingerSearch *search = &nearest->search;

	search->memory_limit = memory_left(nearest);
	if (search->memory_limit < 65536 || sweep_is_cheaper(nearest, window))
		return false;
	finger_search_widen(search, window);
	return finger_search_run(search) && search->near.count >= search->window;
}

/*
 * Does the window end within rounding of this row?  Then the search has stopped
 * among ties, and those that it has not seen would all come late.
 */
static bool
ends_in_tie(const FingerNearest *nearest, FingerInterval distance)
{
	double reach = distance.high + (distance.high - distance.low);

	return !(finger_search_bound(&nearest->search) >
			 finger_value_to_distance(&nearest->bounds, reach));
}

/* Search until the top of the pending rows is fit to go.  Returns false if it is time to sweep. */
static bool
settle(FingerNearest *nearest)
{
	size_t window = wanted_window(nearest);

	while (search_to(nearest, window))
	{
		FingerItem top;

		CHECK_FOR_INTERRUPTS();
		if (nearest->pending.count == 0)
		{
			window = 2 * nearest->search.window;
			continue;
		}
		top = nearest->pending.items[0];
		if (top.tag == PENDING_COPIES)
		{
			FingerFound found = nearest->found[finger_heap_pop(&nearest->pending).value];

			if (!take_copies(nearest, found.owner, (FingerInterval){top.key, found.high}))
				break;
		}
		else if (ends_in_tie(nearest, pending_hit(nearest, top).distance))
			window = 2 * nearest->search.window;
		else
			return !(nearest->request.complete && top.key > nearest->request.cutoff);
	}
	return false;
}

void
finger_nearest_begin(FingerNearest *nearest, FingerIndex *index, const FingerRequest *request)
{
	const FingerSpace *space = &index->model->space;
	size_t window;

	*nearest = (FingerNearest){.index = index, .request = *request};
	finger_point_attach(space, &nearest->point, palloc(2 * sizeof(float) * space->width));
	finger_point_set(space, &nearest->point, request->query);
	finger_bounds_init(&nearest->bounds, space, &nearest->point,
					   space->metric == FINGER_COSINE ? finger_length(request->query, space->dims)
													  : 0,
					   request->single_sums);

	window = wanted_window(nearest);
	if (nearest->bounds.unbounded || sweep_is_cheaper(nearest, window))
	{
		start_sweep(nearest);
		return;
	}
	finger_search_init(&nearest->search, index, &nearest->point, FINGER_GOAL_QUERY,
					   request->method);
	nearest->searched = true;
	nearest->search.visitor = take_node;
	nearest->search.visitor_arg = nearest;
	nearest->search.trims = true;
	nearest->search.memory_limit = memory_left(nearest);
	FINGER_TEST_POINT("search");
	finger_search_descend(&nearest->search, 0, window);
}

bool
finger_nearest_next(FingerNearest *nearest, FingerHit *hit, double *next_low)
{
	FingerItem item;

	if (!nearest->sweep && !settle(nearest))
		start_sweep(nearest);
	if (nearest->sweep)
		return finger_sweep_get(nearest->sweep, hit, next_low);

	item = finger_heap_pop(&nearest->pending);
	nearest->nodes_out += item.tag == PENDING_FIRST_ROW;
	*hit = pending_hit(nearest, item);
	*next_low = nearest->pending.count > 0 ? nearest->pending.items[0].key : INFINITY;
	return !(item.key > nearest->request.cutoff);
}

void
finger_nearest_end(FingerNearest *nearest)
{
	if (nearest->sweep)
		finger_sweep_end(nearest->sweep);
	nearest->sweep = NULL;
}
