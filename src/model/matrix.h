/*
 * matrix.h
 *	  Dense linear algebra on floats, built on the kernels.
 *
 * The system's BLAS may be the slow reference one, cannot be cancelled, and
 * rounds differently from one machine to the next.
 *
 * Matrices are stored by rows.  A row's length is a multiple of FINGER_LANES.
 */
#ifndef FINGER_MATRIX_H
#define FINGER_MATRIX_H

#include "model/host.h"
#include "model/vector.h"

typedef struct FingerMatrix
{
	float *values;
	int rows;
	int length;
} FingerMatrix;

static inline float *
finger_row(const FingerMatrix *matrix, int row)
{
	return matrix->values + (size_t) row * matrix->length;
}

static inline size_t
finger_matrix_size(int rows, int length)
{
	return sizeof(float) * rows * length;
}

static inline int
finger_least(int a, int b)
{
	return a < b ? a : b;
}

static inline int
finger_greatest(int a, int b)
{
	return a > b ? a : b;
}

/* A matrix of zeros.  The caller releases its values. */
extern FingerMatrix finger_matrix(const FingerHost *host, int rows, int length);

/* Fill "out" with +-size at random, and advance the state. */
extern void finger_random_signs(uint64_t *state, float size, float *out, int n);

/* out = x * factor, for a factor that need not fit in a float.  out may be x. */
extern void finger_rescale(const float *x, double factor, float *out, int n);

/* y -= factor * x */
extern void finger_subtract(float *restrict y, float factor, const float *restrict x, int n);

/* Row i of "out" gets column i of "matrix", followed by zeros. */
extern void finger_transpose(const FingerMatrix *matrix, FingerMatrix *out);

/*
 * out[i][j] += row i of a times row j of b.  If the product is said to be
 * symmetric, only j <= i is computed.
 */
extern void finger_multiply(const FingerHost *host, const FingerMatrix *a, const FingerMatrix *b,
							bool symmetric, FingerMatrix *out);

/*
 * finger_multiply for a matrix with itself, but less exact and faster.  Rows
 * have at most FINGER_MAX_GRAM_LENGTH elements, so that sums fit in an int32.
 */
#define FINGER_MAX_GRAM_LENGTH 512

extern size_t finger_gram_scratch_size(int rows, int length);
extern void finger_add_gram(const FingerHost *host, const FingerMatrix *matrix, FingerMatrix *out);

/* Scale to unit length unless all are zero, and return the former length. */
extern double finger_normalize(float *x, int n);

/*
 * Make the rows orthonormal, first to last.  There are at most "dims" of them,
 * and they are zero past that column.  A row that adds nothing to those before
 * it is replaced at random.
 */
extern void finger_orthonormalize(const FingerHost *host, FingerMatrix *matrix, int dims,
								  uint64_t *state);

#endif /* FINGER_MATRIX_H */
