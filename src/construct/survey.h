/*
 * survey.h
 *	  Fitting the space to a sample of the rows.
 */
#ifndef FINGER_SURVEY_H
#define FINGER_SURVEY_H

#include "construct/parameters.h"
#include "construct/spool.h"

/*
 * finger_model_outline, fitted to the rows: the centre, whether norms are mixed
 * and, where the options leave them open, the precision and whether to have
 * codes.  Uses about "memory" bytes at most.
 */
extern void finger_survey_model(FingerSpool *spool, const FingerParameters *parameters,
								FingerModel *model, FingerTraining *training, size_t memory);

#endif /* FINGER_SURVEY_H */
