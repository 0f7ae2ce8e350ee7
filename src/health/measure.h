/*
 * measure.h
 *	  Measuring an index's curve of recall against look-ahead.
 */
#ifndef FINGER_MEASURE_H
#define FINGER_MEASURE_H

#include "storage/index.h"

/* Calibrates on the neighbours of these nodes.  Returns false if it cannot. */
typedef bool (*FingerRefit)(FingerIndex *index, const FingerId *nodes, int count,
							FingerCalibration *result);

/*
 * If the index has changed enough, calibrate it anew, unless "refit" is NULL, and
 * measure the curve.  "rows" is about how many the table has, and "removed" how many
 * the caller has just taken out of the index.  For those who hold VACUUM's lock on the
 * table, and for the build, which gives no "refit" and has its progress reported.
 */
extern void finger_curve_renew(const FingerFile *file, double rows, double removed,
							   FingerRefit refit);

#endif /* FINGER_MEASURE_H */
