/*
 * directory.c
 *	  The directory of an index with key columns: which slots and rows each key has.
 *
 * It is a B+-tree without links between siblings.  Everybody starts at the root
 * and locks a child before letting go of its parent, and a cursor does so anew
 * for each leaf.  So nobody is ever on the way to a page that has been split or
 * freed, here or on a standby, and a free page can be used again at once.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "storage/directory.h"
#include "storage/directory_balance.h"
#include "storage/disk.h"
#include "storage/testpoint.h"

void
finger_directory_prepare(FingerIndex *index)
{
	FingerDirectoryPage empty = {0};
	FingerMeta meta;
	Buffer buffer;

	if (index->meta.directory != 0 || !finger_index_has_keys(index))
		return;
	buffer = finger_meta_lock(index->file.rel, BUFFER_LOCK_EXCLUSIVE, &meta);
	if (meta.directory == 0)
	{
		meta.directory = finger_extend(index->file.rel, 1);
		finger_page_create(&index->file, meta.directory, FINGER_PAGE_DIRECTORY, 0, &empty,
						   sizeof(empty));
		FINGER_TEST_POINT("directory-page");
		finger_meta_write(&index->file, buffer, &meta);
	}
	UnlockReleaseBuffer(buffer);
	index->meta.directory = meta.directory;
}

/*
 * Lock the leaf that covers a record.  If there is a next leaf, and "next" is
 * not NULL, set that to its lower bound.
 */
static Buffer
lock_leaf(FingerIndex *index, const FingerRecord *record, int mode, FingerRecord *next)
{
	Buffer buffer = finger_directory_lock_root(index, BUFFER_LOCK_SHARE);

	if (finger_directory_page(buffer)->height == 0 && mode != BUFFER_LOCK_SHARE)
	{
		UnlockReleaseBuffer(buffer);
		buffer = finger_directory_lock_root(index, mode);
	}
	while (finger_directory_page(buffer)->height > 0)
	{
		const FingerDirectoryPage *page = finger_directory_page(buffer);
		int number = finger_directory_child(page, record);
		Buffer child = finger_directory_lock_child(index, buffer, number,
												   page->height == 1 ? mode : BUFFER_LOCK_SHARE);

		if (next && number + 1 < page->count)
			*next = page->records[number + 1];
		UnlockReleaseBuffer(buffer);
		buffer = child;
	}
	return buffer;
}

void
finger_directory_announce(FingerIndex *index, FingerRecord record)
{
	Buffer buffer = finger_directory_lock_root(index, BUFFER_LOCK_SHARE);
	BlockNumber leaf = InvalidBlockNumber;
	const FingerDirectoryPage *page;

	while ((page = finger_directory_page(buffer))->height > 1)
	{
		Buffer child = finger_directory_lock_child(
			index, buffer, finger_directory_child(page, &record), BUFFER_LOCK_SHARE);

		UnlockReleaseBuffer(buffer);
		buffer = child;
	}
	if (page->height == 1)
		leaf = page->records[finger_directory_child(page, &record)].link;
	UnlockReleaseBuffer(buffer);
	if (leaf < index->cache->blocks)
		finger_disk_announce(index->file.rel, leaf, 1);
}

/* The position of the record that sorts the same, or else the leaf's count. */
static int
position_in(const FingerDirectoryPage *leaf, const FingerRecord *record)
{
	int position = 0;

	while (position < leaf->count && finger_record_compare(&leaf->records[position], record) != 0)
		position++;
	return position;
}

/* Complete a change by setting a leaf's record and its count, and commit it. */
static void
set_record(FingerChange *change, Buffer leaf, int position, FingerRecord record, uint16 count)
{
	finger_change_write(change, &leaf, offsetof(FingerDirectoryPage, count), &count, sizeof(count));
	finger_change_write(change, &leaf,
						offsetof(FingerDirectoryPage, records) + position * sizeof(record), &record,
						sizeof(record));
	finger_change_commit(change);
}

void
finger_directory_put(FingerIndex *index, FingerRecord record, FingerChange *change)
{
	while (finger_index_has_keys(index))
	{
		Buffer buffer = lock_leaf(index, &record, BUFFER_LOCK_EXCLUSIVE, NULL);
		const FingerDirectoryPage *leaf = finger_directory_page(buffer);
		int position = position_in(leaf, &record);

		if (position < FINGER_DIRECTORY_RECORDS)
		{
			set_record(change, buffer, position, record, Max(leaf->count, position + 1));
			UnlockReleaseBuffer(buffer);
			return;
		}
		UnlockReleaseBuffer(buffer);
		finger_directory_split(index, &record);
	}
	finger_change_commit(change);
}

void
finger_directory_remove(FingerIndex *index, FingerRecord record, FingerChange *change)
{
	const FingerDirectoryPage *leaf;
	Buffer buffer;
	int position;
	bool sparse;

	if (!finger_index_has_keys(index))
	{
		finger_change_commit(change);
		return;
	}
	buffer = lock_leaf(index, &record, BUFFER_LOCK_EXCLUSIVE, NULL);
	leaf = finger_directory_page(buffer);
	position = position_in(leaf, &record);
	if (position < leaf->count)
		set_record(change, buffer, position, leaf->records[leaf->count - 1], leaf->count - 1);
	else
		finger_change_commit(change);
	sparse = leaf->count < FINGER_SPARSE_RECORDS &&
			 BufferGetBlockNumber(buffer) != index->meta.directory;
	UnlockReleaseBuffer(buffer);
	if (sparse)
		finger_directory_join(index, &record);
}

