/*
 * model.h
 *	  The basis that residuals are projected on, and its calibration.
 */
#ifndef FINGER_MODEL_H
#define FINGER_MODEL_H

#include "model/vector.h"

/* These values are stored in the metapage. */
typedef enum FingerCode
{
	FINGER_CODE_AUTO = 0, /* only as an option */
	FINGER_CODE_SIGN = 1,
	FINGER_CODE_INT8 = 2,
	FINGER_CODE_NONE = 3,
} FingerCode;

typedef enum FingerBasis
{
	FINGER_BASIS_AUTO = 0, /* only as an option */
	FINGER_BASIS_SVD = 1,
	FINGER_BASIS_RANDOM = 2,
	FINGER_BASIS_NONE = 3, /* without codes */
} FingerBasis;

#define FINGER_SIGN_RANK_STEP 64
#define FINGER_INT8_RANK_STEP 8
#define FINGER_MAX_INT8_RANK 512

/*
 * X is the true cosine of two residuals q and d of one node.  Y stands in for
 * it: cos(P q, P d) for int8 codes, and sign(P d) . P q / |q| for sign codes.
 * Distribution matching takes X to be (Y - mean_y) * sd_x / sd_y + mean_x.
 * This is part of the page format.
 */
typedef struct FingerCalibration
{
	double mean_x;
	double sd_x;
	double mean_y;
	double sd_y;        /* never zero */
	double epsilon;     /* mean absolute error of the matched estimate */
	double correlation; /* of X and Y */
} FingerCalibration;

/* Are all of its numbers such as cosines can have?  NaN is not. */
static inline bool
finger_calibration_is_usable(const FingerCalibration *c)
{
	const double least = 1e-6;
	const double most = 1e3;

	return c->sd_y > least && c->sd_y < most && fabs(c->mean_y) < most && c->sd_x > least &&
		   c->sd_x <= 1 && fabs(c->mean_x) <= 1 && c->epsilon > 0 && c->epsilon <= 2 &&
		   fabs(c->correlation) <= 1;
}

/*
 * P has "rank" rows and stretches no vector, up to rounding.  Its data is one
 * block of finger_basis_size() bytes: for an SVD basis the rows as int8 with a
 * scale each, for a random one the factors of a fast transform.
 */
typedef struct FingerModel
{
	FingerSpace space;
	FingerCode code;
	FingerBasis basis;
	int rank;
	bool trained; /* the calibration is fitted to data, not derived from theory */
	FingerCalibration calibration;
	const void *basis_data;
} FingerModel;

/* If not, the rank is 0, the calibration is all zeros, and searches are plain. */
static inline bool
finger_has_codes(const FingerModel *model)
{
	return model->code != FINGER_CODE_NONE;
}

#endif /* FINGER_MODEL_H */
