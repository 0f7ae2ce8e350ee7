/*
 * parameters.h
 *	  From the options of an index to its model.
 */
#ifndef FINGER_PARAMETERS_H
#define FINGER_PARAMETERS_H

#include "train/train.h"
#include "storage/layout.h"
#include "storage/page.h"

typedef struct FingerParameters
{
	FingerMetric metric;
	int degree;
	int keys; /* columns before the vector */
	int ef_construction;
	FingerCode code;
	bool may_drop_codes; /* no option says anything of them */
	int rank;            /* 0 to choose */
	FingerBasis basis;
	FingerPrecision precision;
} FingerParameters;

static inline FingerGeometry
finger_geometry(const FingerParameters *parameters)
{
	return (FingerGeometry){parameters->degree, parameters->keys};
}

/* Settle the space, with a centre of zero, and the code; and say what is left to training.  A model
 * without codes is then complete. */
extern void finger_model_outline(const FingerParameters *parameters, int dims, FingerModel *model,
								 FingerTraining *training);

/* Complete an outline with the random basis, which needs no data. */
extern void finger_model_untrained(FingerModel *model, const FingerTraining *training);

/*
 * Write the model of an index that has no rows to learn from.  "first" is the
 * vector that it is about to get, or NULL if that has no place in the graph.
 */
extern void finger_write_untrained_model(const FingerFile *file, const FingerParameters *parameters,
										 int dims, const float *first);

#endif /* FINGER_PARAMETERS_H */
