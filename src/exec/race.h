/*
 * race.h
 *	  Sharing the work between the limit node's search and its exact plan.
 */
#ifndef FINGER_RACE_H
#define FINGER_RACE_H

#include "exec/limit_state.h"

extern void finger_race_begin(FingerLimitState *state);

/* The goes_on callback of the node's lead.  It says no once the exact plan has finished. */
extern bool finger_race_goes_on(void *arg, double reads, double sweep);

#endif /* FINGER_RACE_H */
