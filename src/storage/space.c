/*
 * space.c
 *	  Allocating and freeing slots.
 *
 * The free space map marks the first page of each extent that has a free slot.
 * It is not logged, so what it says is checked, and VACUUM fills it anew.
 *
 * With key columns, a slot enters and leaves the directory in the WAL record
 * that takes or frees it.
 */
#include "postgres.h"

#include "storage/freespace.h"
#include "storage/smgr.h"

#include "storage/space.h"
#include "storage/testpoint.h"

#define HAS_ROOM (BLCKSZ / 2)

/* Extents to try before adding one.  Each miss corrects the map. */
#define MAX_TRIES 32

BlockNumber
finger_reserve_extents(FingerIndex *index, uint32 extents)
{
	Relation rel = index->file.rel;
	uint64 pages = (uint64) extents * index->layout->extent_pages;
	uint64 limit = PG_UINT32_MAX >> index->layout->id_shift;
	BlockNumber first = finger_index_blocks(index);

	if (first + pages <= limit)
		first = finger_extend(rel, pages);
	if (first + pages > limit)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" cannot grow beyond %u blocks",
							   RelationGetRelationName(rel), (BlockNumber) limit),
						errhint("Partition the table.")));
	return first;
}

void
finger_extent_create(FingerIndex *index, BlockNumber extent, const char *slots, int count)
{
	size_t size = (size_t) count * index->layout->slot_size;

	/* The first page comes last: an extent exists once that page does. */
	for (int part = index->layout->extent_pages - 1; part >= 0; part--)
	{
		size_t offset = part * FINGER_PAGE_BYTES;
		bool filled = offset < size;

		FINGER_TEST_POINT("extent-page");
		finger_page_create(&index->file, extent + part, FINGER_PAGE_SLOTS, part,
						   filled ? slots + offset : NULL,
						   filled ? Min(size - offset, FINGER_PAGE_BYTES) : 0);
	}

	for (int i = 0; i < count && finger_index_has_keys(index); i++)
	{
		const FingerSlot *slot =
			(const FingerSlot *) (slots + (size_t) i * index->layout->slot_size);

		if (slot->kind == FINGER_SLOT_FREE)
			continue;
		finger_directory_prepare(index);
		finger_directory_put(index, finger_slot_record(index->layout, slot),
							 finger_change_begin(&index->file));
	}
}

bool
finger_is_extent(FingerIndex *index, BlockNumber block)
{
	Relation rel = index->file.rel;
	uint64 end = (uint64) block + index->layout->extent_pages;
	Buffer buffer;
	bool result;

	if (end > finger_index_blocks(index))
		return false;
	buffer = finger_disk_read(rel, block, NULL);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	result = finger_page_kind(rel, buffer) == FINGER_PAGE_SLOTS &&
			 finger_page_tail(BufferGetPage(buffer))->part == 0;
	UnlockReleaseBuffer(buffer);
	return result;
}

/* A link from the new slot to a freed one may turn out to be a link to itself. */
static void
take_id(const FingerLayout *layout, FingerSlot *image, FingerId id)
{
	int edge = finger_slot_has_edges(image) ? finger_edge_find(layout, image, id) : -1;

	image->self = id;
	if (edge >= 0)
		finger_edge_clear(layout, image, edge);
	if (image->next == id)
		image->next = FINGER_NO_ID;
}

void
finger_slot_occupy(FingerGraph *graph, FingerHold *hold, FingerSlot *image)
{
	FingerIndex *index = graph->index;
	const FingerLayout *layout = index->layout;
	size_t head =
		Min(layout->slot_size, (MAX_GENERIC_XLOG_PAGES - 1) * FINGER_PAGE_BYTES - hold->offset);
	FingerChange *change;

	take_id(layout, image, hold->id);
	finger_slot_set_key(layout, image, graph->key);

	/* The slot is free until its header is written, so what does not fit the record goes first. */
	if (head < layout->slot_size)
		finger_pages_write(&index->file, hold->buffers, hold->offset + head,
						   (const char *) image + head, layout->slot_size - head);
	change = finger_change_begin(&index->file);
	finger_change_write(change, hold->buffers, hold->offset, image, head);
	finger_directory_put(index, finger_slot_record(layout, image), change);
	finger_slot_release(hold);
}

static bool
lock_free_slot(FingerIndex *index, BlockNumber extent, FingerHold *hold, FingerSlot *scratch)
{
	for (int number = 0; number < index->layout->extent_slots; number++)
	{
		finger_slot_edit(index, finger_make_id(index->layout, extent, number), hold, scratch);
		if (scratch->kind == FINGER_SLOT_FREE)
			return true;
		finger_slot_release(hold);
	}
	return false;
}

static BlockNumber
add_extent(FingerIndex *index)
{
	BlockNumber extent = finger_reserve_extents(index, 1);

	FINGER_TEST_POINT("extended");
	finger_extent_create(index, extent, NULL, 0);

	/* This connection may insert only one row, so offer the extent's other slots to all. */
	if (index->layout->extent_slots > 1)
	{
		RecordPageWithFreeSpace(index->file.rel, extent, HAS_ROOM);
		FreeSpaceMapVacuumRange(index->file.rel, extent, extent + 1);
	}
	return extent;
}

void
finger_slot_reserve(FingerIndex *index, FingerHold *hold)
{
	Relation rel = index->file.rel;
	FingerSlot *scratch = finger_slot_alloc(index);
	BlockNumber extent = RelationGetTargetBlock(rel);

	finger_directory_prepare(index);
	if (extent == InvalidBlockNumber)
		extent = GetPageWithFreeSpace(rel, HAS_ROOM);
	for (int tries = 0;; tries++)
	{
		if (extent == InvalidBlockNumber || tries >= MAX_TRIES)
			extent = add_extent(index);
		if (finger_is_extent(index, extent) && lock_free_slot(index, extent, hold, scratch))
			break;
		extent = RecordAndGetPageWithFreeSpace(rel, extent, 0, HAS_ROOM);
	}
	RelationSetTargetBlock(rel, extent);
	pfree(scratch);
}

FingerId
finger_slot_create(FingerGraph *graph, FingerSlot *image)
{
	FingerHold hold;

	finger_slot_reserve(graph->index, &hold);
	finger_slot_occupy(graph, &hold, image);
	return image->self;
}

void
finger_slot_vacate(FingerIndex *index, FingerHold *hold, const FingerSlot *slot)
{
	FingerSlot empty = {0};
	FingerChange *change;

	change = finger_change_begin(&index->file);
	finger_change_write(change, hold->buffers, hold->offset, &empty, sizeof(empty));
	finger_directory_remove(index, finger_slot_record(index->layout, slot), change);
	finger_slot_release(hold);
	finger_slot_advertise(index, hold->id);
}

void
finger_slot_advertise(FingerIndex *index, FingerId id)
{
	RecordPageWithFreeSpace(index->file.rel, finger_id_extent(index->layout, id), HAS_ROOM);
}
