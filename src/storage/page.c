/*
 * page.c
 *	  Checking, adding and changing pages.
 *
 * Every change to a page of a finished index goes through this file.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lmgr.h"

#include "compat.h"
#include "storage/page.h"
#include "storage/testpoint.h"

/* Pages added between checks for interrupts. */
#define EXTENSION_STEP 1024

/* The part of a range of payload bytes that lies on one page. */
typedef struct Piece
{
	Buffer buffer;
	size_t offset;   /* in the page's payload */
	size_t position; /* in the range */
	size_t size;
} Piece;

void
finger_corrupt(Relation rel, BlockNumber block, const char *format, ...)
{
	char detail[256];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(detail, sizeof(detail), format, arguments);
	va_end(arguments);
	ereport(ERROR,
			(errcode(ERRCODE_INDEX_CORRUPTED),
			 errmsg("index \"%s\" is corrupted at block %u", RelationGetRelationName(rel), block),
			 errdetail_internal("%s", detail), errhint("Please REINDEX it.")));
}

void
finger_page_init(Page page, FingerPageKind kind, int part)
{
	FingerPageTail *tail = finger_page_tail(page);

	PageInit(page, BLCKSZ, sizeof(FingerPageTail));
	tail->kind = kind;
	tail->part = part;
	tail->page_id = FINGER_PAGE_ID;
}

void
finger_page_put(Page page, size_t offset, const void *data, size_t size)
{
	PageHeader header = (PageHeader) page;

	Assert(offset + size <= FINGER_PAGE_BYTES);
	memcpy(finger_page_data(page) + offset, data, size);

	/* WAL leaves out all between pd_lower and pd_upper. */
	header->pd_lower = Max(header->pd_lower, FINGER_PAGE_START + offset + size);
}

int
finger_page_kind(Relation rel, Buffer buffer)
{
	Page page = BufferGetPage(buffer);
	PageHeader header = (PageHeader) page;
	FingerPageTail *tail = finger_page_tail(page);

	if (PageIsNew(page))
		return 0;
	if (header->pd_special != FINGER_PAGE_END || header->pd_upper != FINGER_PAGE_END ||
		header->pd_lower < FINGER_PAGE_START || header->pd_lower > FINGER_PAGE_END ||
		tail->page_id != FINGER_PAGE_ID || tail->kind < FINGER_PAGE_META ||
		tail->kind > FINGER_PAGE_DIRECTORY)
		finger_corrupt(rel, BufferGetBlockNumber(buffer), "The page is not a finger page.");
	return tail->kind;
}

void
finger_page_expect(Relation rel, Buffer buffer, FingerPageKind kind, int part)
{
	int actual = finger_page_kind(rel, buffer);
	int actual_part = finger_page_tail(BufferGetPage(buffer))->part;

	if (actual != (int) kind || actual_part != part)
		finger_corrupt(rel, BufferGetBlockNumber(buffer),
					   "The page has kind %d and part %d, but should have kind %d and part %d.",
					   actual, actual_part, (int) kind, part);
}

Buffer
finger_page_read(Relation rel, BlockNumber block, FingerPageKind kind, int part, int mode)
{
	Buffer buffer;

	if (block != FINGER_META_BLOCK && block >= RelationGetNumberOfBlocks(rel))
		finger_corrupt(rel, block, "The block lies beyond the end of the index.");
	buffer = ReadBuffer(rel, block);
	LockBuffer(buffer, mode);
	finger_page_expect(rel, buffer, kind, part);
	return buffer;
}

BlockNumber
finger_extend(Relation rel, BlockNumber pages)
{
	BlockNumber first;

	/* Taken even for a new index, which parallel workers extend too. */
	LockRelationForExtension(rel, ExclusiveLock);
	first = RelationGetNumberOfBlocks(rel);
	for (BlockNumber done = 0; done < pages; done += EXTENSION_STEP)
	{
		CHECK_FOR_INTERRUPTS();
		finger_zero_extend(rel, first + done, (int) Min(pages - done, EXTENSION_STEP));
	}
	UnlockRelationForExtension(rel, ExclusiveLock);
	return first;
}

void
finger_page_create(const FingerFile *file, BlockNumber block, FingerPageKind kind, int part,
				   const void *data, size_t size)
{
	Buffer buffer = ReadBufferExtended(file->rel, MAIN_FORKNUM, block, RBM_ZERO_AND_LOCK, NULL);
	GenericXLogState *state = NULL;
	Page page = BufferGetPage(buffer);

	if (!file->building)
	{
		state = GenericXLogStart(file->rel);
		page = GenericXLogRegisterBuffer(state, buffer, GENERIC_XLOG_FULL_IMAGE);
	}
	finger_page_init(page, kind, part);
	if (size > 0)
		finger_page_put(page, 0, data, size);
	if (state)
		GenericXLogFinish(state);
	else
		MarkBufferDirty(buffer);
	UnlockReleaseBuffer(buffer);
}

