/*
 * dead.c
 *	  The rows that this backend's scans have found dead to every transaction.
 *
 * A B-tree marks such entries in its pages.  Slots have no room for a mark that earlier
 * releases would ignore, and only VACUUM may remove a TID, so each backend keeps its own.
 *
 * A dead row's TID can be used again only after VACUUM has removed it from the index, and
 * VACUUM sets the metapage's "unreclaimed" before it removes any.  So what a scan learns
 * holds for as long as the metapage has the LSN that it had, with that flag clear, when
 * the scan began.  That LSN names the era.  A rebuilt index has another.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "utils/hsearch.h"
#include "utils/rel.h"

#include "scan/dead.h"

/* With this many entries, about 4 MB, all are forgotten. */
#define MOST_ENTRIES 65536

#define ENTRY_ROWS 64

/* In place of a block: the entry is for a graph. */
#define GRAPH_ENTRY InvalidBlockNumber

/* In place of a part of block 0: the entry is for the index. */
#define INDEX_ENTRY PG_UINT64_MAX

typedef struct Tag
{
	Oid index;
	BlockNumber block;
	uint64 part; /* of the block's rows, or the graph's key */
} Tag;

typedef struct Entry
{
	Tag tag;
	XLogRecPtr era;
	uint64 rows; /* a bit for each, or for a graph their number */
} Entry;

static HTAB *entries;

/* NULL if there is none of this era. */
static Entry *
find_entry(const FingerDead *dead, BlockNumber block, uint64 part)
{
	Tag tag = {RelationGetRelid(dead->request->index.file.rel), block, part};
	Entry *entry = entries && !XLogRecPtrIsInvalid(dead->era)
					   ? hash_search(entries, &tag, HASH_FIND, NULL)
					   : NULL;

	return entry && entry->era == dead->era ? entry : NULL;
}

static Entry *
make_entry(const FingerDead *dead, BlockNumber block, uint64 part)
{
	Tag tag = {RelationGetRelid(dead->request->index.file.rel), block, part};
	HASHCTL control = {.keysize = sizeof(Tag), .entrysize = sizeof(Entry)};
	Entry *entry;
	bool found;

	if (entries && hash_get_num_entries(entries) >= MOST_ENTRIES)
	{
		hash_destroy(entries);
		entries = NULL;
	}
	if (!entries)
		entries = hash_create("finger dead rows", 256, &control, HASH_ELEM | HASH_BLOBS);
	entry = hash_search(entries, &tag, HASH_ENTER, &found);
	if (!found || entry->era != dead->era)
		*entry = (Entry){tag, dead->era, 0};
	return entry;
}

/* An index that writes no WAL has no eras.  A standby does not judge rows for the primary. */
void
finger_dead_begin(FingerDead *dead, const FingerRequest *request)
{
	const FingerIndex *index = &request->index;
	bool usable = index->model && !index->meta.unreclaimed && RelationNeedsWAL(index->file.rel) &&
				  !request->scan->xactStartedInRecovery;

	*dead = (FingerDead){request, usable ? index->opened_at : InvalidXLogRecPtr};
}

/* Returns false if the scan has several graphs. */
static bool
only_key(const FingerRequest *request, FingerKey *key)
{
	*key = request->keys.count == 1 ? request->keys.keys[0] : 0;
	return request->keys.count == 1 || !finger_index_has_keys(&request->index);
}

int64
finger_dead_in_the_way(const FingerDead *dead)
{
	FingerKey key;
	const Entry *entry = only_key(dead->request, &key) ? find_entry(dead, GRAPH_ENTRY, key) : NULL;

	return entry ? (int64) entry->rows : 0;
}

static uint64
bit_of(ItemPointerData tid)
{
	return UINT64CONST(1) << ItemPointerGetOffsetNumber(&tid) % ENTRY_ROWS;
}

bool
finger_dead_has(FingerDead *dead, ItemPointerData tid)
{
	const Entry *entry = find_entry(dead, ItemPointerGetBlockNumber(&tid),
									ItemPointerGetOffsetNumber(&tid) / ENTRY_ROWS);
	bool has = entry && entry->rows & bit_of(tid);

	dead->met += has;
	return has;
}

void
finger_dead_add(FingerDead *dead, ItemPointerData tid)
{
	if (XLogRecPtrIsInvalid(dead->era))
		return;
	make_entry(dead, ItemPointerGetBlockNumber(&tid), ItemPointerGetOffsetNumber(&tid) / ENTRY_ROWS)
		->rows |= bit_of(tid);
	dead->met++;
}

void
finger_dead_report(const FingerDead *dead)
{
	const FingerCounts *counts = &dead->request->counts;
	bool most = counts->swept_nodes > 0 && 2 * dead->met > counts->swept_nodes + counts->node_reads;
	FingerKey key;

	if (only_key(dead->request, &key) && (most || finger_dead_in_the_way(dead) > 0))
		make_entry(dead, GRAPH_ENTRY, key)->rows = most ? dead->met : 0;
	if (most)
		make_entry(dead, 0, INDEX_ENTRY);
}

bool
finger_dead_have_abounded(Oid index)
{
	Tag tag = {index, 0, INDEX_ENTRY};

	return entries && hash_search(entries, &tag, HASH_FIND, NULL);
}
