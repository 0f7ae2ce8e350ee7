/*
 * pages.h
 *	  Keeping the rows of earlier pages off the one that an OFFSET asks a limit node for.
 */
#ifndef FINGER_PAGES_H
#define FINGER_PAGES_H

#include "exec/best.h"

typedef struct FingerPager FingerPager;

/* For a page of this size, after this many others.  In a child of the current memory context. */
extern FingerPager *finger_pager_begin(const FingerRules *rules, int64 size, int64 earlier);

/* The results of the page that the search is at.  Valid until the next turn. */
extern const FingerBest *finger_pager_current(const FingerPager *pager);

extern void finger_pager_add(FingerPager *pager, double sortkey);

/* Go on to the next page, where that page's own search would end. */
extern void finger_pager_turn(FingerPager *pager);

/* As finger_best_next, from rows that are enough for all the pages. */
extern bool finger_pager_next(FingerPager *pager, FingerBest *rows, TupleTableSlot *slot);

/* Accepts NULL. */
extern void finger_pager_end(FingerPager *pager);

#endif /* FINGER_PAGES_H */
