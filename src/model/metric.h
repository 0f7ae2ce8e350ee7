/*
 * metric.h
 *	  What each metric is like.
 */
#ifndef FINGER_METRIC_H
#define FINGER_METRIC_H

#include <math.h>
#include <stdbool.h>

/* These values are stored in the metapage. */
typedef enum FingerMetric
{
	FINGER_L2 = 1,
	FINGER_IP = 2,
	FINGER_COSINE = 3,
	FINGER_L1 = 4,
	FINGER_HAMMING = 5,
	FINGER_JACCARD = 6,
} FingerMetric;

typedef struct FingerMetricTraits
{
	const char *name;
	bool on_bits;

	/*
	 * The value is a length: never negative, and zero from a vector to itself.  Any other
	 * metric is not what its graph is linked by, and changes if the origin moves.
	 */
	bool is_length;

	bool stretched;     /* codes estimate L2, of which the metric is a varying multiple */
	bool may_defy_l2;   /* on some data that multiple varies so much that codes mislead */
	bool unit_vectors;  /* only directions count, so the zero vector has no distance */
	bool may_mix_norms; /* see finger_link_scale */

	bool zero_is_equidistant; /* a query of zeros is equally far from all vectors */
	double zero_distance;     /* and this far */
	double greatest;          /* of the values that are numbers */
} FingerMetricTraits;

static inline const FingerMetricTraits *
finger_traits(FingerMetric metric)
{
	static const FingerMetricTraits traits[] = {
		[FINGER_L2] = {"l2", .is_length = true, .may_mix_norms = true, .greatest = INFINITY},
		[FINGER_IP] = {"ip", .zero_is_equidistant = true, .greatest = INFINITY},
		[FINGER_COSINE] = {"cosine", .is_length = true, .unit_vectors = true,
						   .zero_is_equidistant = true, .zero_distance = NAN, .greatest = 2},
		[FINGER_L1] = {"l1", .is_length = true, .stretched = true, .may_defy_l2 = true,
					   .may_mix_norms = true, .greatest = INFINITY},
		[FINGER_HAMMING] = {"hamming", .on_bits = true, .is_length = true, .greatest = INFINITY},
		[FINGER_JACCARD] = {"jaccard", .on_bits = true, .is_length = true, .stretched = true,
							.greatest = 1},
	};

	return &traits[metric];
}

#endif /* FINGER_METRIC_H */
