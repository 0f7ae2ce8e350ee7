/*
 * svd.h
 *	  The top singular vectors of a sample's residuals.
 */
#ifndef FINGER_SVD_H
#define FINGER_SVD_H

#include "train/residual.h"

/* This keeps the one call that cannot be cancelled, to LAPACK, short. */
#define FINGER_MAX_SPAN 512

/* The memory with which finger_svd is at its best, and the least that it can work in. */
extern size_t finger_svd_memory(const FingerSpace *space, int span);
extern size_t finger_svd_least_memory(const FingerSpace *space, int span);

/*
 * Find "span" axes, at most "dims", the strongest first.  Those past the rank
 * of the sample are arbitrary, but still orthonormal.  Returns false, with
 * nothing to release, if memory is short or the eigensolver fails.
 */
extern bool finger_svd(const FingerSpace *space, const FingerSample *sample, int span,
					   size_t memory, uint64_t seed, const FingerHost *host, FingerMatrix *axes);

/*
 * Roughly how many dimensions the residuals fill: 1 / sum(s^4) for singular
 * values whose squares add up to 1.  Far cheaper than an SVD.  Returns 0 if
 * it cannot tell.
 */
extern double finger_effective_dims(const FingerSpace *space, const FingerSample *sample,
									size_t memory, const FingerHost *host);

#endif /* FINGER_SVD_H */
