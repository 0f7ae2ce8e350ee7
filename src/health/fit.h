/*
 * fit.h
 *	  Measuring how well an index's model suits the nodes that it has now.
 */
#ifndef FINGER_FIT_H
#define FINGER_FIT_H

#include "storage/slot.h"

typedef struct FingerFit
{
	bool measured; /* there were enough pairs of neighbours for a calibration */
	FingerCalibration calibration;
	double coarse_share; /* of the nodes, whose rounding error rivals their edges */
	double offset_share; /* the mean cosine of two nodes, as seen from the centre */
} FingerFit;

/* Measure on the neighbours of these nodes, which may have died since they were chosen. */
extern FingerFit finger_measure_fit(FingerIndex *index, const FingerId *nodes, int count);

/* A FingerRefit.  The paper's codes keep the calibration of their build. */
extern bool finger_refit(FingerIndex *index, const FingerId *nodes, int count,
						 FingerCalibration *result);

#endif /* FINGER_FIT_H */
