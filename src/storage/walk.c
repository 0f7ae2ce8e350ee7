/*
 * walk.c
 *	  Visiting the slots of an index, or of one of its graphs, in block order.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"

#include "compat.h"
#include "storage/walk.h"

static size_t
extent_size(const FingerLayout *layout)
{
	return (size_t) layout->extent_slots * layout->slot_size;
}

void
finger_walk_begin(FingerWalk *walk, FingerIndex *index, BufferAccessStrategy strategy, bool vacuum)
{
	*walk = (FingerWalk){
		.index = index,
		.strategy = strategy,
		.vacuum = vacuum,
		.next_block = FINGER_META_BLOCK + 1,
		.end = finger_index_blocks(index),
		.number = index->layout->extent_slots,
		.slots = palloc(extent_size(index->layout)),
	};
}

void
finger_walk_begin_keys(FingerWalk *walk, FingerIndex *index, FingerKeyList keys,
					   BufferAccessStrategy strategy, bool vacuum)
{
	if (!finger_index_has_keys(index) || !keys.keys)
	{
		finger_walk_begin(walk, index, strategy, vacuum);
		return;
	}
	*walk = (FingerWalk){
		.index = index,
		.vacuum = vacuum,
		.end = index->cache->blocks,
		.slots = palloc(extent_size(index->layout)),
		.members = finger_cursor_begin(index, FINGER_SECTION_SLOTS, keys),
	};
}

void
finger_walk_begin_graph(FingerWalk *walk, const FingerGraph *graph, BufferAccessStrategy strategy,
						bool vacuum)
{
	finger_walk_begin_keys(walk, graph->index, (FingerKeyList){&graph->key, 1}, strategy, vacuum);
}

static Buffer
lock_block(FingerWalk *walk, BlockNumber block)
{
	Buffer buffer = finger_disk_read(walk->index->file.rel, block, walk->strategy);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	return buffer;
}

/* Copy the extent that starts at a block, if one does. */
static bool
copy_extent(FingerWalk *walk, BlockNumber block)
{
	Relation rel = walk->index->file.rel;
	int pages = walk->index->layout->extent_pages;
	Buffer buffers[FINGER_MAX_EXTENT_PAGES];

	buffers[0] = lock_block(walk, block);
	if (finger_page_kind(rel, buffers[0]) != FINGER_PAGE_SLOTS ||
		finger_page_tail(BufferGetPage(buffers[0]))->part != 0)
	{
		UnlockReleaseBuffer(buffers[0]);
		return false;
	}
	if ((uint64) block + pages > walk->end &&
		(uint64) block + pages > finger_index_blocks(walk->index))
		finger_corrupt(rel, block, "The extent runs past the end of the index.");

	for (int part = 1; part < pages; part++)
	{
		buffers[part] = lock_block(walk, block + part);
		finger_page_expect(rel, buffers[part], FINGER_PAGE_SLOTS, part);
	}
	finger_pages_read(buffers, 0, walk->slots, extent_size(walk->index->layout));
	for (int part = 0; part < pages; part++)
		UnlockReleaseBuffer(buffers[part]);
	return true;
}

/* A build puts the slots of a graph side by side, and then their extent is read only once. */
static const FingerSlot *
read_member(FingerWalk *walk, FingerId id)
{
	const FingerLayout *layout = walk->index->layout;
	const FingerRecord *following = finger_cursor_peek(walk->members);
	BlockNumber extent = finger_id_extent(layout, id);
	FingerSlot *slot = (FingerSlot *) walk->slots;
	FingerHold hold;

	finger_slot_locate(walk->index, id, &hold);
	if (extent != walk->extent)
		walk->extent = following && finger_id_extent(layout, following->number) == extent &&
							   copy_extent(walk, extent)
						   ? extent
						   : FINGER_META_BLOCK;
	if (extent != walk->extent)
	{
		finger_slot_read(walk->index, id, slot);
		return slot;
	}
	slot = (FingerSlot *) (walk->slots + (size_t) finger_id_number(layout, id) * layout->slot_size);
	finger_slot_verify(walk->index, id, slot);
	return slot;
}

/* Keep the reads of the members that follow in flight, as far as the cursor's leaf has them. */
static void
announce_members(FingerWalk *walk)
{
	const FingerCursor *cursor = walk->members;
	int last = Min(cursor->position + FINGER_IN_FLIGHT, cursor->count);

	if (cursor->position == 1)
		walk->announced = 0;
	for (int i = Max(walk->announced, cursor->position - 1); i < last; i++)
		finger_slot_announce(walk->index, cursor->records[i].number);
	walk->announced = last;
}

static const FingerSlot *
next_member(FingerWalk *walk, FingerId *id)
{
	const FingerRecord *record;

	while ((record = finger_cursor_next(walk->members)) != NULL)
	{
		const FingerSlot *slot;

		if (walk->vacuum)
			finger_vacuum_delay_point();
		CHECK_FOR_INTERRUPTS();

		if (finger_disk_is_slow())
			announce_members(walk);

		/* The slot may have passed to another graph since we read the record. */
		*id = record->number;
		slot = read_member(walk, *id);
		if (finger_slot_key(walk->index->layout, slot) == record->key)
			return slot;
	}
	return NULL;
}

const FingerSlot *
finger_walk_next(FingerWalk *walk, FingerId *id)
{
	const FingerLayout *layout = walk->index->layout;
	const FingerSlot *slot;

	if (walk->members)
		return next_member(walk, id);
	while (walk->number == layout->extent_slots)
	{
		if (walk->next_block >= walk->end)
			return NULL;
		if (walk->vacuum)
			finger_vacuum_delay_point();
		CHECK_FOR_INTERRUPTS();

		walk->extent = walk->next_block++;
		finger_stream_advance(&walk->stream, walk->index->file.rel, walk->extent, walk->end,
							  walk->strategy);
		if (copy_extent(walk, walk->extent))
		{
			walk->next_block = walk->extent + layout->extent_pages;
			walk->number = 0;
		}
	}

	*id = finger_make_id(layout, walk->extent, walk->number);
	slot = (const FingerSlot *) (walk->slots + (size_t) walk->number++ * layout->slot_size);
	finger_slot_verify(walk->index, *id, slot);
	return slot;
}

void
finger_walk_end(FingerWalk *walk)
{
	if (walk->members)
		finger_cursor_end(walk->members);
	pfree(walk->slots);
}
