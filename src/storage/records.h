/*
 * records.h
 *	  An array of records that is in memory as far as it fits.
 *
 * Memory is divided into lines, and record n can only be in line n modulo their
 * number.  If there are fewer lines than records, the rest wait in a temporary
 * file.  Several processes may share the lines and the file.
 *
 * A process holds one record of an array at a time.
 */
#ifndef FINGER_RECORDS_H
#define FINGER_RECORDS_H

#include "storage/fd.h"
#include "storage/lwlock.h"

/* What another process needs to know of an array. */
typedef struct FingerRecordsPlan
{
	uint32 count;
	uint32 lines;
	size_t size; /* of a record */
	char path[MAXPGPATH];
} FingerRecordsPlan;

/* The record follows.  The lock guards both. */
typedef struct FingerLine
{
	LWLock lock;
	uint32 number; /* of the record that is here */
	bool dirty;
} FingerLine;

#define FINGER_LINE_HEADER MAXALIGN(sizeof(FingerLine))

/* One process's view of an array. */
typedef struct FingerRecords
{
	char *memory;
	size_t size;
	size_t line_size;
	uint32 lines;
	bool resident; /* each record has a line of its own, and never moves */
	bool shared;
	File file;
} FingerRecords;

static inline size_t
finger_line_size(size_t record_size)
{
	return TYPEALIGN(64, FINGER_LINE_HEADER + record_size);
}

static inline size_t
finger_records_memory(const FingerRecordsPlan *plan)
{
	return plan->lines * finger_line_size(plan->size);
}

/* Set up an array in that much memory, and complete the plan.  Zeroed memory gives zeroed records.
 */
extern void finger_records_create(FingerRecords *records, FingerRecordsPlan *plan, char *memory,
								  bool shared);
extern void finger_records_attach(FingerRecords *records, const FingerRecordsPlan *plan,
								  char *memory);
extern void finger_records_close(FingerRecords *records);

static inline FingerLine *
finger_record_line(const FingerRecords *records, uint32 number)
{
	return (FingerLine *) (records->memory +
						   (records->resident ? number : number % records->lines) *
							   records->line_size);
}

extern const void *finger_record_fetch(FingerRecords *records, uint32 number);

/* A resident record is read without a lock, so a writer may be changing it. */
static inline const void *
finger_record_read(FingerRecords *records, uint32 number)
{
	if (records->resident)
		return (char *) finger_record_line(records, number) + FINGER_LINE_HEADER;
	return finger_record_fetch(records, number);
}

static inline void
finger_record_end_read(FingerRecords *records, uint32 number)
{
	if (records->shared && !records->resident)
		LWLockRelease(&finger_record_line(records, number)->lock);
}

/* Hold a record in order to change it or, with "overwrite", to fill it from scratch. */
extern void *finger_record_write(FingerRecords *records, uint32 number, bool overwrite);
extern void finger_record_end_write(FingerRecords *records, uint32 number);

#endif /* FINGER_RECORDS_H */
