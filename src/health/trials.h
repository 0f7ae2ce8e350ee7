/*
 * trials.h
 *	  Searching for an index's own nodes, and counting what is found when.
 */
#ifndef FINGER_TRIALS_H
#define FINGER_TRIALS_H

#include "storage/index.h"

#define FINGER_MOST_TRIALS 1200

typedef struct FingerTrials FingerTrials;

extern FingerTrials *finger_trials_begin(void);

/* Only a deep trial counts for the last limit.  Returns its reads. */
extern double finger_trials_run(FingerTrials *tally, FingerIndex *index, FingerId id, FingerKey key,
								bool deep);

/* Fill in what was measured.  Returns false if fewer trials than these were of use. */
extern bool finger_trials_finish(FingerTrials *tally, int least_trials, FingerCurve *curve,
								 FingerStops *stops);

#endif /* FINGER_TRIALS_H */
