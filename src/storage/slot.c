/*
 * slot.c
 *	  Reading and changing one slot at a time.
 */
#include "postgres.h"

#include "access/generic_xlog.h"

#include "storage/slot.h"

void
finger_slot_locate(FingerIndex *index, FingerId id, FingerHold *hold)
{
	const FingerLayout *layout = index->layout;
	BlockNumber extent = finger_id_extent(layout, id);
	int number = finger_id_number(layout, id);
	uint64 end = (uint64) extent + layout->extent_pages;
	uint32 offset = number * layout->slot_size;

	if (unlikely(extent == FINGER_META_BLOCK || number >= layout->extent_slots ||
				 (end > index->cache->blocks && end > finger_index_blocks(index))))
		finger_corrupt(index->file.rel, extent, "There is a link to slot %u, which does not exist.",
					   id);

	hold->id = id;
	hold->part = (int) (offset / FINGER_PAGE_BYTES);
	hold->block = extent + hold->part;
	hold->offset = offset % FINGER_PAGE_BYTES;
	hold->pages = (int) ((hold->offset + layout->slot_size - 1) / FINGER_PAGE_BYTES + 1);
	hold->pinned = 0;
}

void
finger_slot_announce(FingerIndex *index, FingerId id)
{
	const FingerLayout *layout = index->layout;
	BlockNumber extent = finger_id_extent(layout, id);
	FingerHold hold;

	if (extent == FINGER_META_BLOCK || finger_id_number(layout, id) >= layout->extent_slots ||
		(uint64) extent + layout->extent_pages > index->cache->blocks)
		return;
	finger_slot_locate(index, id, &hold);
	finger_disk_announce(index->file.rel, hold.block, hold.pages);
}

static void
pin_pages(FingerIndex *index, FingerHold *hold, int pages)
{
	for (; hold->pinned < pages; hold->pinned++)
		hold->buffers[hold->pinned] =
			finger_hints_pin(&index->cache->hints, index->file.rel, hold->block + hold->pinned);
}

/* This may pin the slot's pages. */
static void
expect_slot(void *owner, FingerHold *hold, size_t size)
{
	FingerIndex *index = owner;
	size_t offset;

	finger_slot_locate(index, hold->id, hold);
	offset = hold->offset;

	/* More than this would only push itself out of the CPU's cache. */
	size = Min(size, FINGER_PAGE_BYTES);
	for (int page = 0; size > 0; page++)
	{
		size_t piece = Min(size, FINGER_PAGE_BYTES - offset);

		if (!finger_hints_prefetch(&index->cache->hints, hold->block + page, offset, piece))
		{
			pin_pages(index, hold, page + 1);
			finger_prefetch_payload(hold->buffers[page], offset, piece);
		}
		size -= piece;
		offset = 0;
	}
}

static void
lock_pages(FingerIndex *index, FingerHold *hold, int mode)
{
	pin_pages(index, hold, hold->pages);
	for (int i = 0; i < hold->pages; i++)
		LockBuffer(hold->buffers[i], mode);
}

static void
expect_slot_pages(const FingerIndex *index, const FingerHold *hold)
{
	for (int i = 0; i < hold->pages; i++)
		finger_page_expect(index->file.rel, hold->buffers[i], FINGER_PAGE_SLOTS, hold->part + i);
}

void
finger_slot_verify(const FingerIndex *index, FingerId id, const FingerSlot *slot)
{
	if (slot->kind == FINGER_SLOT_FREE && slot->self == FINGER_NO_ID && slot->ntids == 0)
		return;
	if (slot->kind == FINGER_SLOT_FREE || slot->kind > FINGER_SLOT_DEAD_COPIES ||
		slot->self != id || slot->level > (finger_slot_has_edges(slot) ? FINGER_MAX_LEVEL : 0) ||
		slot->ntids > finger_slot_capacity(index->layout, slot))
		finger_corrupt(index->file.rel, finger_slot_block(index->layout, id),
					   "Slot %u has id %u, kind %d, level %d and %d rows.", id, slot->self,
					   slot->kind, slot->level, slot->ntids);
}

