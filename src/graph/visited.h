/*
 * visited.h
 *	  The slots that a search has read or queued.
 *
 * They are kept in a hash table until two bits for each id of the index take
 * less room.  Ids that the index has gained since then stay in the table.
 */
#ifndef FINGER_VISITED_H
#define FINGER_VISITED_H

#include "storage/store.h"

typedef enum FingerVisit
{
	FINGER_UNVISITED = 0,
	FINGER_TAKEN = 1,
	FINGER_PASSED = 2, /* the slot held no node of this level */
} FingerVisit;

typedef struct FingerVisitedEntry
{
	FingerId id;
	char status;
	uint8 visit;
} FingerVisitedEntry;

#define SH_PREFIX finger_visits
#define SH_ELEMENT_TYPE FingerVisitedEntry
#define SH_KEY_TYPE FingerId
#define SH_KEY id
#define SH_HASH_KEY(table, key) ((uint32) (((key) *UINT64CONST(0x9E3779B97F4A7C15)) >> 32))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define FINGER_MARKS_PER_BYTE 4
#define FINGER_FIRST_VISITS 400

typedef struct FingerVisited
{
	const FingerStore *store;
	finger_visits_hash *table;
	uint8 *marks;
	uint64 nmarks;
} FingerVisited;

static inline FingerVisited
finger_visited_create(const FingerStore *store)
{
	return (FingerVisited){store,
						   finger_visits_create(CurrentMemoryContext, FINGER_FIRST_VISITS, NULL)};
}

static inline FingerVisit
finger_visit_of(const FingerVisited *set, FingerId id)
{
	const FingerVisitedEntry *entry;

	if (id < set->nmarks)
		return set->marks[id / FINGER_MARKS_PER_BYTE] >> id % FINGER_MARKS_PER_BYTE * 2 & 3;
	entry = finger_visits_lookup(set->table, id);
	return entry ? entry->visit : FINGER_UNVISITED;
}

static inline bool
finger_has_visited(const FingerVisited *set, FingerId id)
{
	return finger_visit_of(set, id) != FINGER_UNVISITED;
}

static inline void finger_grow_visited(FingerVisited *set);

/* Record a visit, unless there is one already and it is to be kept.  Returns the earlier one. */
static inline FingerVisit
finger_set_visit(FingerVisited *set, FingerId id, FingerVisit visit, bool keep)
{
	FingerVisitedEntry *entry;
	FingerVisit earlier;
	bool found;

	/* Most lookups cost what their mispredicted probes do, so the table is kept half empty. */
	if (unlikely(set->table->members > set->table->size / 2))
		finger_grow_visited(set);

	if (id < set->nmarks)
	{
		earlier = finger_visit_of(set, id);
		if (!keep || earlier == FINGER_UNVISITED)
			set->marks[id / FINGER_MARKS_PER_BYTE] ^= (earlier ^ visit)
													  << id % FINGER_MARKS_PER_BYTE * 2;
		return earlier;
	}
	entry = finger_visits_insert(set->table, id, &found);
	earlier = found ? entry->visit : FINGER_UNVISITED;
	if (!keep || earlier == FINGER_UNVISITED)
		entry->visit = visit;
	return earlier;
}

static inline void
finger_grow_visited(FingerVisited *set)
{
	finger_visits_hash *full = set->table;
	uint64 ids = set->store->methods->id_limit(set->store->owner);
	const FingerVisitedEntry *entry;
	finger_visits_iterator iterator;

	if (set->marks || ids / FINGER_MARKS_PER_BYTE > 2 * full->size * sizeof(FingerVisitedEntry))
	{
		finger_visits_grow(full, full->size * 2);
		return;
	}
	set->marks =
		palloc_extended(ids / FINGER_MARKS_PER_BYTE + 1, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	set->nmarks = ids;
	set->table = finger_visits_create(CurrentMemoryContext, FINGER_FIRST_VISITS, NULL);
	finger_visits_start_iterate(full, &iterator);
	while ((entry = finger_visits_iterate(full, &iterator)) != NULL)
		finger_set_visit(set, entry->id, entry->visit, false);
	finger_visits_destroy(full);
}

static inline void
finger_forget_visits(FingerVisited *set)
{
	if (set->marks)
		pfree(set->marks);
	set->marks = NULL;
	set->nmarks = 0;
	if (set->table->members > 0)
		finger_visits_reset(set->table);
}

#endif /* FINGER_VISITED_H */
