/*
 * hints.h
 *	  Remembering which buffer held each block.
 *
 * A search touches each page once, so much of its time would go to the buffer
 * mapping table and to waiting for memory.  A hint skips the one, and lets the
 * CPU fetch a slot before its page is pinned.  A wrong hint costs only time.
 */
#ifndef FINGER_HINTS_H
#define FINGER_HINTS_H

#include "storage/bufmgr.h"
#include "utils/rel.h"

typedef struct FingerHints
{
	MemoryContext context;
	Buffer *buffers; /* indexed by the low bits of the block number */
	uint32 mask;
	uint32 turn;
	int distrust; /* pins to go before hints are tried again */
} FingerHints;

/* Start fetching a block's hint. */
static inline void
finger_hints_expect(const FingerHints *hints, BlockNumber block)
{
	if (hints->buffers)
		__builtin_prefetch(&hints->buffers[block & hints->mask]);
}

/* Make room for an index of this many blocks. */
extern void finger_hints_resize(FingerHints *hints, Relation rel, BlockNumber blocks);

/*
 * Start to bring some of a block's payload closer, without waiting.  Returns
 * false if that takes a pin, and the caller should take one.
 */
extern bool finger_hints_prefetch(FingerHints *hints, BlockNumber block, size_t offset,
								  size_t size);

extern void finger_prefetch_payload(Buffer buffer, size_t offset, size_t size);

extern Buffer finger_hints_pin(FingerHints *hints, Relation rel, BlockNumber block);

#endif /* FINGER_HINTS_H */
