/*
 * counters.c
 *	  What the searches of each index have done, over all sessions.
 *
 * PostgreSQL's own statistics take an extension's counters only from 18 on, and only
 * from a preloaded library.  So the totals are in a table of our own.  Nothing tells a
 * library that is not preloaded of every dropped index and database, so the table has
 * a fixed size: an index hashes to one bucket, and takes the place of the entry that
 * has been idle for longest if the bucket is full.
 *
 * A process gathers the counts of one index at a time, and adds them to the table when
 * it turns to another or ends its transaction.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "storage/spin.h"
#include "utils/syscache.h"

#include "compat.h"
#include "health/counters.h"
#include "health/undo.h"

#define TABLE_NAME "finger counters"

/* With 4,000 indexes in use, the chance that any bucket overflows is one in a thousand. */
#define BUCKETS 1024
#define BUCKET_SIZE 16

typedef struct Tag
{
	Oid database;
	Oid index; /* InvalidOid in a free entry */
} Tag;

typedef struct Entry
{
	TimestampTz used; /* 0 in a free entry */
	FingerTotals totals;
} Entry;

typedef struct Bucket
{
	slock_t lock;
	Tag tags[BUCKET_SIZE];
	Entry entries[BUCKET_SIZE];
} Bucket;

#define TABLE_BYTES (BUCKETS * sizeof(Bucket))

static Bucket *table;

static Oid pending_index;
static int64 pending[FINGER_COUNTERS];

static shmem_request_hook_type next_request_hook;
static shmem_startup_hook_type next_startup_hook;

static Bucket *
lock_bucket(Tag tag)
{
	Bucket *bucket = &table[murmurhash32(tag.index ^ murmurhash32(tag.database)) % BUCKETS];

	SpinLockAcquire(&bucket->lock);
	return bucket;
}

/* Returns -1 if the bucket has no entry with that tag. */
static int
find_entry(const Bucket *bucket, Tag tag)
{
	for (int i = 0; i < BUCKET_SIZE; i++)
		if (bucket->tags[i].index == tag.index && bucket->tags[i].database == tag.database)
			return i;
	return -1;
}

static int
idlest_entry(const Bucket *bucket)
{
	int idlest = 0;

	for (int i = 1; i < BUCKET_SIZE; i++)
		if (bucket->entries[i].used < bucket->entries[idlest].used)
			idlest = i;
	return idlest;
}

static void
add_pending(void)
{
	Tag tag = {MyDatabaseId, pending_index};
	TimestampTz now = GetCurrentStatementStartTimestamp();
	Bucket *bucket = lock_bucket(tag);
	int i = find_entry(bucket, tag);

	if (i < 0)
	{
		i = idlest_entry(bucket);
		bucket->tags[i] = tag;
		bucket->entries[i].totals = (FingerTotals){.since = now};
	}
	bucket->entries[i].used = now;
	for (int counter = 0; counter < FINGER_COUNTERS; counter++)
		bucket->entries[i].totals.counts[counter] += pending[counter];
	SpinLockRelease(&bucket->lock);
}

static void
flush(void)
{
	if (!OidIsValid(pending_index))
		return;
	if (table)
		add_pending();
	pending_index = InvalidOid;
	memset(pending, 0, sizeof(pending));
}

static void
flush_at_end(XactEvent event, void *arg)
{
	flush();
}

void
finger_count(Oid index, FingerCounter counter, int64 amount)
{
	if (index != pending_index)
		flush();
	pending_index = index;
	pending[counter] += amount;
}

FingerTotals
finger_counters_read(Oid index)
{
	Tag tag = {MyDatabaseId, index};
	FingerTotals totals = {0};
	Bucket *bucket;
	int i;

	flush();
	bucket = lock_bucket(tag);
	i = find_entry(bucket, tag);
	if (i >= 0)
		totals = bucket->entries[i].totals;
	SpinLockRelease(&bucket->lock);
	return totals;
}

static void
forget(Tag tag)
{
	Bucket *bucket = lock_bucket(tag);
	int i = find_entry(bucket, tag);

	if (i >= 0)
	{
		bucket->tags[i] = (Tag){0};
		bucket->entries[i] = (Entry){0};
	}
	SpinLockRelease(&bucket->lock);
}

/* The test runs with no lock held. */
static void
forget_each(bool (*test)(Tag tag))
{
	for (Bucket *bucket = table; bucket < table + BUCKETS; bucket++)
	{
		Tag tags[BUCKET_SIZE];

		SpinLockAcquire(&bucket->lock);
		memcpy(tags, bucket->tags, sizeof(tags));
		SpinLockRelease(&bucket->lock);
		for (int i = 0; i < BUCKET_SIZE; i++)
			if (OidIsValid(tags[i].index) && test(tags[i]))
				forget(tags[i]);
	}
}

static bool
is_of_this_database(Tag tag)
{
	return tag.database == MyDatabaseId;
}

/* This takes an index that another session has yet to commit for dropped. */
static bool
is_dropped(Tag tag)
{
	return is_of_this_database(tag)
			   ? !SearchSysCacheExists1(INDEXRELID, ObjectIdGetDatum(tag.index))
			   : !SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(tag.database));
}

void
finger_counters_reset(void)
{
	flush();
	forget_each(is_of_this_database);
}

void
finger_counters_forget_dropped(void)
{
	forget_each(is_dropped);
}

static void
clear_table(void *memory)
{
	Bucket *buckets = memset(memory, 0, TABLE_BYTES);

	for (int i = 0; i < BUCKETS; i++)
		SpinLockInit(&buckets[i].lock);
}

static void
find_table(void *arg)
{
	table = finger_named_segment(TABLE_NAME, TABLE_BYTES, clear_table);
}

/* A search must not fail for want of dynamic shared memory, nor try again each time. */
bool
finger_counters_attach(void)
{
	static bool tried;

	if (FINGER_HAS_NAMED_SEGMENTS && !table && !tried)
	{
		finger_attempt(find_table, NULL, LOG);
		tried = true;
	}
	return table != NULL;
}

static void
request_table(void)
{
	if (next_request_hook)
		next_request_hook();
	RequestAddinShmemSpace(TABLE_BYTES);
}

static void
start_table(void)
{
	bool found;

	if (next_startup_hook)
		next_startup_hook();
	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	table = ShmemInitStruct(TABLE_NAME, TABLE_BYTES, &found);
	if (!found)
		clear_table(table);
	LWLockRelease(AddinShmemInitLock);
}

void
finger_counters_init(void)
{
	RegisterXactCallback(flush_at_end, NULL);
	if (!process_shared_preload_libraries_in_progress)
		return;
	next_request_hook = shmem_request_hook;
	shmem_request_hook = request_table;
	next_startup_hook = shmem_startup_hook;
	shmem_startup_hook = start_table;
}
