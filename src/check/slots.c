/*
 * slots.c
 *	  Checking each slot by itself.
 */
#include "postgres.h"

#include "check/directory.h"
#include "check/rows.h"
#include "check/slots.h"
#include "storage/walk.h"

/* finger_slot_verify has seen to the kind, the id, the level and the most rows. */
static bool
header_is_sound(const FingerSlot *slot)
{
	bool linked = slot->next != FINGER_NO_ID;
	bool owned = slot->owner != FINGER_NO_ID;

	if (slot->kind == FINGER_SLOT_FREE)
		return slot->level == 0 && !linked && !owned;
	if (slot->next == slot->self)
		return false;
	if (slot->level > 0)
		return linked && owned;

	/* A slot dies in the same change that leaves it with nothing. */
	if (slot->kind == FINGER_SLOT_NODE)
		return !owned && (slot->ntids > 0 || linked);
	if (slot->kind == FINGER_SLOT_DEAD_NODE)
		return !owned && !linked;
	return owned && (slot->ntids > 0 || slot->kind == FINGER_SLOT_DEAD_COPIES);
}

static void
check_edge(FingerCheck *check, const FingerSlot *node, int edge)
{
	const FingerLayout *layout = check->index.layout;
	const FingerEdgeGroup *group = finger_edge_group(layout, node, edge);
	int lane = edge % FINGER_LANES;
	FingerId target = finger_group_targets(group)[lane];
	const char *defect = NULL;

	if (target == FINGER_NO_ID)
		defect = finger_edge_flags(layout, node, edge) != 0 ? "has flags but no target" : NULL;
	else if (edge >= layout->degree)
		defect = "is one too many";
	else if (target == node->self)
		defect = "leads to the slot itself";
	else if (finger_edge_find(layout, node, target) != edge)
		defect = "repeats an earlier one";
	else if (!finger_edge_is_sound(&check->index.model->space, group, lane))
		defect = "has an impossible length";
	if (defect)
		finger_slot_corrupt(check, node->self, "Edge %d of slot %u %s.", edge, node->self, defect);
}

static void
check_slot(FingerCheck *check, FingerId id, const FingerSlot *slot)
{
	const FingerLayout *layout = check->index.layout;
	const char *defect;

	if (!header_is_sound(slot))
		finger_slot_corrupt(check, id,
							"Slot %u has kind %d, level %d, %d rows, link %u and owner %u.", id,
							slot->kind, slot->level, slot->ntids, slot->next, slot->owner);

	/* The rest of a free slot is what it last held, or part of what it was about to. */
	if (slot->kind == FINGER_SLOT_FREE)
		return;
	defect = finger_vector_defect(&check->index.model->space, finger_slot_vector(layout, slot));
	if (defect)
		finger_slot_corrupt(check, id, "The vector of slot %u has %s.", id, defect);
	if (finger_slot_has_edges(slot))
		for (int edge = 0; edge < layout->groups * FINGER_LANES; edge++)
			check_edge(check, slot, edge);
	if (finger_index_has_keys(&check->index))
		finger_check_member(check, finger_slot_record(layout, slot));
	finger_check_slot_rows(check, slot);
}

void
finger_check_slots(FingerCheck *check)
{
	const FingerSlot *slot;
	FingerWalk walk;
	FingerId id;

	finger_walk_begin(&walk, &check->index, check->strategy, false);
	check->nmarks = (uint64) walk.end << check->index.layout->id_shift;
	check->marks = palloc_extended(check->nmarks, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	if (finger_index_has_keys(&check->index))
		check->key_marks =
			palloc_extended(check->nmarks * sizeof(uint32), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);

	while ((slot = finger_walk_next(&walk, &id)) != NULL)
	{
		check_slot(check, id, slot);
		finger_check_mark(check, id, CHECK_EXISTS);
		if (check->key_marks && id < check->nmarks && slot->kind != FINGER_SLOT_FREE)
			check->key_marks[id] = finger_key_mark(finger_slot_key(check->index.layout, slot));
		if (slot->kind == FINGER_SLOT_NODE)
			finger_check_mark(check, id, CHECK_LIVE | slot->level);
		check->nodes += finger_slot_is_live(slot, 0);
		check->dead_nodes += slot->kind == FINGER_SLOT_DEAD_NODE;
		check->free_slots += slot->kind == FINGER_SLOT_FREE;
	}
	finger_walk_end(&walk);
}
