/*
 * disk.h
 *	  Keeping many reads in flight, on every version and I/O method.
 *
 * Callers *announce* the pages that they will want, and later read them as usual.  An
 * announcement never changes what a caller does, only how long it waits.
 */
#ifndef FINGER_DISK_H
#define FINGER_DISK_H

#include "executor/instrument.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

/* How many scattered reads a process tries to keep in flight. */
#define FINGER_IN_FLIGHT 32

/* Of this backend. */
typedef struct FingerDisk
{
	int credit;  /* pins to go before the disk is taken to be quick again */
	int untimed; /* pins to go before the next is timed */
	bool missed; /* the last pin that was watched had to read */
} FingerDisk;

extern FingerDisk finger_disk;

/* Is it worth a system call to announce a page? */
static inline bool
finger_disk_is_slow(void)
{
	return unlikely(finger_disk.credit > 0) && effective_io_concurrency > 0;
}

/* Tell of a pin that has found its page in a buffer. */
static inline void
finger_disk_spared(void)
{
	finger_disk.credit -= finger_disk.credit > 0;
}

/* Tell of reads that began at that time and have just ended. */
extern void finger_disk_took(instr_time start, int64 reads);

/* Learns from some work that may read pages how slow the disk is. */
typedef struct FingerWatch
{
	int64 reads;
	int64 writes;
	bool timed;
	instr_time start;
} FingerWatch;

extern void finger_watch_start(FingerWatch *watch);
extern void finger_watch_stop(const FingerWatch *watch);

/* ReadBufferExtended, under a watch. */
extern Buffer finger_disk_read(Relation rel, BlockNumber block, BufferAccessStrategy strategy);

/*
 * Start to read those of some consecutive pages that have no buffer.  The pages must exist.
 * Call with no page locked.  No pin is kept, and a damaged or unreadable page raises its error
 * only if somebody goes on to read it.
 */
extern void finger_disk_announce(Relation rel, BlockNumber first, int count);

/* Reading ahead of a pass in block order.  All zeros at its start. */
typedef struct FingerStream
{
	BlockNumber announced; /* all before this one */
} FingerStream;

/* Call before a block is read, with no page locked. */
extern void finger_stream_advance(FingerStream *stream, Relation rel, BlockNumber block,
								  BlockNumber end, BufferAccessStrategy strategy);

#endif /* FINGER_DISK_H */
