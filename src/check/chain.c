/*
 * chain.c
 *	  Checking a chain of copies.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "check/chain.h"

/* Where a chain of copies goes wrong. */
typedef struct Break
{
	FingerId from; /* FINGER_NO_ID if nowhere */
	FingerId to;
} Break;

static bool
holds_copies_of(const FingerIndex *index, const FingerSlot *slot, const FingerSlot *node)
{
	const FingerVector *vector = finger_slot_vector(index->layout, node);
	double error = finger_vector_error(vector);

	return finger_slot_is_copies(slot, node->self) &&
		   finger_slot_key(index->layout, slot) == finger_slot_key(index->layout, node) &&
		   finger_vector_l2(&index->model->space, vector,
							finger_slot_vector(index->layout, slot)) <= error * error;
}

static Break
follow_chain(FingerCheck *check, FingerId id)
{
	FingerSlot *node = check->scratch[0];
	FingerSlot *slot = check->scratch[1];
	FingerId milestone = FINGER_NO_ID;
	Break link;

	finger_slot_read(&check->index, id, node);
	link = (Break){id, finger_slot_is_live(node, 0) ? node->next : FINGER_NO_ID};

	/* A loop comes back to the slot of some step that is a power of two. */
	for (uint64 step = 1; link.to != FINGER_NO_ID; step++)
	{
		CHECK_FOR_INTERRUPTS();
		finger_check_link(check, link.from, link.to);
		finger_slot_read(&check->index, link.to, slot);
		if (link.to == milestone || !holds_copies_of(&check->index, slot, node))
			return link;
		if ((step & (step - 1)) == 0)
			milestone = link.to;
		finger_check_mark(check, link.to, CHECK_ANCHORED);
		link = (Break){link.to, slot->next};
	}
	return (Break){FINGER_NO_ID, FINGER_NO_ID};
}

/* A slot leaves its chain before it is freed, so only damage stays where it was seen. */
void
finger_check_chain(FingerCheck *check, FingerId node)
{
	Break previous = {FINGER_NO_ID, FINGER_NO_ID};
	Break found;

	while ((found = follow_chain(check, node)).from != FINGER_NO_ID)
	{
		if (found.from == previous.from && found.to == previous.to)
			finger_slot_corrupt(check, found.from,
								"The chain of copies of slot %u breaks between slots %u and %u.",
								node, found.from, found.to);
		previous = found;
	}
}