bool
finger_directory_find(FingerIndex *index, FingerRecord *record)
{
	const FingerDirectoryPage *leaf;
	Buffer buffer;
	int position;
	bool found;

	if (index->meta.directory == 0)
		return false;
	buffer = lock_leaf(index, record, BUFFER_LOCK_SHARE, NULL);
	leaf = finger_directory_page(buffer);
	position = position_in(leaf, record);
	found = position < leaf->count;
	if (found)
		*record = leaf->records[position];
	UnlockReleaseBuffer(buffer);
	return found;
}

static inline bool
in_range(const FingerRange *range, const FingerRecord *record)
{
	return finger_record_compare(record, &range->first) >= 0 &&
		   finger_record_compare(record, &range->last) <= 0;
}

/*
 * Estimate the records under a locked page, which is released: those in a range
 * or, for NULL, all.  One child stands for all that lie wholly within the range.
 */
static double
estimate_under(FingerIndex *index, Buffer buffer, const FingerRange *range)
{
	const FingerDirectoryPage *page = finger_directory_page(buffer);
	double total = 0;

	if (page->height == 0)
	{
		int count = range ? 0 : page->count;

		for (int i = 0; range && i < page->count; i++)
			count += in_range(range, &page->records[i]);
		total = count;
	}
	else
	{
		int first = range ? finger_directory_child(page, &range->first) : -1;
		int last = range ? finger_directory_child(page, &range->last) : page->count;
		int children[] = {first, (first + last) / 2, last};
		int weights[] = {range != NULL, last - first - 1, range && last > first};

		for (size_t i = 0; i < lengthof(children); i++)
			if (weights[i] > 0)
				total += weights[i] *
						 estimate_under(index,
										finger_directory_lock_child(index, buffer, children[i],
																	BUFFER_LOCK_SHARE),
										i == 1 ? NULL : range);
	}
	UnlockReleaseBuffer(buffer);
	return total;
}

double
finger_directory_estimate(FingerIndex *index, FingerRange range)
{
	if (index->meta.directory == 0)
		return 0;
	return estimate_under(index, finger_directory_lock_root(index, BUFFER_LOCK_SHARE), &range);
}

/* The position of the first key of a list that is no less than this one. */
static size_t
seek_key(FingerKeyList list, FingerKey key)
{
	size_t low = 0;

	for (size_t high = list.count; low < high;)
	{
		size_t middle = low + (high - low) / 2;

		if (list.keys[middle] < key)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool
finger_key_is_listed(FingerKeyList list, FingerKey key)
{
	size_t position = seek_key(list, key);

	return !list.keys || (position < list.count && list.keys[position] == key);
}

FingerCursor *
finger_cursor_begin(FingerIndex *index, int section, FingerKeyList keys)
{
	FingerCursor *cursor = palloc(sizeof(FingerCursor));

	cursor->index = index;
	cursor->keys = keys;
	cursor->rest = (FingerRange){
		finger_key_range(section, keys.count > 0 ? keys.keys[0] : 0).first,
		finger_key_range(section, keys.count > 0 ? keys.keys[keys.count - 1] : PG_UINT64_MAX).last};
	cursor->finished = index->meta.directory == 0 || (keys.keys && keys.count == 0);
	cursor->count = cursor->position = 0;
	return cursor;
}

static void
read_leaf(FingerCursor *cursor)
{
	FingerRecord next = {.section = PG_UINT8_MAX};
	Buffer buffer = lock_leaf(cursor->index, &cursor->rest.first, BUFFER_LOCK_SHARE, &next);
	const FingerDirectoryPage *leaf = finger_directory_page(buffer);

	cursor->block = BufferGetBlockNumber(buffer);
	cursor->count = cursor->position = 0;
	for (int i = 0; i < leaf->count; i++)
		if (in_range(&cursor->rest, &leaf->records[i]) &&
			finger_key_is_listed(cursor->keys, leaf->records[i].key))
			cursor->records[cursor->count++] = leaf->records[i];
	UnlockReleaseBuffer(buffer);

	finger_records_sort(cursor->records, cursor->count);
	cursor->finished = finger_record_compare(&next, &cursor->rest.last) > 0;
	if (!cursor->finished && !finger_key_is_listed(cursor->keys, next.key))
		next = finger_key_range(next.section, cursor->keys.keys[seek_key(cursor->keys, next.key)])
				   .first;
	cursor->rest.first = next;
}

const FingerRecord *
finger_cursor_next(FingerCursor *cursor)
{
	while (cursor->position == cursor->count)
	{
		if (cursor->finished)
			return NULL;
		CHECK_FOR_INTERRUPTS();
		read_leaf(cursor);
	}
	return &cursor->records[cursor->position++];
}

void
finger_cursor_end(FingerCursor *cursor)
{
	pfree(cursor);
}
