/*
 * directory.c
 *	  Checking the directory of keys.
 *
 * The tree is checked a path at a time, from the root to a leaf, each page
 * against the bounds that its parent has for it at that moment.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "check/directory.h"
#include "storage/directory.h"
#include "storage/graph.h"

static bool
record_is_sound(const FingerRecord *record)
{
	if (record->section == FINGER_SECTION_HEADS)
		return record->number == 0 && record->offset == 0 && record->link != FINGER_NO_ID;
	return record->section < FINGER_SECTIONS && record->entry_level == 0 && record->link == 0 &&
		   record->innermost == FINGER_NO_ID &&
		   (record->section != FINGER_SECTION_SLOTS || record->offset == 0);
}

/* The records of a locked page must lie from "low" up to, but not including, "high". */
static void
check_page(FingerCheck *check, Buffer buffer, const FingerRecord *low, const FingerRecord *high)
{
	const FingerDirectoryPage *page = finger_directory_page(buffer);
	FingerRecord records[FINGER_DIRECTORY_RECORDS];

	memcpy(records, page->records, page->count * sizeof(FingerRecord));
	if (page->height == 0)
		finger_records_sort(records, page->count);
	for (int i = 0; i < page->count; i++)
	{
		const char *defect = NULL;

		if (page->height == 0 && !record_is_sound(&records[i]))
			defect = "is malformed";
		else if (finger_record_compare(&records[i], low) < 0 ||
				 finger_record_compare(&records[i], high) >= 0 ||
				 (page->height > 0 && i == 0 && finger_record_compare(&records[i], low) != 0))
			defect = "is outside the bounds of its page";
		else if (i > 0 && finger_record_compare(&records[i - 1], &records[i]) >= 0)
			defect = "is repeated or out of order";
		if (defect)
			finger_corrupt(check->index.file.rel, BufferGetBlockNumber(buffer),
						   "A record of the directory %s.", defect);
	}
}

/* Check the path to the leaf that covers a record.  Returns the lower bound of the next leaf. */
static FingerRecord
check_path(FingerCheck *check, FingerRecord goal, FingerRecord high)
{
	Buffer buffer = finger_directory_lock_root(&check->index, BUFFER_LOCK_SHARE);
	FingerRecord low = {0};

	for (;;)
	{
		const FingerDirectoryPage *page = finger_directory_page(buffer);
		Buffer child;
		int number;

		check_page(check, buffer, &low, &high);
		if (page->height == 0)
			break;
		number = finger_directory_child(page, &goal);
		low = page->records[number];
		if (number + 1 < page->count)
			high = page->records[number + 1];
		child = finger_directory_lock_child(&check->index, buffer, number, BUFFER_LOCK_SHARE);
		UnlockReleaseBuffer(buffer);
		buffer = child;
	}
	UnlockReleaseBuffer(buffer);
	return high;
}

/* The root's lock keeps the list as it is. */
static void
check_free_pages(FingerCheck *check)
{
	Buffer root = finger_directory_lock_root(&check->index, BUFFER_LOCK_SHARE);
	BlockNumber block = finger_directory_page(root)->next_free;

	for (BlockNumber left = finger_index_blocks(&check->index); block != 0; left--)
	{
		Buffer buffer = finger_directory_lock_free(&check->index, block, BUFFER_LOCK_SHARE);

		if (left == 0)
			finger_corrupt(check->index.file.rel, block,
						   "The free pages of the directory form a loop.");
		block = finger_directory_page(buffer)->next_free;
		UnlockReleaseBuffer(buffer);
	}
	UnlockReleaseBuffer(root);
}

void
finger_check_directory(FingerCheck *check)
{
	FingerRecord end = {.section = PG_UINT8_MAX};
	FingerRecord next = {0};

	if (check->index.meta.directory == 0)
		return;
	while (finger_record_compare(&next, &end) < 0)
	{
		CHECK_FOR_INTERRUPTS();
		next = check_path(check, next, end);
	}
	check_free_pages(check);
}

/* A slot and its record change together, under the slot's lock. */
void
finger_check_member(FingerCheck *check, FingerRecord record)
{
	FingerIndex *index = &check->index;
	FingerId id = record.number;
	const FingerSlot *slot;
	FingerHold hold;
	bool in_use;
	bool listed;

	if (index->meta.directory == 0)
		finger_meta_read(index->file.rel, &index->meta);
	finger_slot_locate(index, id, &hold);
	slot = finger_slot_lock(index, &hold, check->scratch[0]);
	in_use = slot->kind != FINGER_SLOT_FREE && finger_slot_key(index->layout, slot) == record.key;
	listed = finger_directory_find(index, &record);
	finger_slot_release(&hold);

	if (in_use && !listed)
		finger_slot_corrupt(check, id, "Slot %u is not in the directory under its key.", id);
	if (listed && !in_use)
		finger_slot_corrupt(check, id, "The directory has slot %u under a key that it lacks.", id);
}

void
finger_check_members(FingerCheck *check)
{
	FingerCursor *cursor =
		finger_cursor_begin(&check->index, FINGER_SECTION_SLOTS, FINGER_ALL_KEYS);
	const FingerRecord *record;

	while ((record = finger_cursor_next(cursor)) != NULL)
	{
		FingerId id = record->number;

		if (!finger_check_exists(check, id))
			finger_corrupt(check->index.file.rel, cursor->block,
						   "The directory has slot %u, which does not exist.", id);
		if (id >= check->nmarks || check->key_marks[id] != finger_key_mark(record->key))
			finger_check_member(check, *record);
	}
	finger_cursor_end(cursor);
}
