/*
 * page.h
 *	  Checking, adding and changing pages.
 */
#ifndef FINGER_PAGE_H
#define FINGER_PAGE_H

#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "storage/format.h"
#include "storage/patch.h"

/* The index as a place to write. */
typedef struct FingerFile
{
	Relation rel;
	bool building; /* a build is scanning the table, and then logs all pages at once */
} FingerFile;

/*
 * An atomic change to at most MAX_GENERIC_XLOG_PAGES, which are locked
 * exclusively.  Redo locks them in the order in which they were added.
 */
typedef struct FingerChange
{
	bool logged;
	int count;
	FingerPatch patches[FINGER_MAX_PATCHES];
	Page copies[FINGER_MAX_PATCHES]; /* for the patches from finger_change_page */
} FingerChange;

/* Raise an index-corruption error.  The format gives its detail. */
extern void finger_corrupt(Relation rel, BlockNumber block, const char *format, ...)
	pg_attribute_printf(3, 4) __attribute__((noreturn));

static inline char *
finger_page_data(Page page)
{
	return (char *) page + FINGER_PAGE_START;
}

static inline FingerPageTail *
finger_page_tail(Page page)
{
	return (FingerPageTail *) ((char *) page + FINGER_PAGE_END);
}

extern void finger_page_init(Page page, FingerPageKind kind, int part);

/* Copy bytes into a page's payload. */
extern void finger_page_put(Page page, size_t offset, const void *data, size_t size);

/* The kind of a locked page, or 0 if a crash or an error left it unused. */
extern int finger_page_kind(Relation rel, Buffer buffer);

/* Raise an error unless the locked page is that part of that kind. */
extern void finger_page_expect(Relation rel, Buffer buffer, FingerPageKind kind, int part);

/* Read and lock a page whose number came from another page. */
extern Buffer finger_page_read(Relation rel, BlockNumber block, FingerPageKind kind, int part,
							   int mode);

/* Add consecutive pages of zeros, and return the first. */
extern BlockNumber finger_extend(Relation rel, BlockNumber pages);

/* Give a page from finger_extend its kind and contents. */
extern void finger_page_create(const FingerFile *file, BlockNumber block, FingerPageKind kind,
							   int part, const void *data, size_t size);

/* The commit frees it. */
extern FingerChange *finger_change_begin(const FingerFile *file);

/* Add a page to a change, and return the copy of it that is to be changed. */
extern Page finger_change_page(FingerChange *change, Buffer buffer);

/* Add to a change what finger_pages_write would do.  The data must last until the commit. */
extern void finger_change_write(FingerChange *change, const Buffer *buffers, size_t offset,
								const void *data, size_t size);

extern void finger_change_commit(FingerChange *change);

/*
 * Make the payloads of exclusively locked pages, taken as one array, hold
 * "data" from "offset" on.  Pages that already do are left alone.  A change to
 * no more than MAX_GENERIC_XLOG_PAGES is atomic; of a larger one the first
 * pages are written last.
 */
extern void finger_pages_write(const FingerFile *file, const Buffer *buffers, size_t offset,
							   const void *data, size_t size);

/* How many pages finger_pages_write would change. */
extern int finger_pages_differing(const Buffer *buffers, size_t offset, const void *data,
								  size_t size);

extern void finger_pages_read(const Buffer *buffers, size_t offset, void *data, size_t size);

#endif /* FINGER_PAGE_H */
