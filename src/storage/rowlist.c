/*
 * rowlist.c
 *	  Lists of the rows that have no place in the graph.
 *
 * With key columns a list is a section of the directory.  Without, it is a
 * chain of pages in ascending block order, which only grows, and a TID stays on
 * the page that it was added to.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"

#include "compat.h"
#include "storage/rowlist.h"
#include "storage/testpoint.h"

static size_t
used_size(const FingerListPage *page)
{
	return offsetof(FingerListPage, tids) + page->count * sizeof(ItemPointerData);
}

static Buffer
lock_page(Relation rel, BlockNumber block, int mode, FingerListPage *copy)
{
	Buffer buffer = finger_page_read(rel, block, FINGER_PAGE_ROWS, 0, mode);

	finger_pages_read(&buffer, 0, copy, offsetof(FingerListPage, tids));
	if (copy->count > FINGER_LIST_PAGE_TIDS || (copy->next != 0 && copy->next <= block))
		finger_corrupt(rel, block, "The list page has %u rows and leads to block %u.", copy->count,
					   copy->next);
	finger_pages_read(&buffer, 0, copy, used_size(copy));
	return buffer;
}

void
finger_list_read(Relation rel, BlockNumber block, FingerListPage *copy)
{
	UnlockReleaseBuffer(lock_page(rel, block, BUFFER_LOCK_SHARE, copy));
	for (uint32 i = 0; i < copy->count; i++)
		finger_tid_verify(rel, block, &copy->tids[i]);
}

/* The caller holds the lock on the page that will point to the new one. */
static BlockNumber
add_page(const FingerFile *file)
{
	BlockNumber block = finger_extend(file->rel, 1);

	finger_page_create(file, block, FINGER_PAGE_ROWS, 0, NULL, 0);
	FINGER_TEST_POINT("list-page");
	return block;
}

/*
 * Move a list's open page from "expected" to "block", unless somebody has
 * moved it meanwhile.  Gives a list without pages its first.
 */
static BlockNumber
move_open_page(const FingerFile *file, FingerListKind kind, BlockNumber expected, BlockNumber block)
{
	FingerMeta meta;
	Buffer buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);
	FingerList *list = &meta.lists[kind];

	if (list->first == 0)
		list->open = list->first = add_page(file);
	else if (list->open == expected)
		list->open = block;
	finger_meta_write(file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
	return list->open;
}

static void
add_to_chain(const FingerFile *file, FingerListKind kind, ItemPointer tid)
{
	FingerListPage *page = palloc(FINGER_PAGE_BYTES);
	FingerMeta meta;
	BlockNumber start;
	BlockNumber block;

	finger_meta_read(file->rel, &meta);
	start = meta.lists[kind].first ? meta.lists[kind].open : move_open_page(file, kind, 0, 0);

	for (block = start;; block = page->next)
	{
		Buffer buffer;
		bool has_room;

		CHECK_FOR_INTERRUPTS();
		buffer = lock_page(file->rel, block, BUFFER_LOCK_EXCLUSIVE, page);
		has_room = page->count < FINGER_LIST_PAGE_TIDS;
		if (has_room)
			page->tids[page->count++] = *tid;
		else if (page->next == 0)
			page->next = add_page(file);
		finger_pages_write(file, &buffer, 0, page, used_size(page));
		UnlockReleaseBuffer(buffer);
		if (has_room)
			break;
	}
	if (block != start)
		move_open_page(file, kind, start, block);
	pfree(page);
}

void
finger_list_insert(FingerIndex *index, FingerListKind kind, FingerKey key, ItemPointer tid)
{
	if (finger_index_has_keys(index))
	{
		finger_directory_prepare(index);
		finger_directory_put(index, finger_row_record(kind, key, tid),
							 finger_change_begin(&index->file));
	}
	else
		add_to_chain(&index->file, kind, tid);
}

void
finger_list_begin(FingerListCursor *cursor, FingerIndex *index, FingerListKind kind,
				  FingerKeyList keys)
{
	*cursor = (FingerListCursor){.index = index, .next = index->meta.lists[kind].first};
	if (finger_index_has_keys(index))
		cursor->records = finger_cursor_begin(index, kind, keys);
}

