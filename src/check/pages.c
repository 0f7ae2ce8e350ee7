/*
 * pages.c
 *	  Checking the metapage, the model, each page as such, and the row lists.
 *
 * An error or a crash can leave pages that nothing refers to: zeroed ones, part
 * of a model or of an extent, or an empty page of a list or of the directory.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "column/value.h"
#include "check/pages.h"
#include "storage/rowlist.h"

/* What is known of a block. */
#define HAS_ROWS 1
#define IS_LISTED 2

static bool
is_zero(const char *bytes, size_t size)
{
	return size == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static void
check_model(FingerCheck *check)
{
	Relation rel = check->index.file.rel;
	const FingerMeta *meta = &check->index.meta;
	const FingerShape *shape = &meta->shape;
	int declared_dims = finger_declared_dims(rel);
	FingerLayout layout;
	FingerModel model;

	if (finger_index_has_keys(&check->index)
			? meta->entry != FINGER_NO_ID ||
				  !is_zero((const char *) meta->lists, sizeof(meta->lists))
			: meta->directory != 0)
		finger_corrupt(rel, FINGER_META_BLOCK, "The metapage does not suit the key columns.");
	if (meta->entry == FINGER_NO_ID && meta->entry_level != 0)
		finger_corrupt(rel, FINGER_META_BLOCK, "The entry point, slot 0, is no node of level %u.",
					   meta->entry_level);
	if (!check->index.model)
	{
		if (!is_zero((const char *) shape, sizeof(*shape)))
			finger_corrupt(rel, FINGER_META_BLOCK, "The index has parameters but no model.");
		return;
	}

	/* Read the model's pages afresh, since this backend's cached model may be older than the
	 * damage. */
	finger_model_read(rel, shape, &model, &layout);
	if (shape->keys != finger_key_columns(rel))
		finger_corrupt(rel, FINGER_META_BLOCK,
					   "The number of key columns is not that of the index.");
	if (shape->metric != finger_opclass(rel)->metric ||
		(declared_dims != 0 && shape->dims != declared_dims))
		finger_corrupt(rel, FINGER_META_BLOCK,
					   "The metric or the dimension is not that of the indexed column.");
}

/* Returns whether the locked page is a list page with rows. */
static bool
check_page(FingerCheck *check, Buffer buffer)
{
	Relation rel = check->index.file.rel;
	BlockNumber block = BufferGetBlockNumber(buffer);
	Page page = BufferGetPage(buffer);
	int kind = finger_page_kind(rel, buffer);
	size_t used = kind == 0 ? 0 : ((PageHeader) page)->pd_lower;
	const FingerPageTail *tail = finger_page_tail(page);
	int parts = 1;

	if (kind == FINGER_PAGE_MODEL)
		parts = PG_UINT16_MAX;
	else if (kind == FINGER_PAGE_SLOTS)
		parts = check->index.meta.shape.extent_pages;

	if ((kind == FINGER_PAGE_META) != (block == FINGER_META_BLOCK) || tail->part >= parts ||
		tail->unused != 0)
		finger_corrupt(rel, block, "A page of kind %d and part %d cannot be here.", kind,
					   tail->part);
	if (!is_zero((char *) page + used, FINGER_PAGE_END - used))
		finger_corrupt(rel, block, "The page has data past its end at %zu.", used);
	return kind == FINGER_PAGE_ROWS && !is_zero(finger_page_data(page), sizeof(FingerListPage));
}

static void
check_list(FingerCheck *check, FingerListKind kind, FingerList list, uint8 *known)
{
	Relation rel = check->index.file.rel;
	FingerListPage *page = palloc(FINGER_PAGE_BYTES);
	bool met_open = list.first == 0 && list.open == 0;

	for (BlockNumber block = list.first; block != 0; block = page->next)
	{
		CHECK_FOR_INTERRUPTS();
		finger_list_read(rel, block, page);
		if (block < check->blocks)
		{
			if (known[block] & IS_LISTED)
				finger_corrupt(rel, block, "The page is in two lists.");
			known[block] |= IS_LISTED;
		}
		met_open |= block == list.open;
	}
	if (!met_open)
		finger_corrupt(rel, FINGER_META_BLOCK, "List %d takes rows at block %u, which it lacks.",
					   (int) kind, list.open);
	pfree(page);
}

void
finger_check_pages(FingerCheck *check)
{
	Relation rel = check->index.file.rel;
	uint8 *known = palloc_extended(check->blocks, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	FingerStream stream = {0};
	FingerMeta meta;

	check_model(check);
	for (BlockNumber block = 0; block < check->blocks; block++)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		finger_stream_advance(&stream, rel, block, check->blocks, check->strategy);
		buffer = finger_disk_read(rel, block, check->strategy);
		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		if (check_page(check, buffer))
			known[block] = HAS_ROWS;
		UnlockReleaseBuffer(buffer);
	}

	/* A page joins its list before it gets a row, and never leaves. */
	finger_meta_read(rel, &meta);
	for (int kind = 0; kind < FINGER_LISTS; kind++)
		check_list(check, kind, meta.lists[kind], known);
	for (BlockNumber block = 0; block < check->blocks; block++)
		if (known[block] == HAS_ROWS)
			finger_corrupt(rel, block, "The page has rows, but is in no list.");
	pfree(known);
}
