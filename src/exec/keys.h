/*
 * keys.h
 *	  The values that a key column is confined to, where no index condition says so.
 */
#ifndef FINGER_EXEC_KEYS_H
#define FINGER_EXEC_KEYS_H

#include "exec/state.h"

/* Start the children that list keys.  Returns a list with an item for each confined column. */
extern List *finger_confinements_begin(FingerExecState *state, int eflags);

/* The column of such an item, from 0. */
extern int finger_confinement_column(const void *confinement);

/* Work out the values for this loop, and put them in the last of the node's scan keys. */
extern void finger_confinements_evaluate(FingerExecState *state);

extern void finger_confinements_end(FingerExecState *state);

#endif /* FINGER_EXEC_KEYS_H */
