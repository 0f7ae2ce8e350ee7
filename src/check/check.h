/*
 * check.h
 *	  Checking a whole index.
 */
#ifndef FINGER_CHECK_H
#define FINGER_CHECK_H

#include "check/state.h"

/* Raise an error if the index is damaged, or lacks a row of "heap" if that is given.  Else count.
 */
extern void finger_check_index(FingerCheck *check, Relation index, Relation heap);

#endif /* FINGER_CHECK_H */
