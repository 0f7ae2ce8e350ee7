/*
 * survey.h
 *	  Fitting the space to a sample of the rows.
 */
#ifndef FINGER_SURVEY_H
#define FINGER_SURVEY_H

#include "construct/spool.h"
#include "model/vector.h"

/*
 * Set the centre of a space and whether its norms are mixed and, if allowed, raise its precision to
 * single. Uses about "memory" bytes at most.
 */
extern void finger_survey(FingerSpool *spool, FingerSpace *space, bool may_raise_precision,
						  size_t memory);

#endif /* FINGER_SURVEY_H */
