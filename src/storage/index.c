/*
 * index.c
 *	  An open index: its metapage, and what the backend caches of it.
 *
 * rd_amcache will not do for the cache, since any invalidation frees it, even
 * under a running scan.  rd_indexcxt lasts while the index is open, so the
 * cache lives there and is found through a table of our own.  It is right for
 * as long as the metapage has the same shape, whose checksum covers the model.
 */
#include "postgres.h"

#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "storage/index.h"

typedef struct CacheEntry
{
	Relation rel;
	FingerCache *cache;
} CacheEntry;

typedef struct CacheCallback
{
	MemoryContextCallback callback;
	Relation rel;
} CacheCallback;

static HTAB *caches;

static void
forget_cache(void *arg)
{
	hash_search(caches, &((CacheCallback *) arg)->rel, HASH_REMOVE, NULL);
}

static FingerCache *
load_cache(Relation rel, const FingerShape *shape)
{
	/* A child of the current context until it is whole, so that an error frees it. */
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger model", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerCache *cache = palloc0(sizeof(FingerCache));
	CacheCallback *callback = palloc0(sizeof(CacheCallback));
	CacheEntry *entry;

	cache->context = context;
	cache->shape = *shape;
	cache->hints.context = context;
	finger_model_read(rel, shape, &cache->model, &cache->layout);
	MemoryContextSwitchTo(caller);

	entry = hash_search(caches, &rel, HASH_FIND, NULL);
	if (entry)
		MemoryContextDelete(entry->cache->context);
	entry = hash_search(caches, &rel, HASH_ENTER, NULL);
	entry->cache = cache;

	callback->callback.func = forget_cache;
	callback->callback.arg = callback;
	callback->rel = rel;
	MemoryContextRegisterResetCallback(context, &callback->callback);
	MemoryContextSetParent(context, rel->rd_indexcxt);
	return cache;
}

static FingerCache *
find_cache(Relation rel, const FingerShape *shape)
{
	CacheEntry *entry;

	if (!caches)
	{
		HASHCTL control = {.keysize = sizeof(Relation), .entrysize = sizeof(CacheEntry)};

		caches = hash_create("finger models", 16, &control, HASH_ELEM | HASH_BLOBS);
	}
	entry = hash_search(caches, &rel, HASH_FIND, NULL);

	/* The shape has no padding, and damage to any byte of it should be noticed. */
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison,cert-exp42-c,cert-flp37-c) */
	if (entry && memcmp(&entry->cache->shape, shape, sizeof(*shape)) == 0)
		return entry->cache;
	return load_cache(rel, shape);
}

bool
finger_index_open(FingerIndex *index, Relation rel)
{
	Buffer buffer;

	*index = (FingerIndex){.file = {.rel = rel}};
	buffer = finger_meta_lock(rel, BUFFER_LOCK_SHARE, &index->meta);
	index->opened_at = BufferGetLSNAtomic(buffer);
	UnlockReleaseBuffer(buffer);
	if (!finger_meta_has_shape(&index->meta))
		return false;

	index->cache = find_cache(rel, &index->meta.shape);

	/* A calibration only steers, so it may change under a scan that is running. */
	index->cache->model.calibration = finger_calibration_is_usable(&index->meta.refit)
										  ? index->meta.refit
										  : index->meta.shape.calibration;
	index->model = &index->cache->model;
	index->layout = &index->cache->layout;
	if (index->cache->blocks == 0)
		finger_index_blocks(index);
	return true;
}

BlockNumber
finger_index_blocks(FingerIndex *index)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index->file.rel);

	if (index->cache)
	{
		index->cache->blocks = blocks;
		finger_hints_resize(&index->cache->hints, index->file.rel, blocks);
	}
	return blocks;
}
