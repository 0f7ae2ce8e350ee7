/*
 * exact.h
 *	  The exact plan that the scan node can switch to.
 */
#ifndef FINGER_EXACT_H
#define FINGER_EXACT_H

#include "exec/state.h"

typedef struct FingerExact FingerExact;

/* Start the node's children.  Returns NULL if it has none. */
extern FingerExact *finger_exact_begin(FingerExecState *state, int eflags);

/* The scan's gives_up callback.  If it says yes, the rows come from finger_exact_next. */
extern bool finger_exact_is_cheaper(FingerExact *exact, const FingerCounts *counts, double reads,
									double sweep);

extern bool finger_exact_is_chosen(const FingerExact *exact);

/* Put the next row in the node's scan slot, and set its distance.  Returns false at the end. */
extern bool finger_exact_next(FingerExact *exact);

extern void finger_exact_rescan(FingerExact *exact);
extern void finger_exact_end(FingerExact *exact);

#endif /* FINGER_EXACT_H */
