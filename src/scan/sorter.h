/*
 * sorter.h
 *	  Sorting hits by their lower bounds, in bounded memory.
 */
#ifndef FINGER_SORTER_H
#define FINGER_SORTER_H

#include "scan/hit.h"

typedef struct FingerSorter FingerSorter;

/* Only the first "limit" hits can be got, unless that is 0. */
extern FingerSorter *finger_sorter_begin(size_t memory, int64 limit);
extern void finger_sorter_put(FingerSorter *sorter, const FingerHit *hit);
extern void finger_sorter_sort(FingerSorter *sorter);

/* NULL at the end.  Valid until the next pop. */
extern const FingerHit *finger_sorter_top(const FingerSorter *sorter);
extern FingerHit finger_sorter_pop(FingerSorter *sorter);

/* Free the sorter, if there is one, and its temporary files. */
extern void finger_sorter_end(FingerSorter *sorter);

#endif /* FINGER_SORTER_H */
