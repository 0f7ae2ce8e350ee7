/*
 * check.c
 *	  Checking a whole index.
 */
#include "postgres.h"

#include "check/check.h"
#include "check/directory.h"
#include "check/links.h"
#include "check/pages.h"
#include "check/rows.h"
#include "check/slots.h"

void
finger_check_index(FingerCheck *check, Relation index, Relation heap)
{
	*check = (FingerCheck){.strategy = GetAccessStrategy(BAS_BULKREAD)};
	if (heap)
		finger_check_rows_begin(check, heap, index);

	/* In this order, so that if there is no model, none of these pages can have slots. */
	check->blocks = RelationGetNumberOfBlocks(index);
	if (check->blocks == 0)
		finger_corrupt(index, FINGER_META_BLOCK, "The index has no metapage.");
	finger_index_open(&check->index, index);

	finger_check_pages(check);
	finger_check_directory(check);
	for (int kind = 0; kind < FINGER_LISTS; kind++)
		finger_check_list_rows(check, kind);
	if (check->index.model)
	{
		check->scratch[0] = finger_slot_alloc(&check->index);
		check->scratch[1] = finger_slot_alloc(&check->index);
		finger_check_slots(check);
		finger_check_members(check);
		finger_check_links(check);
	}
	if (heap)
		finger_check_rows_end(check);
}
