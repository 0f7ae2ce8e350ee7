/*
 * beam.c
 *	  Searching the draft, by true distances.
 */
#include "postgres.h"

#include "construct/beam.h"

#define MAX_SEEN_ROWS 8192

/* The farthest entries, this part of the beam, are candidates but seldom lead to nearer ones. */
#define UNEXPANDED_SHARE 4

/* Enough of a vector for the CPU to go on fetching by itself. */
#define PREFETCH_BYTES 512

FingerBeam *
finger_beam_create(const FingerDraft *draft)
{
	FingerBeam *beam = palloc0(sizeof(FingerBeam));
	size_t width = Max(draft->arena->plan.ef_construction, 2 * draft->degree);

	beam->draft = draft;
	beam->entries = palloc((width + 1) * sizeof(FingerBeamEntry));
	beam->seen = palloc0(draft->rows / 8 + 1);
	beam->seen_rows = palloc((Min(draft->rows, MAX_SEEN_ROWS) + 1) * sizeof(uint32));
	beam->candidates = palloc((width + draft->capacity) * sizeof(FingerCandidate));
	return beam;
}

/* Without a branch on whether the row is new, which no CPU could predict. */
static inline bool
see(FingerBeam *beam, uint32 row)
{
	uint8 bit = 1 << row % 8;
	bool fresh = (beam->seen[row / 8] & bit) == 0;

	beam->seen[row / 8] |= bit;
	beam->seen_rows[Min(beam->nseen, MAX_SEEN_ROWS)] = row;
	beam->nseen += fresh;
	return fresh;
}

void
finger_beam_exclude(FingerBeam *beam, uint32 row)
{
	see(beam, row);
}

void
finger_beam_start(FingerBeam *beam, uint32 row, int level, int width)
{
	if (beam->nseen > MAX_SEEN_ROWS)
		memset(beam->seen, 0, beam->draft->rows / 8 + 1);
	else
		for (uint32 i = 0; i < beam->nseen; i++)
			beam->seen[beam->seen_rows[i] / 8] = 0;
	beam->nseen = 0;
	beam->vector = finger_draft_vector(beam->draft, row);
	beam->level = level;
	beam->width = width;
	beam->count = 0;
	beam->cursor = 0;
	finger_beam_exclude(beam, row);
}

static inline void
take_in(FingerBeam *beam, uint32 row)
{
	const FingerDraft *draft = beam->draft;
	FingerBeamEntry *entries = beam->entries;
	double distance =
		finger_link_distance(&draft->space, beam->vector, finger_draft_vector(draft, row));
	int i;

	if (beam->count < beam->width)
		beam->count++;
	else if (distance >= entries[beam->count - 1].distance)
		return;
	for (i = beam->count - 1; i > 0 && entries[i - 1].distance > distance; i--)
		entries[i] = entries[i - 1];
	entries[i] = (FingerBeamEntry){distance, row, false};
	beam->cursor = Min(beam->cursor, i);
}

void
finger_beam_expand(FingerBeam *beam, uint32 row)
{
	const FingerDraft *draft = beam->draft;
	const volatile FingerLinks *links = finger_draft_links(draft, beam->level, row);
	size_t head = Min(draft->vector_size, PREFETCH_BYTES);
	uint32 unseen[2 * FINGER_MAX_DEGREE];
	uint32 count = links->count;
	int found = 0;

	pg_read_barrier();
	for (uint32 i = 0; i < count; i++)
	{
		uint32 neighbour = finger_edge_row(links->edges[i]);

		unseen[found] = neighbour;
		found += see(beam, neighbour);
	}
	for (int i = 0; i < found; i++)
		finger_prefetch(finger_draft_vector(draft, unseen[i]), head);
	for (int i = 0; i < found; i++)
		take_in(beam, unseen[i]);
}

void
finger_beam_search(FingerBeam *beam, uint32 row, int level, uint32 from, int width)
{
	finger_beam_start(beam, row, level, width);
	finger_beam_exclude(beam, from);
	take_in(beam, from);
	while (beam->cursor < Min(beam->count, width - width / UNEXPANDED_SHARE))
	{
		FingerBeamEntry *entry = &beam->entries[beam->cursor++];

		if (!entry->expanded)
		{
			entry->expanded = true;
			if (beam->cursor < beam->count)
				finger_prefetch(finger_draft_links(beam->draft, beam->level, entry[1].row),
								beam->draft->degree * sizeof(uint32));
			finger_beam_expand(beam, entry->row);
		}
	}
}

int
finger_beam_candidates(FingerBeam *beam, int count)
{
	for (int i = 0; i < beam->count; i++)
		beam->candidates[count++] = (FingerCandidate){
			.vector = finger_draft_vector(beam->draft, beam->entries[i].row),
			.distance = beam->entries[i].distance,
			.id = beam->entries[i].row,
		};
	return count;
}

int
finger_link_candidates(const FingerDraft *draft, int level, uint32 row, FingerCandidate *candidates)
{
	const FingerLinks *links = finger_draft_links(draft, level, row);

	for (uint32 i = 0; i < links->count; i++)
		finger_prefetch(finger_draft_vector(draft, finger_edge_row(links->edges[i])),
						Min(draft->vector_size, PREFETCH_BYTES));
	for (uint32 i = 0; i < links->count; i++)
	{
		uint32 edge = links->edges[i];
		const FingerVector *vector = finger_draft_vector(draft, finger_edge_row(edge));

		candidates[i] = (FingerCandidate){
			.vector = vector,
			.distance =
				finger_link_distance(&draft->space, finger_draft_vector(draft, row), vector),
			.id = finger_edge_row(edge),
			.choice = edge & DRAFT_ANCHOR ? FINGER_KEPT : FINGER_UNCHOSEN,
			.tag = (int) (edge >> DRAFT_ROW_BITS),
		};
	}
	return (int) links->count;
}
