/*
 * pages.h
 *	  Checking the metapage, the model, each page as such, and the row lists.
 */
#ifndef FINGER_CHECK_PAGES_H
#define FINGER_CHECK_PAGES_H

#include "check/state.h"

extern void finger_check_pages(FingerCheck *check);

#endif /* FINGER_CHECK_PAGES_H */