static Piece
piece_at(const Buffer *buffers, size_t offset, size_t size, size_t page)
{
	size_t start = Max(offset, page * FINGER_PAGE_BYTES);
	size_t end = Min(offset + size, (page + 1) * FINGER_PAGE_BYTES);

	return (Piece){buffers[page], start - page * FINGER_PAGE_BYTES, start - offset, end - start};
}

static char *
piece_data(Piece piece)
{
	return finger_page_data(BufferGetPage(piece.buffer)) + piece.offset;
}

static bool
piece_differs(Piece piece, const char *data)
{
	return memcmp(piece_data(piece), data + piece.position, piece.size) != 0;
}

FingerChange *
finger_change_begin(const FingerFile *file)
{
	FingerChange *change = palloc0(sizeof(FingerChange));

	change->logged = !file->building && RelationNeedsWAL(file->rel);
	return change;
}

Page
finger_change_page(FingerChange *change, Buffer buffer)
{
	Page copy;

	for (int i = 0; i < change->count; i++)
		if (change->patches[i].buffer == buffer)
			return change->copies[i];
	Assert(change->count < FINGER_MAX_PATCHES);
	copy = memcpy(palloc(BLCKSZ), BufferGetPage(buffer), BLCKSZ);
	change->copies[change->count] = copy;
	change->patches[change->count++] = (FingerPatch){buffer, 0, 0, finger_page_data(copy)};
	return copy;
}

void
finger_change_commit(FingerChange *change)
{
	for (int i = 0; i < change->count; i++)
		if (change->copies[i])
			change->patches[i].size =
				((PageHeader) change->copies[i])->pd_lower - FINGER_PAGE_START;
	finger_apply_patches(change->patches, change->count, change->logged);
	for (int i = 0; i < change->count; i++)
		if (change->copies[i])
			pfree(change->copies[i]);
	pfree(change);
}

static void
change_piece(FingerChange *change, Piece piece, const char *data)
{
	Assert(change->count < FINGER_MAX_PATCHES);
	change->patches[change->count++] =
		(FingerPatch){piece.buffer, piece.offset, piece.size, data + piece.position};
}

void
finger_change_write(FingerChange *change, const Buffer *buffers, size_t offset, const void *data,
					size_t size)
{
	for (size_t page = offset / FINGER_PAGE_BYTES; page * FINGER_PAGE_BYTES < offset + size; page++)
	{
		Piece piece = piece_at(buffers, offset, size, page);

		if (piece_differs(piece, data))
			change_piece(change, piece, data);
	}
}

static void
write_pieces(const FingerFile *file, const Piece *pieces, int count, const char *data)
{
	FingerChange *change = finger_change_begin(file);

	for (int i = 0; i < count; i++)
		change_piece(change, pieces[i], data);
	finger_change_commit(change);
}

/* Write the differing pieces from this page on, the later ones first. */
static void
write_from(const FingerFile *file, const Buffer *buffers, size_t offset, const char *data,
		   size_t size, size_t page)
{
	Piece pieces[MAX_GENERIC_XLOG_PAGES];
	int count = 0;

	for (; page * FINGER_PAGE_BYTES < offset + size; page++)
	{
		Piece piece = piece_at(buffers, offset, size, page);

		if (!piece_differs(piece, data))
			continue;
		if (count == MAX_GENERIC_XLOG_PAGES)
		{
			write_from(file, buffers, offset, data, size, page);
			FINGER_TEST_POINT("between-records");
			break;
		}
		pieces[count++] = piece;
	}
	if (count > 0)
		write_pieces(file, pieces, count, data);
}

void
finger_pages_write(const FingerFile *file, const Buffer *buffers, size_t offset, const void *data,
				   size_t size)
{
	write_from(file, buffers, offset, data, size, offset / FINGER_PAGE_BYTES);
}

int
finger_pages_differing(const Buffer *buffers, size_t offset, const void *data, size_t size)
{
	int count = 0;

	for (size_t page = offset / FINGER_PAGE_BYTES; page * FINGER_PAGE_BYTES < offset + size; page++)
		count += piece_differs(piece_at(buffers, offset, size, page), data);
	return count;
}

void
finger_pages_read(const Buffer *buffers, size_t offset, void *data, size_t size)
{
	for (size_t page = offset / FINGER_PAGE_BYTES; page * FINGER_PAGE_BYTES < offset + size; page++)
	{
		Piece piece = piece_at(buffers, offset, size, page);

		memcpy((char *) data + piece.position, piece_data(piece), piece.size);
	}
}
