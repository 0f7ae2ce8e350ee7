/*
 * patch.c
 *	  Changing bytes of pages, and logging just those.
 *
 * The records are generic WAL, which any server replays without our library.
 * GenericXLogFinish would make them by copying each page twice and comparing all
 * of it a byte at a time, which is a quarter of the time of an insert.  We know
 * where the change is, so we write the same fragments ourselves: an offset in the
 * page and a length, as OffsetNumbers, and the bytes.  The standby test compares
 * each page that is replayed from them with the primary's.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "storage/format.h"
#include "storage/patch.h"

#define FRAGMENT_HEADER (2 * sizeof(OffsetNumber))

/* A fragment is begun only after more unchanged bytes than its header takes. */
typedef struct Delta
{
	size_t size;
	char bytes[BLCKSZ + (FINGER_MAX_PATCHES + 1) * FRAGMENT_HEADER];
} Delta;

static void
change_bytes(Delta *delta, Page page, size_t offset, const void *data, size_t size)
{
	OffsetNumber header[] = {offset, size};

	memcpy(page + offset, data, size);
	memcpy(delta->bytes + delta->size, header, FRAGMENT_HEADER);
	memcpy(delta->bytes + delta->size + FRAGMENT_HEADER, data, size);
	delta->size += FRAGMENT_HEADER + size;
}

/* The first position from this one on at which the two differ, or their size. */
static inline size_t
skip_equal(const char *old, const char *new, size_t position, size_t size)
{
	while (position + sizeof(uint64) <= size &&
		   memcmp(old + position, new + position, sizeof(uint64)) == 0)
		position += sizeof(uint64);
	while (position < size && old[position] == new[position])
		position++;
	return position;
}

static void
apply_patch(Delta *delta, const FingerPatch *patch)
{
	Page page = BufferGetPage(patch->buffer);
	size_t base = FINGER_PAGE_START + patch->offset;
	const char *old = page + base;
	size_t start = 0;

	Assert(patch->offset + patch->size <= FINGER_PAGE_BYTES);
	while ((start = skip_equal(old, patch->data, start, patch->size)) < patch->size)
	{
		size_t end = start + 1;

		for (size_t i = end; i < patch->size && i <= end + FRAGMENT_HEADER; i++)
			if (old[i] != patch->data[i])
				end = i + 1;
		change_bytes(delta, page, base + start, patch->data + start, end - start);
		start = end;
	}

	/* WAL leaves out all between pd_lower and pd_upper. */
	if (((PageHeader) page)->pd_lower < base + patch->size)
	{
		LocationIndex lower = base + patch->size;

		change_bytes(delta, page, offsetof(PageHeaderData, pd_lower), &lower, sizeof(lower));
	}
}

void
finger_apply_patches(const FingerPatch *patches, int count, bool logged)
{
	Buffer buffers[MAX_GENERIC_XLOG_PAGES];
	Delta deltas[MAX_GENERIC_XLOG_PAGES];
	int pages = 0;

	START_CRIT_SECTION();
	for (int i = 0; i < count; i++)
	{
		if (pages == 0 || patches[i].buffer != buffers[pages - 1])
		{
			if (pages == MAX_GENERIC_XLOG_PAGES)
				elog(ERROR, "too many pages for one WAL record");
			MarkBufferDirty(patches[i].buffer);
			buffers[pages] = patches[i].buffer;
			deltas[pages++].size = 0;
		}
		apply_patch(&deltas[pages - 1], &patches[i]);
	}
	if (logged && pages > 0)
	{
		XLogRecPtr lsn;

		XLogBeginInsert();
		for (int i = 0; i < pages; i++)
		{
			XLogRegisterBuffer(i, buffers[i], REGBUF_STANDARD);
			XLogRegisterBufData(i, deltas[i].bytes, (int) deltas[i].size);
		}
		lsn = XLogInsert(RM_GENERIC_ID, 0);
		for (int i = 0; i < pages; i++)
			PageSetLSN(BufferGetPage(buffers[i]), lsn);
	}
	END_CRIT_SECTION();
}
