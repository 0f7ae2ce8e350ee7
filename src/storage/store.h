/*
 * store.h
 *	  Where the search and the linker fetch and change nodes.
 *
 * A store is either the pages of an index (storage/slot.c) or the drafts of a build
 * (construct/drafts.c).  A process locks one slot at a time.
 */
#ifndef FINGER_STORE_H
#define FINGER_STORE_H

#include "storage/hints.h"
#include "storage/layout.h"

/* A slot that is in hand.  All but the id is about its pages, if it has any. */
typedef struct FingerHold
{
	FingerId id;
	BlockNumber block; /* the first */
	int part;          /* its position in the extent */
	int pages;
	uint32 offset; /* in its payload */
	int pinned;    /* how many of the pages are */
	Buffer buffers[FINGER_MAX_EXTENT_PAGES];
} FingerHold;

typedef struct FingerStoreMethods
{
	/* As the functions of the same names below. */
	void (*expect)(void *owner, FingerHold *hold, size_t size);
	const FingerSlot *(*lock)(void *owner, FingerHold *hold, FingerSlot *scratch);
	void (*release)(void *owner, FingerHold *hold);
	FingerSlot *(*edit)(void *owner, FingerHold *hold, FingerSlot *scratch);
	void (*commit)(void *owner, FingerHold *hold, const FingerSlot *slot);

	/* All ids that exist now are below this. */
	uint64 (*id_limit)(void *owner);

	/* Only if the store keeps the projections of its nodes: start to fetch one, and get it. */
	void (*expect_projection)(void *owner, FingerId id);
	void (*load_projection)(void *owner, FingerId id, float *projection);
} FingerStoreMethods;

typedef struct FingerStore
{
	const FingerStoreMethods *methods;
	void *owner;
	Relation rel; /* to blame for damage */
	const FingerModel *model;
	const FingerLayout *layout;
	const FingerHints *hints; /* NULL for drafts */

	/* The nodes are a build's: none ever dies, and an edge costs no page. */
	bool drafts;

	/* If all are in memory, slot "id" stays at resident + id * stride, and is read without a lock.
	 */
	const char *resident;
	size_t stride;
} FingerStore;

/* Take a slot in hand, and start to fetch its first "size" bytes.  Lock and release must follow. */
static inline void
finger_store_expect(const FingerStore *store, FingerId id, FingerHold *hold, size_t size)
{
	hold->id = id;
	if (!store->resident)
		store->methods->expect(store->owner, hold, size);
	else if (size > 0)
		finger_prefetch(store->resident + id * store->stride, size);
}

/* Lock a slot for reading.  The result may be a copy in "scratch". */
static inline const FingerSlot *
finger_store_lock(const FingerStore *store, FingerHold *hold, FingerSlot *scratch)
{
	if (store->resident)
		return (const FingerSlot *) (store->resident + hold->id * store->stride);
	return store->methods->lock(store->owner, hold, scratch);
}

/* Both steps. */
static inline const FingerSlot *
finger_store_read(const FingerStore *store, FingerId id, FingerHold *hold, FingerSlot *scratch)
{
	finger_store_expect(store, id, hold, 0);
	return finger_store_lock(store, hold, scratch);
}

static inline void
finger_store_release(const FingerStore *store, FingerHold *hold)
{
	if (!store->resident)
		store->methods->release(store->owner, hold);
}

/* Lock a slot exclusively.  The result, which may be a copy in "scratch", is to be changed. */
static inline FingerSlot *
finger_store_edit(const FingerStore *store, FingerId id, FingerHold *hold, FingerSlot *scratch)
{
	hold->id = id;
	return store->methods->edit(store->owner, hold, scratch);
}

/* End an edit.  With NULL for the slot, whatever has been changed need not be stored. */
static inline void
finger_store_commit(const FingerStore *store, FingerHold *hold, const FingerSlot *slot)
{
	store->methods->commit(store->owner, hold, slot);
}

#endif /* FINGER_STORE_H */
