/*
 * rows.h
 *	  Checking the rows of the index against the table.
 */
#ifndef FINGER_CHECK_ROWS_H
#define FINGER_CHECK_ROWS_H

#include "check/state.h"

/* Begin before any page is read. */
extern void finger_check_rows_begin(FingerCheck *check, Relation heap, Relation index);
extern void finger_check_rows_end(FingerCheck *check);

/* Count the rows of a slot or of a list, and remember where they are. */
extern void finger_check_slot_rows(FingerCheck *check, const FingerSlot *slot);
extern void finger_check_list_rows(FingerCheck *check, FingerListKind kind);

#endif /* FINGER_CHECK_ROWS_H */
