/*
 * direct.c
 *	  Reading ahead where the kernel has no cache to advise.
 *
 * A read is started and then left alone.  The I/O subsystem pins its buffers until it
 * ends, so our own pins are released at once, as they would be after an error.  Whoever
 * wants the page later waits for that read in ReadBuffer, and repeats it if it has failed.
 */
#include "postgres.h"

#include "storage/direct.h"

#if PG_VERSION_NUM >= 180000

#include "miscadmin.h"
#include "storage/aio.h"

/* The most reads of a backend that are in flight. */
#define OPERATIONS 64

/* A pass reads at most this part of shared_buffers ahead. */
#define ROOM_SHARE 16

/* The I/O subsystem writes a read's result into its operation, so these must not move. */
static ReadBuffersOperation operations[OPERATIONS];
static int operation_pages[OPERATIONS];
static unsigned started;
static unsigned finished;
static int pages_in_flight;

/* Waiting for the I/O itself, unlike WaitReadBuffers, raises no error if it has failed. */
static void
finish_oldest(void)
{
	PgAioWaitRef *reference = &operations[finished % OPERATIONS].io_wref;

	if (pgaio_wref_valid(reference))
		pgaio_wref_wait(reference);
	pages_in_flight -= operation_pages[finished++ % OPERATIONS];
}

void
finger_direct_start(Relation rel, BlockNumber first, int count, BufferAccessStrategy strategy)
{
	/* This backend's share of the buffers. */
	int most_pages = (int) GetPinLimit();

	while (count > 0 && most_pages > 0 && io_method != IOMETHOD_SYNC)
	{
		Buffer buffers[MAX_IO_COMBINE_LIMIT] = {InvalidBuffer};
		int pages = Min(Min(count, most_pages), io_combine_limit);
		int asked = pages;
		ReadBuffersOperation *operation = &operations[started % OPERATIONS];

		while (started - finished == OPERATIONS ||
			   (started != finished && pages_in_flight + pages > most_pages))
			finish_oldest();
		*operation = (ReadBuffersOperation){.rel = rel,
											.smgr = RelationGetSmgr(rel),
											.forknum = MAIN_FORKNUM,
											.strategy = strategy};
		if (StartReadBuffers(operation, buffers, first, &pages, 0))
		{
			operation_pages[started++ % OPERATIONS] = pages;
			pages_in_flight += pages;
		}

		/* A read that was cut short may have pinned a further buffer too. */
		for (int i = 0; i < asked; i++)
			if (BufferIsValid(buffers[i]))
				ReleaseBuffer(buffers[i]);
		first += pages;
		count -= pages;
	}
}

int
finger_direct_room(BufferAccessStrategy strategy)
{
	int room = NBuffers / ROOM_SHARE;

	return strategy ? Min(room, GetAccessStrategyBufferCount(strategy) / 2) : room;
}

#else

void
finger_direct_start(Relation rel, BlockNumber first, int count, BufferAccessStrategy strategy)
{
}

int
finger_direct_room(BufferAccessStrategy strategy)
{
	return 0;
}

#endif
