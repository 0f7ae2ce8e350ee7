/*
 * visited.h
 *	  The slots that a search has read or queued.  Private to the search.
 *
 * They are kept in a hash table until two bits for each id of the index take
 * less room.  Ids that the index has gained since then stay in the table.
 */
#ifndef FINGER_VISITED_H
#define FINGER_VISITED_H

#include "graph/search.h"

typedef enum Visit
{
	UNVISITED = 0,
	TAKEN = 1,
	PASSED = 2, /* the slot held no node of this level */
} Visit;

typedef struct VisitedEntry
{
	FingerId id;
	char status;
	uint8 visit;
} VisitedEntry;

#define SH_PREFIX visited
#define SH_ELEMENT_TYPE VisitedEntry
#define SH_KEY_TYPE FingerId
#define SH_KEY id
#define SH_HASH_KEY(table, key) ((uint32) (((key) *UINT64CONST(0x9E3779B97F4A7C15)) >> 32))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define MARKS_PER_BYTE 4
#define FIRST_VISITS 400

static inline Visit
get_visit(const FingerSearch *search, FingerId id)
{
	const VisitedEntry *entry;

	if (id < search->nmarks)
		return search->marks[id / MARKS_PER_BYTE] >> id % MARKS_PER_BYTE * 2 & 3;
	entry = visited_lookup(search->visited, id);
	return entry ? entry->visit : UNVISITED;
}

static inline bool
has_visited(const FingerSearch *search, FingerId id)
{
	return get_visit(search, id) != UNVISITED;
}

static inline void grow_visited(FingerSearch *search);

/* Record a visit, unless there is one already and it is to be kept.  Returns the earlier one. */
static inline Visit
set_visit(FingerSearch *search, FingerId id, Visit visit, bool keep)
{
	VisitedEntry *entry;
	Visit earlier;
	bool found;

	/* Most lookups cost what their mispredicted probes do, so the table is kept half empty. */
	if (unlikely(search->visited->members > search->visited->size / 2))
		grow_visited(search);

	if (id < search->nmarks)
	{
		earlier = get_visit(search, id);
		if (!keep || earlier == UNVISITED)
			search->marks[id / MARKS_PER_BYTE] ^= (earlier ^ visit) << id % MARKS_PER_BYTE * 2;
		return earlier;
	}
	entry = visited_insert(search->visited, id, &found);
	earlier = found ? entry->visit : UNVISITED;
	if (!keep || !found)
		entry->visit = visit;
	return earlier;
}

static inline void
grow_visited(FingerSearch *search)
{
	visited_hash *full = search->visited;
	uint64 ids = (uint64) search->index->cache->blocks << search->index->layout->id_shift;
	const VisitedEntry *entry;
	visited_iterator iterator;

	if (search->marks || ids / MARKS_PER_BYTE > 2 * full->size * sizeof(VisitedEntry))
	{
		visited_grow(full, full->size * 2);
		return;
	}
	search->marks = palloc_extended(ids / MARKS_PER_BYTE + 1, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	search->nmarks = ids;
	search->visited = visited_create(CurrentMemoryContext, FIRST_VISITS, NULL);
	visited_start_iterate(full, &iterator);
	while ((entry = visited_iterate(full, &iterator)) != NULL)
		set_visit(search, entry->id, entry->visit, false);
	visited_destroy(full);
}

static inline void
forget_visits(FingerSearch *search)
{
	if (search->marks)
		pfree(search->marks);
	search->marks = NULL;
	search->nmarks = 0;
	if (search->visited->members > 0)
		visited_reset(search->visited);
}

#endif /* FINGER_VISITED_H */
