/*
 * directory_page.c
 *	  The pages of the directory, and the order of its records.
 */
#include "postgres.h"

#include "access/xlog.h"

#include "storage/directory_page.h"
#include "storage/disk.h"

#define ST_SORT sort_records
#define ST_ELEMENT_TYPE FingerRecord
#define ST_COMPARE(a, b) finger_record_compare(a, b)
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

#define ANY_HEIGHT (-1)

void
finger_records_sort(FingerRecord *records, int count)
{
	sort_records(records, count);
}

static bool
has_height(const FingerDirectoryPage *page, int height)
{
	return height == ANY_HEIGHT ? page->height <= FINGER_MAX_HEIGHT : page->height == height;
}

static Buffer
lock_page(FingerIndex *index, BlockNumber block, int height, int mode)
{
	Relation rel = index->file.rel;
	const FingerDirectoryPage *page;
	Buffer buffer;

	if ((!index->cache || block >= index->cache->blocks) && block >= finger_index_blocks(index))
		finger_corrupt(rel, block, "The block lies beyond the end of the index.");
	buffer = finger_disk_read(rel, block, NULL);
	page = finger_directory_page(buffer);

	/*
	 * A damaged link could lead to a page that we have locked, where we would
	 * wait for ever.  So look first at what cannot change under our other locks.
	 * On a standby those are all shared, and redo may be restoring the page.
	 */
	if (!RecoveryInProgress() &&
		(finger_page_tail(BufferGetPage(buffer))->kind != FINGER_PAGE_DIRECTORY ||
		 (height != ANY_HEIGHT && page->height != height)))
		finger_corrupt(rel, block, "The directory leads to a page of the wrong kind or height.");

	LockBuffer(buffer, mode);
	finger_page_expect(rel, buffer, FINGER_PAGE_DIRECTORY, 0);
	if (!has_height(page, height) || page->count > FINGER_DIRECTORY_RECORDS ||
		(page->count == 0 && page->height > 0 && height != FINGER_HEIGHT_FREE))
		finger_corrupt(rel, block, "The directory page has height %d and %d records.", page->height,
					   page->count);
	return buffer;
}

Buffer
finger_directory_lock_root(FingerIndex *index, int mode)
{
	return lock_page(index, index->meta.directory, ANY_HEIGHT, mode);
}

Buffer
finger_directory_lock_child(FingerIndex *index, Buffer parent, int child, int mode)
{
	const FingerDirectoryPage *page = finger_directory_page(parent);

	return lock_page(index, page->records[child].link, page->height - 1, mode);
}

Buffer
finger_directory_lock_free(FingerIndex *index, BlockNumber block, int mode)
{
	return lock_page(index, block, FINGER_HEIGHT_FREE, mode);
}

int
finger_directory_child(const FingerDirectoryPage *page, const FingerRecord *record)
{
	int low = 0;
	int high = page->count;

	while (high - low > 1)
	{
		int middle = (low + high) / 2;

		if (finger_record_compare(&page->records[middle], record) <= 0)
			low = middle;
		else
			high = middle;
	}
	return low;
}
