/*
 * directory.h
 *	  Checking the directory of keys.
 */
#ifndef FINGER_CHECK_DIRECTORY_H
#define FINGER_CHECK_DIRECTORY_H

#include "check/state.h"

/* Check the tree.  Nothing else may rely on it before. */
extern void finger_check_directory(FingerCheck *check);

/* Check that it has a slot's record if and only if the slot is in use under that key. */
extern void finger_check_member(FingerCheck *check, FingerRecord record);

/* Do so for each slot that it names.  Needs the marks. */
extern void finger_check_members(FingerCheck *check);

#endif /* FINGER_CHECK_DIRECTORY_H */
