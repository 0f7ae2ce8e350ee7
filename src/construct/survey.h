/*
 * survey.h
 *	  Fitting the space to a sample of the rows.
 */
#ifndef FINGER_SURVEY_H
#define FINGER_SURVEY_H

#include "construct/parameters.h"
#include "construct/spool.h"

/*
 * Set the centre of a space and whether its norms are mixed and, if allowed, raise its precision to
 * single. Uses about "memory" bytes at most.
 */
extern void finger_survey(FingerSpool *spool, FingerSpace *space, bool may_raise_precision,
						  size_t memory);

/*
 * finger_model_outline, fitted to the rows: the centre, whether norms are mixed
 * and, where the options leave them open, the precision and whether to have
 * codes.  Uses about "memory" bytes at most.
 */
extern void finger_survey_model(FingerSpool *spool, const FingerParameters *parameters,
								FingerModel *model, FingerTraining *training, size_t memory);

#endif /* FINGER_SURVEY_H */
