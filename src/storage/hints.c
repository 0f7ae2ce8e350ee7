/*
 * hints.c
 *	  Remembering which buffer held each block.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"
#include "port/pg_bitutils.h"
#include "storage/buf_internals.h"

#include "compat.h"
#include "storage/disk.h"
#include "storage/hints.h"
#include "storage/page.h"

/* At most 1 MB for each index that a backend has searched. */
#define MAX_HINTS (1 << 18)

/*
 * ReadRecentBuffer does not raise the usage count, so one pin in this many
 * goes the long way, and after a wrong hint, which is a sign that buffers are
 * being evicted, so do the next few.
 */
#define USAGE_PERIOD 64
#define DISTRUST_PINS 16

void
finger_hints_resize(FingerHints *hints, Relation rel, BlockNumber blocks)
{
	uint32 size = pg_nextpower2_32(Min(Max(blocks, 1), Min(NBuffers, MAX_HINTS)));
	Buffer *old = hints->buffers;

	if (RelationUsesLocalBuffers(rel) || (old && size <= hints->mask + 1))
		return;
	hints->buffers = MemoryContextAllocZero(hints->context, size * sizeof(Buffer));
	hints->mask = size - 1;
	if (old)
		pfree(old);
}

static inline Buffer
hinted_buffer(const FingerHints *hints, BlockNumber block)
{
	if (!hints->buffers || hints->distrust > 0)
		return InvalidBuffer;
	return hints->buffers[block & hints->mask];
}

void
finger_prefetch_payload(Buffer buffer, size_t offset, size_t size)
{
	finger_prefetch(finger_page_data(BufferGetPage(buffer)) + offset, size);
}

bool
finger_hints_prefetch(FingerHints *hints, BlockNumber block, size_t offset, size_t size)
{
	Buffer buffer = hinted_buffer(hints, block);

	if (BufferIsValid(buffer))
	{
		__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
		finger_prefetch_payload(buffer, offset, size);
		return true;
	}

	/* A pin could mean a wait, while the reads that should follow are not started. */
	return finger_disk_is_slow();
}

Buffer
finger_hints_pin(FingerHints *hints, Relation rel, BlockNumber block)
{
	Buffer buffer = hinted_buffer(hints, block);
	bool long_way = ++hints->turn % USAGE_PERIOD == 0;

	/* Nor does ReadRecentBuffer charge VACUUM's cost. */
	if (BufferIsValid(buffer) && !long_way && !VacuumCostActive)
	{
		if (ReadRecentBuffer(finger_relation_locator(rel), MAIN_FORKNUM, block, buffer))
		{
			pgstat_count_buffer_read(rel);
			pgstat_count_buffer_hit(rel);
			finger_disk_spared();
			return buffer;
		}
		hints->distrust = DISTRUST_PINS;
	}
	else if (hints->distrust > 0)
		hints->distrust--;

	buffer = finger_disk_read(rel, block, NULL);
	if (hints->buffers)
		hints->buffers[block & hints->mask] = buffer;
	return buffer;
}
