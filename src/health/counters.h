/*
 * counters.h
 *	  What the searches of each index have done, over all sessions.
 */
#ifndef FINGER_COUNTERS_H
#define FINGER_COUNTERS_H

#include "datatype/timestamp.h"

/* In the order of the columns of finger_stat_indexes. */
typedef enum FingerCounter
{
	FINGER_SEARCHES,
	FINGER_NODE_READS,
	FINGER_PAGES_READ,
	FINGER_SWEEPS,
	FINGER_ROWS_REJECTED,
	FINGER_EXACT_SWITCHES,
	FINGER_COUNTERS
} FingerCounter;

typedef struct FingerTotals
{
	int64 counts[FINGER_COUNTERS];
	TimestampTz since; /* of the first count; 0 if there has been none */
} FingerTotals;

extern void finger_counters_init(void);

/*
 * Find the shared memory, with no buffer locked.  Returns false if this process can have
 * none for counters.  Until this has succeeded, its counts are dropped.
 */
extern bool finger_counters_attach(void);

/*
 * Count for an index of this database.  It takes a few instructions and cannot fail.
 * Other sessions see the count by the end of the transaction, however that ends.
 */
extern void finger_count(Oid index, FingerCounter counter, int64 amount);

/* A search has been given up for an exact plan. */
static inline void
finger_count_switch(Oid index)
{
	finger_count(index, FINGER_EXACT_SWITCHES, 1);
}

/* For rows that are rejected above the scan, which itself counts those that its judge rejects. */
static inline void
finger_count_rejected(Oid index, int64 rows)
{
	finger_count(index, FINGER_ROWS_REJECTED, rows);
}

/* These need finger_counters_attach to have returned true. */
extern FingerTotals finger_counters_read(Oid index);
extern void finger_counters_reset(void); /* of this database */
extern void finger_counters_forget_dropped(void);

#endif /* FINGER_COUNTERS_H */
