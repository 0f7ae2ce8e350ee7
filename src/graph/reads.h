/*
 * reads.h
 *	  The slots that a search has chosen and not yet read.
 *
 * They wait in a ring while the disk fetches them.  The first few are in hand, and on their
 * way into the CPU's cache.
 */
#ifndef FINGER_READS_H
#define FINGER_READS_H

#include "graph/frontier.h"
#include "graph/visited.h"
#include "storage/graph.h"

/* The most that are in hand. */
#define FINGER_PIPELINE 4

typedef struct FingerReads
{
	const FingerGraph *graph;
	size_t size; /* how much of a slot will be looked at */

	FingerItem items[FINGER_IN_FLIGHT]; /* estimates and ids */
	unsigned first;
	unsigned count;

	/* Those of the first items. */
	FingerHold holds[FINGER_PIPELINE];
	unsigned first_hold;
} FingerReads;

static inline void
finger_reads_init(FingerReads *reads, const FingerGraph *graph, size_t size)
{
	reads->graph = graph;
	reads->size = size;
	reads->first = reads->count = reads->first_hold = 0;
}

static inline FingerItem *
finger_reads_item(FingerReads *reads, unsigned position)
{
	return &reads->items[(reads->first + position) % FINGER_IN_FLIGHT];
}

static inline FingerHold *
finger_reads_oldest_hold(FingerReads *reads)
{
	return &reads->holds[reads->first_hold % FINGER_PIPELINE];
}

/* Is it worth announcing slots? */
static inline bool
finger_reads_announce(const FingerReads *reads)
{
	return finger_disk_is_slow() && reads->graph->index;
}

static inline void
finger_reads_hold(FingerReads *reads, unsigned position, FingerId id)
{
	finger_store_expect(&reads->graph->store, id,
						&reads->holds[(reads->first_hold + position) % FINGER_PIPELINE],
						reads->size);
}

/* There must be room. */
static inline void
finger_reads_add(FingerReads *reads, FingerId id, double estimate)
{
	if (finger_reads_announce(reads))
		finger_slot_announce(reads->graph->index, id);
	if (reads->count < FINGER_PIPELINE)
		finger_reads_hold(reads, reads->count, id);
	*finger_reads_item(reads, reads->count++) = (FingerItem){estimate, id, FINGER_PUT_OFF};
}

/* Drop the oldest, which has been read.  If this returns true, finger_reads_refill must follow. */
static inline bool
finger_reads_advance(FingerReads *reads)
{
	reads->first++;
	reads->first_hold++;
	return --reads->count >= FINGER_PIPELINE;
}

/*
 * Take the next slot in hand.  One whose estimate has come out of reach while it waited goes
 * back to the frontier, so a deep queue costs hardly more reads than a short one.
 */
extern void finger_reads_refill(FingerReads *reads, double reach, FingerVisited *visited,
								FingerHeap *frontier);

/* The least estimate, or infinity. */
extern double finger_reads_least(const FingerReads *reads);

/*
 * How many slots may be chosen before the first of them is read.  While a search is on its
 * way to the point, each read outdates the choices before it.  Later nearly all that seems
 * near enough is read anyway, so the queue grows with the reads of the level.  Its depth is the
 * same on any disk, so that an answer does not depend on what happens to be cached.
 */
static inline unsigned
finger_reads_depth(const FingerReads *reads, int level, FingerGoal goal, int64 done)
{
	if (level > 0)
		return 1;
	if (reads->graph->store.drafts)
		return FINGER_PIPELINE;

	/* A query may soon end, and leave the queue unread. */
	if (goal == FINGER_GOAL_QUERY)
		done /= 2;
	return Min(Max(done, FINGER_PIPELINE), FINGER_IN_FLIGHT);
}

#endif /* FINGER_READS_H */
