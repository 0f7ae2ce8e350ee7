/*
 * basis.h
 *	  Making a basis, and projecting on it.
 */
#ifndef FINGER_BASIS_H
#define FINGER_BASIS_H

#include "model/matrix.h"
#include "model/model.h"

/* The next three read only the space, code, basis and rank. */
extern size_t finger_basis_size(const FingerModel *model);
extern size_t finger_project_scratch_size(const FingerModel *model);

/* The factor from Y to X when distribution matching is off. */
extern double finger_nominal_slope(const FingerModel *model);

/*
 * Give a model with a random basis its data, written to "data", and the
 * calibration that theory predicts.
 */
extern void finger_basis_random(FingerModel *model, uint64_t seed, void *data);

/*
 * out = P x / length, "rank" values, where x has "width" values and that
 * length.  A length of zero gives zeros.
 */
extern void finger_project(const FingerModel *model, const float *x, double length, void *scratch,
						   float *out);

/*
 * A pseudo-random rotation of n coordinates, n a multiple of FINGER_LANES, is
 * described by finger_rotation_size(n) bytes of factors.
 */
extern size_t finger_rotation_size(int n);
extern void finger_rotation_make(int n, uint64_t seed, float *factors);
extern void finger_rotate(int n, const float *factors, float *x);

/* Rotate the first "span" of the coordinates, followed by zeros, into n values. */
extern void finger_rotate_span(int n, const float *factors, const float *coordinates, int span,
							   float *out);

/*
 * Give a model with an SVD basis its data, written to "data".  The rows are
 * those of "axes", and zero once these run out.
 */
extern void finger_basis_axes(FingerModel *model, const FingerMatrix *axes, void *data);

/*
 * The same, but P applies finger_rotate_span() to a vector's coordinates on
 * the axes.  "scratch" has room for twice "rank" floats.
 */
extern void finger_basis_rotated(FingerModel *model, const FingerMatrix *axes, const float *factors,
								 const FingerHost *host, float *scratch, void *data);

#endif /* FINGER_BASIS_H */
