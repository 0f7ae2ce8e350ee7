/*
 * directory_page.h
 *	  The pages of the directory, and the order of its records.
 */
#ifndef FINGER_DIRECTORY_PAGE_H
#define FINGER_DIRECTORY_PAGE_H

#include "storage/index.h"

/* A leaf with fewer records, or a page above with fewer children, is joined with a sibling. */
#define FINGER_SPARSE_RECORDS (FINGER_DIRECTORY_RECORDS / 4)

static inline int
finger_record_compare(const FingerRecord *a, const FingerRecord *b)
{
	if (a->section != b->section)
		return a->section < b->section ? -1 : 1;
	if (a->key != b->key)
		return a->key < b->key ? -1 : 1;
	if (a->number != b->number)
		return a->number < b->number ? -1 : 1;
	return a->offset - b->offset;
}

extern void finger_records_sort(FingerRecord *records, int count);

static inline FingerDirectoryPage *
finger_directory_page(Buffer buffer)
{
	return (FingerDirectoryPage *) finger_page_data(BufferGetPage(buffer));
}

/* Lock the root, which must exist. */
extern Buffer finger_directory_lock_root(FingerIndex *index, int mode);

/* Lock a child of a locked page. */
extern Buffer finger_directory_lock_child(FingerIndex *index, Buffer parent, int child, int mode);

/* Lock a page of the free list.  The root must be locked. */
extern Buffer finger_directory_lock_free(FingerIndex *index, BlockNumber block, int mode);

/* Which child of a page covers a record. */
extern int finger_directory_child(const FingerDirectoryPage *page, const FingerRecord *record);

#endif /* FINGER_DIRECTORY_PAGE_H */
