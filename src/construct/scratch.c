/*
 * scratch.c
 *	  The temporary files of a build.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/scratch.h"
#include "storage/temp.h"

/* Processes take turns at the chunks of a run, so the kernel sees no sequence to read ahead. */
#define CHUNKS_AHEAD 16

static File
file_of(FingerScratch *scratch, FingerScratchFile file)
{
	if (scratch->files[file] == 0)
		scratch->files[file] = scratch->paths[file][0] ? finger_temp_open(scratch->paths[file])
													   : finger_temp_create(scratch->paths[file]);
	return scratch->files[file];
}

void
finger_scratch_create(FingerScratch *scratch, FingerScratchFile file)
{
	file_of(scratch, file);
}

void
finger_scratch_close(FingerScratch *scratch, FingerScratchFile file)
{
	if (scratch->files[file] != 0)
		FileClose(scratch->files[file]);
	scratch->files[file] = 0;
	scratch->paths[file][0] = '\0';
	scratch->ends[file] = 0;
}

void
finger_scratch_close_all(FingerScratch *scratch)
{
	for (int file = 0; file < FINGER_SCRATCH_FILES; file++)
		finger_scratch_close(scratch, file);
}

static uint64
offset_of(FingerRun run, uint64 record)
{
	return run.offset + record * run.size;
}

FingerRun
finger_run_reserve(FingerScratch *scratch, FingerScratchFile file, size_t size, uint64 count)
{
	FingerRun run = {file, (uint32) size, scratch->ends[file], count};

	scratch->ends[file] = offset_of(run, count);
	if (count > 0)
		finger_temp_extend(file_of(scratch, file), scratch->ends[file]);
	return run;
}

void
finger_run_write(FingerScratch *scratch, FingerRun run, uint64 first, uint32 count,
				 const void *records)
{
	CHECK_FOR_INTERRUPTS();
	finger_temp_write(file_of(scratch, run.file), records, (size_t) count * run.size,
					  offset_of(run, first));
}

void
finger_run_read(FingerScratch *scratch, FingerRun run, uint64 first, uint32 count, void *records)
{
	CHECK_FOR_INTERRUPTS();
	finger_temp_read(file_of(scratch, run.file), records, (size_t) count * run.size,
					 offset_of(run, first));
}

void
finger_run_announce(FingerScratch *scratch, FingerRun run, uint64 first, uint32 count)
{
	if (first < run.count)
		finger_temp_announce(file_of(scratch, run.file), Min(count, run.count - first) * run.size,
							 offset_of(run, first));
}

static void
aim_chunk(FingerScratch *scratch, FingerChunk *chunk, uint32 number, bool read)
{
	uint32 records = finger_chunk_records(chunk->run);

	chunk->first = (uint64) number * records;
	chunk->count = (uint32) Min(records, chunk->run.count - chunk->first);
	if (!read || chunk->count == 0)
		return;
	for (int ahead = number == 0 ? 1 : CHUNKS_AHEAD; ahead <= CHUNKS_AHEAD; ahead++)
		finger_run_announce(scratch, chunk->run, chunk->first + (uint64) ahead * records, records);
	finger_run_read(scratch, chunk->run, chunk->first, chunk->count, chunk->records);
}

FingerChunk
finger_chunk_open(FingerScratch *scratch, FingerRun run, uint32 number, bool read)
{
	size_t size = (size_t) finger_chunk_records(run) * run.size;
	FingerChunk chunk = {.run = run, .records = read ? palloc(size) : palloc0(size)};

	aim_chunk(scratch, &chunk, number, read);
	return chunk;
}

void *
finger_chunk_seek(FingerScratch *scratch, FingerChunk *chunk, uint64 number)
{
	if (number < chunk->first || number >= chunk->first + chunk->count)
		aim_chunk(scratch, chunk, (uint32) (number / finger_chunk_records(chunk->run)), true);
	return finger_chunk_record(chunk, (uint32) (number - chunk->first));
}

FingerAppender
finger_append_begin(FingerScratch *scratch, FingerRun room)
{
	room.count = 0;
	return (FingerAppender){scratch, finger_chunk_open(scratch, room, 0, false)};
}

static void
flush_appended(FingerAppender *appender)
{
	FingerChunk *chunk = &appender->chunk;

	if (chunk->count > 0)
		finger_run_write(appender->scratch, chunk->run, chunk->first, chunk->count, chunk->records);
	chunk->first += chunk->count;
	chunk->count = 0;
}

void *
finger_append(FingerAppender *appender)
{
	FingerChunk *chunk = &appender->chunk;

	if (chunk->count == finger_chunk_records(chunk->run))
		flush_appended(appender);
	chunk->run.count++;
	return memset(finger_chunk_record(chunk, chunk->count++), 0, chunk->run.size);
}

FingerRun
finger_append_end(FingerAppender *appender)
{
	FingerRun run = appender->chunk.run;
	uint64 *end = &appender->scratch->ends[run.file];

	flush_appended(appender);
	pfree(appender->chunk.records);
	*end = Max(*end, offset_of(run, run.count));
	return run;
}
