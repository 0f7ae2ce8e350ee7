/*
 * threshold.h
 *	  What the quals of the scan node say about the distance alone.
 */
#ifndef FINGER_THRESHOLD_H
#define FINGER_THRESHOLD_H

#include "exec/state.h"

typedef struct FingerThresholds FingerThresholds;

/* NULL if no qual has the distance in it. */
extern FingerThresholds *finger_thresholds_compile(FingerExecState *state);

/* Forget the values of parameters. */
extern void finger_thresholds_reset(FingerThresholds *thresholds);

/* Tell how a row with a sortkey in this interval has just fared under a part of the filter. */
extern void finger_thresholds_learn(FingerThresholds *thresholds, FingerFilterPart part,
									FingerInterval sortkey, bool passed);

/* False only if no row with a sortkey in this interval can pass.  The keys must be evaluated. */
extern bool finger_thresholds_admit(FingerThresholds *thresholds, FingerInterval sortkey);

#endif /* FINGER_THRESHOLD_H */