const FingerSlot *
finger_slot_lock(FingerIndex *index, FingerHold *hold, FingerSlot *scratch)
{
	const FingerSlot *slot = scratch;

	lock_pages(index, hold, BUFFER_LOCK_SHARE);
	if (hold->pages == 1)
		slot = (FingerSlot *) (finger_page_data(BufferGetPage(hold->buffers[0])) + hold->offset);
	else
		finger_pages_read(hold->buffers, hold->offset, scratch, index->layout->slot_size);

	/* A slot that knows its own id spares us two cache misses on the page's ends. */
	if (unlikely(slot->self != hold->id))
		expect_slot_pages(index, hold);
	finger_slot_verify(index, hold->id, slot);
	return slot;
}

void
finger_slot_release(FingerHold *hold)
{
	for (int i = 0; i < hold->pages; i++)
		UnlockReleaseBuffer(hold->buffers[i]);
}

void
finger_slot_read(FingerIndex *index, FingerId id, FingerSlot *image)
{
	FingerHold hold;
	const FingerSlot *slot;

	finger_slot_locate(index, id, &hold);
	slot = finger_slot_lock(index, &hold, image);
	if (slot != image)
		memcpy(image, slot, index->layout->slot_size);
	finger_slot_release(&hold);
}

void
finger_slot_edit(FingerIndex *index, FingerId id, FingerHold *hold, FingerSlot *image)
{
	finger_slot_locate(index, id, hold);
	lock_pages(index, hold, BUFFER_LOCK_EXCLUSIVE);
	expect_slot_pages(index, hold);
	finger_pages_read(hold->buffers, hold->offset, image, index->layout->slot_size);
	finger_slot_verify(index, id, image);
}

void
finger_slot_commit(FingerIndex *index, FingerHold *hold, const FingerSlot *image)
{
	const FingerLayout *layout = index->layout;

	/* If it takes several records, none may end in the middle of a group. */
	if (hold->pages > MAX_GENERIC_XLOG_PAGES &&
		finger_pages_differing(hold->buffers, hold->offset, image, layout->slot_size) >
			MAX_GENERIC_XLOG_PAGES)
		for (int group = 0; group < layout->groups; group++)
		{
			const char *start = (const char *) finger_slot_group(layout, image, group);

			finger_pages_write(&index->file, hold->buffers,
							   hold->offset + (start - (const char *) image), start,
							   layout->group_size);
		}
	finger_pages_write(&index->file, hold->buffers, hold->offset, image, layout->slot_size);
	finger_slot_release(hold);
}

static const FingerSlot *
lock_slot(void *owner, FingerHold *hold, FingerSlot *scratch)
{
	return finger_slot_lock(owner, hold, scratch);
}

static void
release_slot(void *owner, FingerHold *hold)
{
	finger_slot_release(hold);
}

static FingerSlot *
edit_slot(void *owner, FingerHold *hold, FingerSlot *scratch)
{
	finger_slot_edit(owner, hold->id, hold, scratch);
	return scratch;
}

static void
commit_slot(void *owner, FingerHold *hold, const FingerSlot *slot)
{
	if (slot)
		finger_slot_commit(owner, hold, slot);
	else
		finger_slot_release(hold);
}

static uint64
id_limit(void *owner)
{
	const FingerIndex *index = owner;

	return (uint64) index->cache->blocks << index->layout->id_shift;
}

FingerStore
finger_page_store(FingerIndex *index)
{
	static const FingerStoreMethods methods = {expect_slot, lock_slot,   release_slot,
											   edit_slot,   commit_slot, id_limit};

	return (FingerStore){&methods,     index,         index->file.rel,
						 index->model, index->layout, &index->cache->hints};
}
