/*
 * calibrate.h
 *	  Measuring how well projections stand in for the residuals' cosines.
 *
 * A function that takes "pairs" reads at most that many, spread evenly over the sample.
 */
#ifndef FINGER_CALIBRATE_H
#define FINGER_CALIBRATE_H

#include "model/model.h"
#include "train/residual.h"

/*
 * Measure a complete model on a sample.  Returns false if the sample has too
 * few usable pairs.
 */
extern bool finger_calibrate(const FingerModel *model, const FingerSample *sample,
							 const FingerHost *host, FingerCalibration *result);

/* The memory that finger_measure and finger_first_rank allocate. */
extern size_t finger_measure_memory(const FingerModel *model, int pairs);

/* finger_calibrate, on part of the sample. */
extern bool finger_measure(const FingerModel *model, const FingerSample *sample, int pairs,
						   const FingerHost *host, FingerCalibration *result);

/*
 * For int8 codes: the first of min_rank, min_rank + 8, ... at which the leading
 * rows of the model's basis correlate above "target", or else the model's rank.
 */
extern int finger_first_rank(const FingerModel *model, const FingerSample *sample, int pairs,
							 const FingerHost *host, int min_rank, double target);

/* Pairs as projected on a basis, kept so that many rotations can be tried on them. */
typedef struct FingerProjections
{
	int pairs;
	float *cosines;
	FingerMatrix coordinates; /* two rows for each pair */
} FingerProjections;

/* The memory that the result takes; making it needs finger_measure_memory(model, 0) more. */
extern size_t finger_projections_memory(int rank, int pairs);
extern void finger_projections_make(FingerProjections *projections, const FingerModel *model,
									const FingerSample *sample, int pairs, const FingerHost *host);
extern void finger_projections_release(FingerProjections *projections, const FingerHost *host);

/*
 * The correlation of sign codes of this rank, made by finger_rotate_span().
 * "scratch" has room for twice "rank" floats.
 */
extern double finger_projections_correlation(const FingerProjections *projections, int span,
											 int rank, const float *factors, float *scratch);

#endif /* FINGER_CALIBRATE_H */
