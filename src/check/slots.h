/*
 * slots.h
 *	  Checking each slot by itself.
 */
#ifndef FINGER_CHECK_SLOTS_H
#define FINGER_CHECK_SLOTS_H

#include "check/state.h"

/* Also makes the marks. */
extern void finger_check_slots(FingerCheck *check);

#endif /* FINGER_CHECK_SLOTS_H */
