/*
 * budget.h
 *	  Dividing maintenance_work_mem among the needs of a build.
 */
#ifndef FINGER_BUDGET_H
#define FINGER_BUDGET_H

#include "construct/site.h"
#include "train/train.h"

extern size_t finger_survey_memory(void);

/*
 * Complete the plan of a site whose one part has all nodes, and set the memory of training.
 * Returns the most nodes that a part may have.  If that is fewer than all, the plan has
 * buckets, the user has been told, and the site must be given up for training.
 */
extern uint32 finger_plan_memory(Relation rel, FingerSitePlan *plan, const FingerModel *model,
								 FingerTraining *training, int processes);

#endif /* FINGER_BUDGET_H */
