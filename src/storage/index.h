/*
 * index.h
 *	  An open index: its metapage, and what the backend caches of it.
 */
#ifndef FINGER_INDEX_H
#define FINGER_INDEX_H

#include "storage/hints.h"
#include "storage/meta.h"

/* Lives as long as the relation's cache entry, or until the index is rebuilt. */
typedef struct FingerCache
{
	MemoryContext context;
	FingerShape shape;
	FingerModel model;
	FingerLayout layout;
	BlockNumber blocks; /* the length of the index when we last looked */
	FingerHints hints;
} FingerCache;

/* Valid while the relation is open and locked. */
typedef struct FingerIndex
{
	FingerFile file;
	FingerMeta meta;      /* as last read */
	XLogRecPtr opened_at; /* the metapage's LSN when the index was opened */

	/* NULL until the index has had a vector */
	FingerCache *cache;
	const FingerModel *model;
	const FingerLayout *layout;
} FingerIndex;

/* Read the metapage.  Returns whether the index has a model. */
extern bool finger_index_open(FingerIndex *index, Relation rel);

/* The present length of the index. */
extern BlockNumber finger_index_blocks(FingerIndex *index);

/* Unlike the shape, this is known before there is a vector. */
static inline bool
finger_index_has_keys(const FingerIndex *index)
{
	return IndexRelationGetNumberOfKeyAttributes(index->file.rel) > 1;
}

/* About how many slots the index had at the last finger_index_blocks. */
static inline double
finger_index_slots(const FingerIndex *index)
{
	return (double) index->cache->blocks * index->layout->extent_slots /
		   index->layout->extent_pages;
}

#endif /* FINGER_INDEX_H */
