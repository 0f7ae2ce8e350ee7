/*
 * patch.h
 *	  Changing bytes of pages, and logging just those.
 */
#ifndef FINGER_PATCH_H
#define FINGER_PATCH_H

#include "access/generic_xlog.h"

/* New contents for a part of the payload of an exclusively locked page. */
typedef struct FingerPatch
{
	Buffer buffer;
	size_t offset;
	size_t size;
	const char *data;
} FingerPatch;

/* Two that do not overlap, for each page of a WAL record. */
#define FINGER_MAX_PATCHES (2 * MAX_GENERIC_XLOG_PAGES)

/* Apply patches atomically.  Those for one page must be adjacent. */
extern void finger_apply_patches(const FingerPatch *patches, int count, bool logged);

#endif /* FINGER_PATCH_H */