static bool
next_in_directory(FingerListCursor *cursor, ItemPointer tid)
{
	const FingerRecord *record = finger_cursor_next(cursor->records);

	if (!record)
		return false;
	cursor->key = record->key;
	cursor->block = cursor->records->block;
	ItemPointerSet(tid, record->number, record->offset);
	finger_tid_verify(cursor->index->file.rel, cursor->block, tid);
	return true;
}

bool
finger_list_next(FingerListCursor *cursor, ItemPointer tid)
{
	if (cursor->records)
		return next_in_directory(cursor, tid);
	while (!cursor->page || cursor->position == cursor->page->count)
	{
		if (cursor->next == 0)
			return false;
		CHECK_FOR_INTERRUPTS();
		if (!cursor->page)
			cursor->page = palloc(FINGER_PAGE_BYTES);
		cursor->block = cursor->next;
		finger_list_read(cursor->index->file.rel, cursor->block, cursor->page);
		cursor->next = cursor->page->next;
		cursor->position = 0;
	}
	*tid = cursor->page->tids[cursor->position++];
	return true;
}

void
finger_list_end(FingerListCursor *cursor)
{
	if (cursor->records)
		finger_cursor_end(cursor->records);
	if (cursor->page)
		pfree(cursor->page);
}

/* Drop the TIDs at the positions marked dead.  Inserts only append, so the positions still hold. */
static void
remove_dead(const FingerFile *file, BlockNumber block, const bool *dead, uint32 checked,
			FingerListPage *page)
{
	Buffer buffer = lock_page(file->rel, block, BUFFER_LOCK_EXCLUSIVE, page);
	uint32 kept = 0;

	for (uint32 i = 0; i < page->count; i++)
		if (i >= checked || !dead[i])
			page->tids[kept++] = page->tids[i];
	page->count = kept;
	finger_pages_write(file, &buffer, 0, page, used_size(page));
	UnlockReleaseBuffer(buffer);
}

static void
vacuum_chain(const FingerFile *file, FingerListKind kind, IndexBulkDeleteCallback is_dead,
			 void *state, IndexBulkDeleteResult *stats)
{
	FingerListPage *page = palloc(FINGER_PAGE_BYTES);
	bool dead[FINGER_LIST_PAGE_TIDS];
	BlockNumber first_open = 0;
	FingerMeta meta;

	finger_meta_read(file->rel, &meta);
	for (BlockNumber block = meta.lists[kind].first; block != 0; block = page->next)
	{
		int removed = 0;

		finger_vacuum_delay_point();
		finger_list_read(file->rel, block, page);
		for (uint32 i = 0; i < page->count; i++)
		{
			dead[i] = is_dead && is_dead(&page->tids[i], state);
			removed += dead[i];
		}
		if (removed > 0)
			remove_dead(file, block, dead, page->count, page);

		stats->tuples_removed += removed;
		stats->num_index_tuples += page->count;
		if (first_open == 0 && page->count < FINGER_LIST_PAGE_TIDS)
			first_open = block;
	}

	finger_meta_read(file->rel, &meta);
	if (first_open != 0 && first_open < meta.lists[kind].open)
		move_open_page(file, kind, meta.lists[kind].open, first_open);
	pfree(page);
}

static void
vacuum_section(FingerIndex *index, FingerListKind kind, IndexBulkDeleteCallback is_dead,
			   void *state, IndexBulkDeleteResult *stats)
{
	FingerListCursor cursor;
	ItemPointerData tid;

	finger_list_begin(&cursor, index, kind, FINGER_ALL_KEYS);
	while (finger_list_next(&cursor, &tid))
	{
		finger_vacuum_delay_point();
		if (is_dead && is_dead(&tid, state))
		{
			finger_directory_remove(index, finger_row_record(kind, cursor.key, &tid),
									finger_change_begin(&index->file));
			stats->tuples_removed++;
		}
		else
			stats->num_index_tuples++;
	}
	finger_list_end(&cursor);
}

void
finger_list_vacuum(FingerIndex *index, FingerListKind kind, IndexBulkDeleteCallback is_dead,
				   void *state, IndexBulkDeleteResult *stats)
{
	if (finger_index_has_keys(index))
		vacuum_section(index, kind, is_dead, state, stats);
	else
		vacuum_chain(&index->file, kind, is_dead, state, stats);
}
