/*
 * disk.c
 *	  Keeping many reads in flight, on every version and I/O method.
 *
 * To announce a page is to advise the kernel of it.  That takes no buffer and no pin, and
 * does not depend on io_method.  But the system call would slow down the pages that are in
 * the kernel's cache already, so it is made only while reads have lately been slow.
 */
#include "postgres.h"

#include "storage/buf_internals.h"

#include "compat.h"
#include "storage/direct.h"
#include "storage/disk.h"

/* Several times what a page from the kernel's cache takes, and less than any disk does. */
#define SLOW_MICROSECONDS 30

/* Announced pages arrive without a wait, so one slow read has to vouch for many pins. */
#define SLOW_CREDIT 256

/* A new backend is given the benefit of the doubt. */
#define FIRST_CREDIT 32

/* While the disk is quick, the clock is read for one pin in this many. */
#define TIMING_PERIOD 8

/* How far a pass reads ahead, in pages. */
#define RUN_PAGES 128

FingerDisk finger_disk = {FIRST_CREDIT};

static inline int64
pages_read(void)
{
	return pgBufferUsage.shared_blks_read + pgBufferUsage.local_blks_read;
}

static inline int64
pages_written(void)
{
	return pgBufferUsage.shared_blks_written + pgBufferUsage.local_blks_written;
}

void
finger_disk_took(instr_time start, int64 reads)
{
	instr_time duration;

	INSTR_TIME_SET_CURRENT(duration);
	INSTR_TIME_SUBTRACT(duration, start);
	if ((int64) INSTR_TIME_GET_MICROSEC(duration) > SLOW_MICROSECONDS * reads)
		finger_disk.credit = SLOW_CREDIT;
}

void
finger_watch_start(FingerWatch *watch)
{
	watch->reads = pages_read();
	watch->writes = pages_written();
	watch->timed = finger_disk.credit > 0 || finger_disk.untimed-- <= 0;
	if (watch->timed)
		INSTR_TIME_SET_CURRENT(watch->start);
}

void
finger_watch_stop(const FingerWatch *watch)
{
	int64 reads = pages_read() - watch->reads;

	/* The first read after some hits may be the first of many. */
	if (watch->timed)
		finger_disk.untimed = TIMING_PERIOD;
	else if (reads > 0 && !finger_disk.missed)
		finger_disk.untimed = 0;
	finger_disk.missed = reads > 0;
	finger_disk_spared();

	/* A read that had to write a dirty page first says nothing of how long reads take. */
	if (watch->timed && (reads > 0 || finger_io_is_direct()) && pages_written() == watch->writes)
		finger_disk_took(watch->start, Max(reads, 1));
}

Buffer
finger_disk_read(Relation rel, BlockNumber block, BufferAccessStrategy strategy)
{
	FingerWatch watch;
	Buffer buffer;

	finger_watch_start(&watch);
	buffer = ReadBufferExtended(rel, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
	finger_watch_stop(&watch);
	return buffer;
}

/* Also true while the page is being read into one. */
static bool
has_buffer(Relation rel, BlockNumber block)
{
	BufferTag tag;
	uint32 hash;
	int id;

	finger_init_buffer_tag(&tag, rel, block);
	hash = BufTableHashCode(&tag);
	LWLockAcquire(BufMappingPartitionLock(hash), LW_SHARED);
	id = BufTableLookup(&tag, hash);
	LWLockRelease(BufMappingPartitionLock(hash));
	return id >= 0;
}

/* PrefetchBuffer would make a request of each page. */
static void
announce(Relation rel, BlockNumber first, int count, BufferAccessStrategy strategy)
{
	BlockNumber end = first + count;

	if (RelationUsesLocalBuffers(rel))
	{
		for (; first < end; first++)
			PrefetchBuffer(rel, MAIN_FORKNUM, first);
		return;
	}
	while (first < end)
	{
		int missing = 0;

		while (first + missing < end && !has_buffer(rel, first + missing))
			missing++;
		if (missing > 0 && finger_io_is_direct())
			finger_direct_start(rel, first, missing, strategy);
		else if (missing > 0)
			finger_advise_kernel(rel, first, missing);
		first += missing + 1;
	}
}

void
finger_disk_announce(Relation rel, BlockNumber first, int count)
{
	announce(rel, first, count, NULL);
}

void
finger_stream_advance(FingerStream *stream, Relation rel, BlockNumber block, BlockNumber end,
					  BufferAccessStrategy strategy)
{
	BlockNumber first = Max(stream->announced, block);
	BlockNumber distance;

	if (!finger_disk_is_slow())
		return;
	distance = finger_io_is_direct() ? Min(finger_direct_room(strategy), RUN_PAGES) : RUN_PAGES;
	if (first - block > distance / 2 || first >= end)
		return;
	stream->announced = block + Min(distance, end - block);
	announce(rel, first, (int) (stream->announced - first), strategy);
}
