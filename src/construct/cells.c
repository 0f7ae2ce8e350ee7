/*
 * cells.c
 *	  The order in which the rows of the draft are linked.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/cells.h"
#include "construct/weave.h"

/*
 * A graph that is grown one region after another has poor edges across their
 * borders.  So the cells are gone over several times, each time for a part of
 * their members.
 */
#define ROUNDS 4

typedef struct Member
{
	uint32 region; /* the row that the descent left level 2 by */
	uint32 cell;   /* and level 1 */
	uint32 row;
} Member;

static inline int
compare_members(const Member *a, const Member *b)
{
	if (a->region != b->region)
		return a->region < b->region ? -1 : 1;
	if (a->cell != b->cell)
		return a->cell < b->cell ? -1 : 1;
	return (a->row > b->row) - (a->row < b->row);
}

#define ST_SORT sort_members
#define ST_ELEMENT_TYPE Member
#define ST_COMPARE(a, b) compare_members(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The room for the final edges, four or more to a row, is free until all rows are linked. */
static Member *
members_of(const FingerDraft *draft)
{
	return (Member *) draft->edges;
}

uint32
finger_cell_seeds(const FingerDraft *draft)
{
	return draft->top_level > 0 ? draft->level_start[2] - draft->level_start[1] : 1;
}

void
finger_weave_seed(FingerBeam *beam, uint32 seed)
{
	uint32 starts[FINGER_MAX_LEVEL + 1];

	if (seed == 0)
		return;
	finger_descend_draft(beam, seed, starts);
	finger_weave_row(beam, seed, starts);
}

void
finger_locate_member(FingerBeam *beam, uint32 member)
{
	uint32 row = finger_cell_seeds(beam->draft) + member;
	uint32 starts[FINGER_MAX_LEVEL + 1];

	finger_descend_draft(beam, row, starts);
	members_of(beam->draft)[member] = (Member){starts[1], starts[0], row};
}

static void
move_row(FingerDraft *draft, uint32 to, const FingerVector *vector, ItemPointerData tid)
{
	memcpy(finger_draft_vector(draft, to), vector, draft->vector_size);
	draft->tids[to] = tid;
}

void
finger_sort_members(FingerDraft *draft)
{
	uint32 seeds = finger_cell_seeds(draft);
	Member *members = members_of(draft);
	FingerVector *held = palloc(draft->vector_size);

	sort_members(members, draft->rows - seeds);

	/* Move the rows to match, one cycle of the permutation at a time. */
	for (uint32 first = seeds; first < draft->rows; first++)
	{
		ItemPointerData held_tid = draft->tids[first];
		uint32 to = first;

		if (members[first - seeds].row == first)
			continue;
		memcpy(held, finger_draft_vector(draft, first), draft->vector_size);
		while (members[to - seeds].row != first)
		{
			uint32 from = members[to - seeds].row;

			CHECK_FOR_INTERRUPTS();
			move_row(draft, to, finger_draft_vector(draft, from), draft->tids[from]);
			members[to - seeds].row = to;
			to = from;
		}
		move_row(draft, to, held, held_tid);
		members[to - seeds].row = to;
	}
	pfree(held);
}

void
finger_weave_member(FingerBeam *beam, uint32 turn)
{
	uint32 count = beam->draft->rows - finger_cell_seeds(beam->draft);
	const Member *member;
	uint32 round = 0;

	/* Round r takes the members r, r + ROUNDS, and so on. */
	while (turn >= (count - round + ROUNDS - 1) / ROUNDS)
		turn -= (count - round++ + ROUNDS - 1) / ROUNDS;
	member = &members_of(beam->draft)[turn * ROUNDS + round];
	finger_weave_row(beam, member->row, &member->cell);
}
