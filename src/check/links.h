/*
 * links.h
 *	  Checking the entry points, and all that leads from one slot to another.
 */
#ifndef FINGER_CHECK_LINKS_H
#define FINGER_CHECK_LINKS_H

#include "check/state.h"

extern void finger_check_links(FingerCheck *check);

#endif /* FINGER_CHECK_LINKS_H */
