/*
 * weave.c
 *	  Making the edges of the draft.
 *
 * The graph grows with HNSW's pruned lists, which are the quickest to search
 * without codes.  Only at the end is each list filled.
 */
#include "postgres.h"

#include "construct/weave.h"
#include "graph/backlink.h"

/* The neighbours whose own neighbours are candidates to fill a list. */
#define FILL_SOURCES 6

static uint32
candidate_edge(const FingerCandidate *candidate)
{
	return candidate->id | (uint32) candidate->tag << DRAFT_ROW_BITS;
}

static void
append(FingerLinks *links, uint32 edge)
{
	links->edges[links->count] = edge;
	pg_write_barrier();
	links->count++;
}

/*
 * A row near the middle of many dimensions, such as a zero among unit vectors,
 * is nearer to all rows than they are to each other.  It hides every other
 * candidate, and would make the graph a star, so some are kept regardless.
 */
static void
select_links(const FingerDraft *draft, FingerCandidate *candidates, int count, int limit)
{
	int chosen = finger_select(&draft->space, candidates, count, limit, limit);

	for (int i = 0; i < count && chosen < limit / 2; i++)
		if (candidates[i].choice == FINGER_UNCHOSEN)
		{
			candidates[i].choice = FINGER_CORE;
			chosen++;
		}
}

static void
prune(const FingerDraft *draft, int level, uint32 row)
{
	FingerLinks *links = finger_draft_links(draft, level, row);
	FingerCandidate candidates[2 * FINGER_MAX_DEGREE];
	int count = finger_link_candidates(draft, level, row, candidates);
	uint32 kept = 0;

	finger_sort_candidates(candidates, count);
	select_links(draft, candidates, count, draft->degree);
	for (int i = 0; i < count; i++)
		if (candidates[i].choice != FINGER_UNCHOSEN)
			links->edges[kept++] = candidate_edge(&candidates[i]);
	links->count = kept;
}

/*
 * Add an edge, or if it is there, its flag.  Returns whether it is an anchor,
 * which it becomes only if that is "wanted".
 */
static bool
add_link(const FingerDraft *draft, int level, uint32 from, uint32 to, bool wanted)
{
	LWLock *lock = &draft->arena->locks[from % DRAFT_LOCKS];
	FingerLinks *links = finger_draft_links(draft, level, from);
	uint32 *existing = NULL;
	int anchors = 0;

	LWLockAcquire(lock, LW_EXCLUSIVE);
	for (uint32 i = 0; i < links->count; i++)
	{
		anchors += (links->edges[i] & DRAFT_ANCHOR) != 0;
		if (finger_edge_row(links->edges[i]) == to)
			existing = &links->edges[i];
	}
	wanted = wanted && anchors < finger_anchor_limit(draft->degree);
	if (existing)
		*existing |= wanted ? DRAFT_ANCHOR : 0;
	else
	{
		if (links->count == (uint32) draft->capacity)
			prune(draft, level, from);
		append(links, to | (wanted ? DRAFT_ANCHOR : 0));
	}
	LWLockRelease(lock);
	return wanted;
}

/* Link a row to the nodes in the beam, and those to it. */
static void
connect_row(FingerBeam *beam, uint32 row, int level)
{
	const FingerDraft *draft = beam->draft;
	FingerLinks *links = finger_draft_links(draft, level, row);
	LWLock *lock = &draft->arena->locks[row % DRAFT_LOCKS];
	FingerCandidate *candidates = beam->candidates;
	int count = finger_beam_candidates(beam, 0);
	bool anchored = false;

	select_links(draft, candidates, count, draft->degree / 2);

	/* A node without links is the first, and has no anchor. */
	LWLockAcquire(lock, LW_EXCLUSIVE);
	for (int i = 0; i < count; i++)
		if (candidates[i].choice == FINGER_CORE)
			append(links, candidates[i].id |
							  (finger_draft_links(draft, level, candidates[i].id)->count == 0
								   ? DRAFT_ANCHOR
								   : 0));
	LWLockRelease(lock);

	for (int i = 0; i < count; i++)
		if (candidates[i].choice == FINGER_CORE)
			anchored |= add_link(draft, level, candidates[i].id, row, !anchored);

	/* Failing those, any node with room will do. */
	for (int i = 0; i < count && !anchored; i++)
		if (candidates[i].choice != FINGER_CORE)
			anchored = add_link(draft, level, candidates[i].id, row, true);
	for (uint32 other = row; other-- > 0 && !anchored;)
		if (finger_draft_links(draft, level, other)->count > 0)
			anchored = add_link(draft, level, other, row, true);
}

void
finger_descend_draft(FingerBeam *beam, uint32 row, uint32 starts[FINGER_MAX_LEVEL + 1])
{
	memset(starts, 0, (FINGER_MAX_LEVEL + 1) * sizeof(uint32));
	for (int level = beam->draft->top_level; level > 0; level--)
	{
		finger_beam_search(beam, row, level, starts[level], 1);
		starts[level - 1] = beam->entries[0].row;
	}
}

void
finger_weave_row(FingerBeam *beam, uint32 row, const uint32 *starts)
{
	const FingerDraft *draft = beam->draft;
	int width = Max(draft->arena->plan.ef_construction, draft->degree);
	uint32 nearest;

	finger_beam_search(beam, row, 0, starts[0], width);
	nearest = beam->entries[0].row;
	if (finger_vector_is_copy(&draft->space, finger_draft_vector(draft, nearest), beam->vector))
	{
		draft->original[row] = nearest;
		return;
	}

	/* From the bottom up, so that a descent never comes to a node without links. */
	connect_row(beam, row, 0);
	for (int level = 1; finger_draft_reaches(draft, row, level); level++)
	{
		finger_beam_search(beam, row, level, starts[level], width);
		connect_row(beam, row, level);
	}
}

void
finger_fill_node(FingerBeam *beam, uint32 node)
{
	const FingerDraft *draft = beam->draft;
	int level = finger_draft_level(draft, node);
	uint32 row = node - draft->level_start[level];
	FingerCandidate *candidates = beam->candidates;
	uint32 *edges = finger_draft_edges(draft, node);
	int count = finger_link_candidates(draft, level, row, candidates);
	int filled = 0;

	finger_sort_candidates(candidates, count);
	if (count <= draft->degree)
	{
		finger_beam_start(beam, row, level, 2 * (draft->degree - count) + 1);
		for (int i = 0; i < count; i++)
		{
			candidates[i].choice = FINGER_KEPT;
			finger_beam_exclude(beam, candidates[i].id);
		}
		for (int i = 0; i < Min(count, FILL_SOURCES) && count < draft->degree; i++)
			finger_beam_expand(beam, candidates[i].id);
		count = finger_beam_candidates(beam, count);
		finger_sort_candidates(candidates, count);
	}
	finger_select(&draft->space, candidates, count, draft->degree - 1, draft->degree);

	for (int i = 0; i < count; i++)
		if (candidates[i].choice != FINGER_UNCHOSEN)
			edges[filled++] = candidate_edge(&candidates[i]) |
							  (candidates[i].choice == FINGER_FILL ? 0 : DRAFT_CORE);
	while (filled < draft->degree)
		edges[filled++] = DRAFT_NO_ROW;
}
