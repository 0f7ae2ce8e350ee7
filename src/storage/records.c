/*
 * records.c
 *	  An array of records that is in memory as far as it fits.
 *
 * The file is read and written a record at a time.  A BufFile or a shared buffer
 * would move a whole block for each, which is several times the bytes.
 */
#include "postgres.h"

#include <fcntl.h>

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "utils/wait_event.h"

#include "storage/records.h"

#define LOCK_TRANCHE_NAME "finger_build"

#define NO_RECORD PG_UINT32_MAX

static void
init_view(FingerRecords *records, const FingerRecordsPlan *plan, char *memory, bool shared)
{
	*records = (FingerRecords){
		.size = plan->size,
		.line_size = finger_line_size(plan->size),
		.lines = plan->lines,
		.resident = plan->lines >= plan->count,
		.shared = shared,
	};
	records->memory = memory;
}

static void
write_file(File file, char *data, size_t size, uint64 offset)
{
	errno = 0;
	if (FileWrite(file, data, (int) size, (off_t) offset, WAIT_EVENT_BUFFILE_WRITE) == (int) size)
		return;
	if (errno == 0)
		errno = ENOSPC;
	ereport(ERROR, (errcode_for_file_access(),
					errmsg("could not write to file \"%s\": %m", FilePathName(file))));
}

static void
read_file(File file, char *data, size_t size, uint64 offset)
{
	int done = (int) FileRead(file, data, (int) size, (off_t) offset, WAIT_EVENT_BUFFILE_READ);

	if (done < 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read file \"%s\": %m", FilePathName(file))));
	if (done != (int) size)
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
						errmsg("could not read file \"%s\": read %d of %zu", FilePathName(file),
							   done, size)));
}

/* Tranche ids are never given back, so a backend takes only one, and only if it must. */
static int
lock_tranche(void)
{
	static int tranche;

	if (tranche == 0)
	{
		tranche = LWLockNewTrancheId();
		LWLockRegisterTranche(tranche, LOCK_TRANCHE_NAME);
	}
	return tranche;
}

void
finger_records_create(FingerRecords *records, FingerRecordsPlan *plan, char *memory, bool shared)
{
	char zero = 0;

	init_view(records, plan, memory, shared);
	for (uint32 i = 0; i < plan->lines; i++)
	{
		FingerLine *line = finger_record_line(records, i);

		CHECK_FOR_INTERRUPTS();
		if (shared)
			LWLockInitialize(&line->lock, lock_tranche());
		line->number = records->resident ? i : NO_RECORD;
		line->dirty = false;
	}
	if (records->resident)
		return;

	/* With its full length from the start, all of the file counts against temp_file_limit. */
	PrepareTempTablespaces();
	records->file = OpenTemporaryFile(false);
	write_file(records->file, &zero, 1, (uint64) plan->count * plan->size);
	strlcpy(plan->path, FilePathName(records->file), sizeof(plan->path));
}

void
finger_records_attach(FingerRecords *records, const FingerRecordsPlan *plan, char *memory)
{
	init_view(records, plan, memory, true);
	LWLockRegisterTranche(finger_record_line(records, 0)->lock.tranche, LOCK_TRANCHE_NAME);
	if (records->resident)
		return;
	records->file = PathNameOpenTemporaryFile(plan->path, O_RDWR);
	if (records->file < 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not open temporary file \"%s\": %m", plan->path)));
}

void
finger_records_close(FingerRecords *records)
{
	if (!records->resident)
		FileClose(records->file);
}

/* Lock a record's line exclusively, and give it to that record. */
static FingerLine *
claim_line(FingerRecords *records, uint32 number, bool load)
{
	FingerLine *line = finger_record_line(records, number);
	char *record = (char *) line + FINGER_LINE_HEADER;

	if (records->shared)
		LWLockAcquire(&line->lock, LW_EXCLUSIVE);
	if (line->number == number)
		return line;
	if (line->dirty)
		write_file(records->file, record, records->size, (uint64) line->number * records->size);

	/* If the read fails, others go on for a moment, and must not trust the line. */
	line->dirty = false;
	line->number = NO_RECORD;
	if (load)
		read_file(records->file, record, records->size, (uint64) number * records->size);
	line->number = number;
	return line;
}

const void *
finger_record_fetch(FingerRecords *records, uint32 number)
{
	FingerLine *line = finger_record_line(records, number);

	if (records->shared)
	{
		LWLockAcquire(&line->lock, LW_SHARED);
		if (line->number == number)
			return (char *) line + FINGER_LINE_HEADER;
		LWLockRelease(&line->lock);
	}
	return (char *) claim_line(records, number, true) + FINGER_LINE_HEADER;
}

void *
finger_record_write(FingerRecords *records, uint32 number, bool overwrite)
{
	FingerLine *line = claim_line(records, number, !overwrite);

	line->dirty = true;
	return (char *) line + FINGER_LINE_HEADER;
}

void
finger_record_end_write(FingerRecords *records, uint32 number)
{
	if (records->shared)
		LWLockRelease(&finger_record_line(records, number)->lock);
}
