/*
 * measure.h
 *	  Measuring an index's curve of recall against look-ahead.
 */
#ifndef FINGER_MEASURE_H
#define FINGER_MEASURE_H

#include "storage/index.h"

/*
 * Measure the curve anew if the index has changed enough.  "rows" is about how many
 * the table has, and "removed" how many the caller has just taken out of the index.
 * For the build, and for those who hold VACUUM's lock on the table.
 */
extern void finger_curve_renew(const FingerFile *file, double rows, double removed);

#endif /* FINGER_MEASURE_H */
