/*
 * draft.c
 *	  The graph in memory, before it has codes or pages.
 */
#include "postgres.h"

#include "storage/shmem.h"

#include "construct/draft.h"

#define LOCK_TRANCHE_NAME "finger_build"

/* A level with fewer nodes would cost a search more reads than it saves. */
#define MIN_LEVEL_NODES 8

/* Reserve an array at *offset, and return where it is if there is an arena. */
static void *
reserve(FingerArena *arena, size_t *offset, size_t count, size_t element_size)
{
	size_t start = CACHELINEALIGN(*offset);

	*offset = add_size(start, mul_size(count, element_size));
	return arena ? (char *) arena + start : NULL;
}

/* Fill in a view, and return the size of the arena. */
static size_t
lay_out(FingerDraft *draft, const FingerDraftPlan *plan, FingerArena *arena)
{
	size_t size = sizeof(FingerArena);
	uint32 rows = plan->rows;
	size_t links_size;
	uint32 nodes;

	*draft = (FingerDraft){
		.arena = arena,
		.space = plan->space,
		.degree = plan->degree,
		.capacity = plan->degree + plan->degree / 4,
		.rows = rows,
		.vector_size = finger_vector_size(&plan->space),
	};
	draft->level_start[1] = rows;
	for (uint32 count = rows / plan->degree;
		 count >= MIN_LEVEL_NODES && draft->top_level < FINGER_MAX_LEVEL; count /= plan->degree)
	{
		draft->top_level++;
		draft->level_start[draft->top_level + 1] = draft->level_start[draft->top_level] + count;
	}
	nodes = finger_draft_nodes(draft);
	links_size = mul_size(nodes, (draft->capacity + 1) * sizeof(uint32));

	draft->space.centre = draft->centre = reserve(arena, &size, plan->space.width, sizeof(float));
	draft->vectors = reserve(arena, &size, rows, draft->vector_size);
	draft->tids = reserve(arena, &size, rows, sizeof(ItemPointerData));
	draft->original = reserve(arena, &size, rows, sizeof(uint32));
	draft->edges = reserve(arena, &size, nodes, plan->degree * sizeof(uint32));
	draft->order = reserve(arena, &size, nodes, sizeof(uint32));
	draft->position = reserve(arena, &size, nodes, sizeof(uint32));
	draft->links =
		reserve(arena, &size, 1, Max(links_size, mul_size(rows, plan->max_rank * sizeof(int16))));
	draft->projections = (int16 *) draft->links;
	return size;
}

size_t
finger_draft_size(const FingerDraftPlan *plan)
{
	FingerDraft draft;

	return lay_out(&draft, plan, NULL);
}

void
finger_draft_create(FingerDraft *draft, const FingerDraftPlan *plan, FingerArena *arena)
{
	/* Tranche ids are never given back, so a backend takes only one. */
	static int tranche;

	if (tranche == 0)
		tranche = LWLockNewTrancheId();
	for (int i = 0; i < DRAFT_LOCKS; i++)
		LWLockInitialize(&arena->locks[i], tranche);
	pg_atomic_init_u32(&arena->next_item, 0);
	arena->plan = *plan;
	arena->size = finger_draft_size(plan);
	finger_draft_attach(draft, arena);

	memcpy(draft->centre, plan->space.centre, plan->space.width * sizeof(float));
	for (int level = 0; level <= draft->top_level; level++)
		for (uint32 row = 0; finger_draft_reaches(draft, row, level); row++)
			finger_draft_links(draft, level, row)->count = 0;
}

void
finger_draft_attach(FingerDraft *draft, FingerArena *arena)
{
	LWLockRegisterTranche(arena->locks[0].tranche, LOCK_TRANCHE_NAME);
	lay_out(draft, &arena->plan, arena);
}
