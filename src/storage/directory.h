/*
 * directory.h
 *	  The directory of an index with key columns: which slots and rows each key has.
 *
 * Its pages are locked after the metapage and after a slot, so the callers of
 * these functions may hold either.  None returns with a lock or a pin.
 */
#ifndef FINGER_DIRECTORY_H
#define FINGER_DIRECTORY_H

#include "storage/directory_page.h"

/* Both ends are included. */
typedef struct FingerRange
{
	FingerRecord first;
	FingerRecord last;
} FingerRange;

typedef struct FingerCursor
{
	FingerIndex *index;
	FingerRange rest; /* what later leaves may hold */
	bool finished;
	BlockNumber block; /* the leaf that these came from */
	int count;
	int position;
	FingerRecord records[FINGER_DIRECTORY_RECORDS];
} FingerCursor;

static inline FingerRange
finger_key_range(int section, FingerKey key)
{
	return (FingerRange){{key, 0, 0, section}, {key, PG_UINT32_MAX, PG_UINT16_MAX, section}};
}

static inline FingerRange
finger_section_range(int section)
{
	return (FingerRange){finger_key_range(section, 0).first,
						 finger_key_range(section, PG_UINT64_MAX).last};
}

static inline FingerRecord
finger_slot_record(const FingerLayout *layout, const FingerSlot *slot)
{
	return (FingerRecord){finger_slot_key(layout, slot), slot->self, 0, FINGER_SECTION_SLOTS};
}

/* See that the directory has a root, as all changes require.  Call with no page locked. */
extern void finger_directory_prepare(FingerIndex *index);

/* Add a record, or replace the one that sorts the same, as part of a change, and commit that. */
extern void finger_directory_put(FingerIndex *index, FingerRecord record, FingerChange *change);

/* Likewise remove a record, if it is there. */
extern void finger_directory_remove(FingerIndex *index, FingerRecord record, FingerChange *change);

/* Complete a record from the one that sorts the same.  Returns false if there is none. */
extern bool finger_directory_find(FingerIndex *index, FingerRecord *record);

/* How many records a range has: exactly if they lie on at most three leaves, else roughly. */
extern double finger_directory_estimate(FingerIndex *index, FingerRange range);

/* Gives in order, and once each, the records that are in a range from its begin to its end. */
extern FingerCursor *finger_cursor_begin(FingerIndex *index, FingerRange range);

/* NULL at the end.  Checks for interrupts. */
extern const FingerRecord *finger_cursor_next(FingerCursor *cursor);

extern void finger_cursor_end(FingerCursor *cursor);

#endif /* FINGER_DIRECTORY_H */
