/*
 * chain.h
 *	  Checking a chain of copies.
 */
#ifndef FINGER_CHECK_CHAIN_H
#define FINGER_CHECK_CHAIN_H

#include "check/state.h"

/* Check the chain of a node, if that is live, and mark its slots as anchored. */
extern void finger_check_chain(FingerCheck *check, FingerId node);

#endif /* FINGER_CHECK_CHAIN_H */
