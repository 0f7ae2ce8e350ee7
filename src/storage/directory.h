/*
 * directory.h
 *	  The directory of an index with key columns: which slots and rows each key has.
 *
 * Its pages are locked after the metapage and after a slot, so the callers of
 * these functions may hold either.  None returns with a lock or a pin.
 *
 * Without key columns the directory is always empty: a record that is put is dropped.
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

/* Distinct keys in ascending order, or all keys. */
typedef struct FingerKeyList
{
	const FingerKey *keys; /* NULL for all */
	size_t count;
} FingerKeyList;

#define FINGER_ALL_KEYS ((FingerKeyList){NULL, 0})

typedef struct FingerCursor
{
	FingerIndex *index;
	FingerKeyList keys;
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

/* Announce the leaf that covers a record.  The index must have a model and a directory. */
extern void finger_directory_announce(FingerIndex *index, FingerRecord record);

/* How many records a range has: exactly if they lie on at most three leaves, else roughly. */
extern double finger_directory_estimate(FingerIndex *index, FingerRange range);

extern bool finger_key_is_listed(FingerKeyList list, FingerKey key);

/*
 * Gives in order, and once each, the records of a section that have these keys and are there
 * from its begin to its end.  It reads no leaf twice, and none that cannot have such a record.
 */
extern FingerCursor *finger_cursor_begin(FingerIndex *index, int section, FingerKeyList keys);

/* NULL at the end.  Checks for interrupts. */
extern const FingerRecord *finger_cursor_next(FingerCursor *cursor);

/* The record after the last one given, if that is known without a read. */
static inline const FingerRecord *
finger_cursor_peek(const FingerCursor *cursor)
{
	return cursor->position < cursor->count ? &cursor->records[cursor->position] : NULL;
}

extern void finger_cursor_end(FingerCursor *cursor);

#endif /* FINGER_DIRECTORY_H */
