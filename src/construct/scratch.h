/*
 * scratch.h
 *	  The temporary files of a build.
 *
 * All that a build keeps on disk is *runs*: arrays of records of one size, which
 * are read and written a chunk at a time.
 */
#ifndef FINGER_SCRATCH_H
#define FINGER_SCRATCH_H

#include "storage/fd.h"

/* Each is removed as soon as its runs have been read. */
typedef enum FingerScratchFile
{
	FINGER_SCRATCH_TABLE,  /* the rows as the table has them */
	FINGER_SCRATCH_KEYS,   /* with key columns, the key of each */
	FINGER_SCRATCH_ROWS,   /* the distinct keys, and the rows of each part */
	FINGER_SCRATCH_PARTS,  /* the parts once they are linked, and their guests */
	FINGER_SCRATCH_JOINED, /* the pieces of one level once they have had those, and the replies */
} FingerScratchFile;

#define FINGER_SCRATCH_FILES 5

/* As many records as fit in this, and at least one. */
#define FINGER_CHUNK_BYTES ((size_t) 128 * 1024)

/* All zeros has no files.  A worker needs only the paths. */
typedef struct FingerScratch
{
	char paths[FINGER_SCRATCH_FILES][MAXPGPATH];
	File files[FINGER_SCRATCH_FILES];
	uint64 ends[FINGER_SCRATCH_FILES];
} FingerScratch;

typedef struct FingerRun
{
	FingerScratchFile file;
	uint32 size; /* of a record */
	uint64 offset;
	uint64 count;
} FingerRun;

/* Files are made when they are first used, but only by the leader. */
extern void finger_scratch_create(FingerScratch *scratch, FingerScratchFile file);

/* In the leader, this removes the file. */
extern void finger_scratch_close(FingerScratch *scratch, FingerScratchFile file);
extern void finger_scratch_close_all(FingerScratch *scratch);

/* Set aside room for a run, which takes no space on disk until it is written.  Leader only. */
extern FingerRun finger_run_reserve(FingerScratch *scratch, FingerScratchFile file, size_t size,
									uint64 count);

extern void finger_run_write(FingerScratch *scratch, FingerRun run, uint64 first, uint32 count,
							 const void *records);
extern void finger_run_read(FingerScratch *scratch, FingerRun run, uint64 first, uint32 count,
							void *records);

/* Say that those of these records that exist will soon be read. */
extern void finger_run_announce(FingerScratch *scratch, FingerRun run, uint64 first, uint32 count);

static inline uint32
finger_chunk_records(FingerRun run)
{
	return (uint32) Max(FINGER_CHUNK_BYTES / run.size, 1);
}

static inline uint32
finger_run_chunks(FingerRun run)
{
	return run.count == 0 ? 0 : (uint32) ((run.count - 1) / finger_chunk_records(run) + 1);
}

/* Some records in memory. */
typedef struct FingerChunk
{
	FingerRun run;
	uint64 first;
	uint32 count;
	char *records;
} FingerChunk;

/* Allocate the chunk of that number, and with "read" fill it. */
extern FingerChunk finger_chunk_open(FingerScratch *scratch, FingerRun run, uint32 number,
									 bool read);

static inline void *
finger_chunk_record(const FingerChunk *chunk, uint32 i)
{
	return chunk->records + (size_t) i * chunk->run.size;
}

/* Any record of the chunk's run.  The chunk moves to where that is. */
extern void *finger_chunk_seek(FingerScratch *scratch, FingerChunk *chunk, uint64 number);

/*
 * Writing a run from start to end.  It may outgrow what was reserved if nothing
 * has been reserved behind it.
 */
typedef struct FingerAppender
{
	FingerScratch *scratch;
	FingerChunk chunk;
} FingerAppender;

extern FingerAppender finger_append_begin(FingerScratch *scratch, FingerRun room);

/* The next record, zeroed, for the caller to fill. */
extern void *finger_append(FingerAppender *appender);

/* Returns the run of what was appended. */
extern FingerRun finger_append_end(FingerAppender *appender);

#endif /* FINGER_SCRATCH_H */
