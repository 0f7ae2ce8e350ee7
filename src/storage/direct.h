/*
 * direct.h
 *	  Reading ahead where the kernel has no cache to advise.
 */
#ifndef FINGER_DIRECT_H
#define FINGER_DIRECT_H

#include "storage/bufmgr.h"
#include "storage/fd.h"
#include "utils/rel.h"

static inline bool
finger_io_is_direct(void)
{
#if PG_VERSION_NUM >= 160000
	return (io_direct_flags & IO_DIRECT_DATA) != 0;
#else
	return false;
#endif
}

/* Start to read pages that have no buffers into some.  Does nothing before PostgreSQL 18. */
extern void finger_direct_start(Relation rel, BlockNumber first, int count,
								BufferAccessStrategy strategy);

/* How many pages can be read ahead before the later ones would evict the earlier. */
extern int finger_direct_room(BufferAccessStrategy strategy);

#endif /* FINGER_DIRECT_H */
