/*
 * guests.c
 *	  The edges between the pieces of a graph.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "construct/guests.h"
#include "construct/replies.h"
#include "graph/backlink.h"
#include "graph/evict.h"

/* The share of a node's edges in its own piece that its radius covers. */
#define RADIUS_SHARE 0.75

/* A guest's search starts with this window, and doubles it while all of it is within the radius. */
#define FIRST_WINDOW 6

/* The vector follows. */
typedef struct Guest
{
	double radius; /* the link distance within which its neighbours in its own piece lie */
	uint32 place;
	uint16 piece;  /* its own */
	bool promoted; /* gets an edge however far away it is, so that clusters are joined */
	bool alone;    /* in its piece, as a vector with many copies can be, and so has no anchor */
} Guest;

size_t
finger_guest_size(const FingerSpace *space)
{
	return sizeof(Guest) + finger_vector_size(space);
}

static double
radius_of(const FingerDrafts *nodes, const FingerDraft *node)
{
	const FingerLayout *layout = &nodes->layout;
	const FingerSlot *slot = finger_draft_slot(node);
	double lengths[FINGER_MAX_DEGREE];
	int count = 0;

	for (int edge = 0; edge < layout->degree; edge++)
		if (finger_edge_target(layout, slot, edge) != FINGER_NO_ID)
		{
			double length = finger_draft_edge_length(nodes, node, edge);
			int i = count++;

			for (; i > 0 && lengths[i - 1] > length; i--)
				lengths[i] = lengths[i - 1];
			lengths[i] = length;
		}
	return count < layout->degree / 2 ? INFINITY : lengths[(int) ((count - 1) * RADIUS_SHARE)];
}

static bool
is_promoted(const FingerDrafts *nodes, FingerId id, const FingerDraft *node)
{
	return id - node->graph.first < finger_promoted_rows(nodes->plan->degree, node->graph.rows);
}

/* Sending may write a file, which is not done with a draft in hand. */
void
finger_send_guest(FingerSite *site, FingerId id)
{
	FingerDrafts *nodes = &site->nodes;
	size_t size = finger_guest_size(&nodes->model.space);
	Guest *guest = palloc0(size);
	const FingerDraft *node;
	FingerLabel label;

	guest->piece = nodes->plan->part.number;
	guest->place = finger_place_of(nodes, id);
	node = finger_draft_read(nodes, id);
	label = node->label;
	guest->radius = radius_of(nodes, node);
	guest->alone = nodes->plan->part.placed == 1;
	guest->promoted = is_promoted(nodes, id, node);
	memcpy(guest + 1, finger_draft_vector(nodes, node), size - sizeof(Guest));
	finger_draft_end_read(nodes, id);

	for (int i = 0; i < FINGER_MAX_VISITS && label.visits[i] != FINGER_NO_VISIT; i++)
		memcpy(finger_scatter(&site->scatter, label.visits[i]), guest, size);
}

/* Give a candidate an edge to the guest, unless all of its own are better. */
static void
offer_edge(FingerDrafts *nodes, FingerLinker *linker, size_t number, const Guest *guest)
{
	const FingerLayout *layout = &nodes->layout;
	const FingerCandidate *candidate = &linker->candidates[number];
	FingerEnd from = finger_linker_end(linker, number);
	FingerDraft *node = finger_draft_write(nodes, candidate->id);
	FingerSlot *slot = finger_draft_slot(node);
	int flags = FINGER_EDGE_CORE;
	int edge;

	if (guest->alone && number == 0 &&
		finger_count_anchors(layout, slot) < finger_anchor_limit(layout->degree))
		flags |= FINGER_EDGE_ANCHOR;
	edge = finger_make_room(linker->store, &linker->search.estimator, linker->candidates,
							(int) linker->ncandidates, slot, candidate->distance, &flags);
	if (edge >= 0)
	{
		finger_edge_set(&nodes->model, layout, slot, from.projection, edge, finger_elsewhere(nodes),
						linker->end, flags);
		finger_draft_guests(nodes, node)[edge] = guest->place;
	}
	finger_draft_end_write(nodes, candidate->id);
}

/* Returns false, and sends none, if the node visits the guest's piece and makes offers there. */
static bool
reply(FingerSite *site, FingerLinker *linker, size_t number, const Guest *guest)
{
	FingerId id = linker->candidates[number].id;
	FingerLabel label = finger_draft_get(&site->nodes, id).label;

	for (int i = 0; i < FINGER_MAX_VISITS; i++)
		if (label.visits[i] == guest->piece)
			return false;
	finger_send_reply(
		site, guest->piece, (FingerPlacedEnd){linker->end, guest->place},
		(FingerPlacedEnd){finger_linker_end(linker, number), finger_place_of(&site->nodes, id)});
	return true;
}

static void
receive_guest(FingerSite *site, FingerGraph *graph, const Guest *guest)
{
	FingerDrafts *nodes = &site->nodes;
	int degree = nodes->plan->degree;
	FingerLinker *linker = finger_linker_for_vector(graph, (const FingerVector *) (guest + 1), 0,
													nodes->plan->ef_construction);
	FingerSearch *search = &linker->search;
	int window = Min(FIRST_WINDOW, degree);
	int replies = 0;
	size_t near = 0;

	finger_search_descend(search, 0, window);
	finger_search_run(search);
	while (window < degree * RADIUS_SHARE && finger_search_bound(search) <= guest->radius)
	{
		finger_search_widen(search, window *= 2);
		finger_search_run(search);
	}
	finger_linker_gather(linker, FINGER_NO_ID, window);

	while (near < linker->ncandidates && linker->candidates[near].distance <= guest->radius)
		near++;
	if (near == 0 && guest->promoted)
		near = Min(linker->ncandidates, 1);
	finger_select(&nodes->model.space, linker->candidates, (int) near, 0, degree / 2, degree / 2);
	for (size_t i = 0; i < near; i++)
		if (linker->candidates[i].choice != FINGER_UNCHOSEN)
		{
			offer_edge(nodes, linker, i, guest);
			if (replies < finger_most_replies(degree))
				replies += reply(site, linker, i, guest);
		}
}

void
finger_receive_guests(FingerSite *site, const FingerChunk *guests)
{
	FingerDrafts *nodes = &site->nodes;
	FingerGraph graph = finger_draft_graph(nodes, finger_draft_get(nodes, FINGER_FIRST_NODE).graph);
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "finger guest", 0,
												  FINGER_CHUNK_BYTES, ALLOCSET_DEFAULT_MAXSIZE);
	MemoryContext caller = MemoryContextSwitchTo(context);

	for (uint32 i = 0; i < guests->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		receive_guest(site, &graph, finger_chunk_record(guests, i));
		MemoryContextReset(context);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

void
finger_promote_rows(FingerDrafts *nodes, FingerAppender *parcels)
{
	for (FingerId id = FINGER_FIRST_NODE; id <= nodes->plan->part.count; id++)
	{
		FingerDraft row = finger_draft_get(nodes, id);
		FingerParcel *parcel;

		if (!is_promoted(nodes, id, &row))
			break;
		if (!row.linked)
			continue;
		parcel = finger_append(parcels);
		*parcel = row.label;
		parcel->below = finger_place_of(nodes, id);
		if (nodes->plan->part.level == 0)
			parcel->owner = parcel->below;
		memcpy(finger_parcel_vector(parcel),
			   finger_draft_vector(nodes, finger_draft_read(nodes, id)),
			   finger_vector_size(&nodes->model.space));
		finger_draft_end_read(nodes, id);
	}
}
