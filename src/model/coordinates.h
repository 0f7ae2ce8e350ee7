/*
 * coordinates.h
 *	  Reading the coordinates of a stored vector.  Private to this directory.
 */
#ifndef FINGER_COORDINATES_H
#define FINGER_COORDINATES_H

#include "model/space.h"

/* A sum of squares between these has lost nothing to the range of a float. */
#define SAFE_MIN 1e-28
#define SAFE_MAX 1e37

static inline bool
is_centred(const FingerVector *vector)
{
	return (vector->scale & FINGER_CENTRED) != 0;
}

static inline float
scale_of(const FingerSpace *space, const FingerVector *vector)
{
	int flags = FINGER_CENTRED | (space->precision == FINGER_INT8 ? FINGER_UNSIGNED : 0);

	return finger_bfloat_value(vector->scale & ~flags);
}

/* What is added to each byte of an int8 vector. */
static inline int
bias_of(const FingerVector *vector)
{
	return vector->scale & FINGER_UNSIGNED ? -INT8_MIN : 0;
}

/* Coordinate i as it is kept: without the centre, if the vector is centred. */
static inline double
kept_coordinate(const FingerSpace *space, const FingerVector *vector, int i)
{
	double scale = scale_of(space, vector);

	if (space->precision == FINGER_SINGLE)
		return ((const float *) (vector + 1))[i];
	if (space->precision == FINGER_INT8)
		return scale * (((const int8_t *) (vector + 1))[i] + bias_of(vector));
	return scale * ((const int16_t *) (vector + 1))[i];
}

/* Likewise n coordinates from "first" on, both multiples of FINGER_LANES. */
static inline void
widen_coordinates(const FingerSpace *space, const FingerVector *vector, int first, int n,
				  float *out)
{
	if (space->precision == FINGER_SINGLE)
		memcpy(out, (const float *) (vector + 1) + first, n * sizeof(float));
	else if (space->precision == FINGER_INT8)
		finger_kernel->widen_int8((const int8_t *) (vector + 1) + first, bias_of(vector),
								  scale_of(space, vector), out, n);
	else
		finger_kernel->widen((const int16_t *) (vector + 1) + first, scale_of(space, vector), out,
							 n);
}

/* The bytes of a vector of bits. */
static inline int
bits_size(const FingerSpace *space)
{
	return finger_value_words(FINGER_HAMMING, space->dims) * (int) sizeof(float);
}

static inline int
common_bits(const FingerSpace *space, const void *a, const void *b)
{
	return finger_kernel->common_bits(a, b, bits_size(space));
}

#endif /* FINGER_COORDINATES_H */
