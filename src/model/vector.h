/*
 * vector.h
 *	  Query points, and rounding them to stored vectors.
 */
#ifndef FINGER_VECTOR_H
#define FINGER_VECTOR_H

#include "model/distance.h"

/* The nearest finite bfloat16. */
extern uint16_t finger_bfloat(double value);

/* The length of n floats, safe from overflow and underflow. */
extern double finger_length(const float *values, int n);

/* Points need 2 * width floats of storage. */
extern void finger_point_attach(const FingerSpace *space, FingerPoint *point, float *storage);

/* Set a point from finger_value_words values: finite, and for cosine not all zero. */
extern void finger_point_set(const FingerSpace *space, FingerPoint *point, const float *values);
extern void finger_point_load(const FingerSpace *space, FingerPoint *point,
							  const FingerVector *vector);

extern void finger_vector_store(const FingerSpace *space, const FingerPoint *point,
								FingerVector *vector);

/* What is wrong with a vector read from a page, as a noun phrase; NULL if nothing is. */
extern const char *finger_vector_defect(const FingerSpace *space, const FingerVector *vector);

/* Do the two have the same coordinates? */
extern bool finger_vector_same(const FingerSpace *space, const FingerVector *a,
							   const FingerVector *b);

/*
 * Is "copy" the same vector as "node" but for rounding?  If so, a row of
 * "copy" may join the node once finger_vector_absorb has widened its error.
 */
extern bool finger_vector_is_copy(const FingerSpace *space, const FingerVector *node,
								  const FingerVector *copy);
extern void finger_vector_absorb(const FingerSpace *space, FingerVector *node,
								 const FingerVector *copy);

#endif /* FINGER_VECTOR_H */
