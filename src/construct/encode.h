/*
 * encode.h
 *	  From the draft to a model, and to slots with codes.
 */
#ifndef FINGER_ENCODE_H
#define FINGER_ENCODE_H

#include "construct/draft.h"
#include "model/train.h"
#include "storage/index.h"

/* Complete a model from the final edges of the draft. */
extern void finger_train_on_draft(const FingerDraft *draft, FingerModel *model,
								  const FingerTraining *training);

/* These leave garbage in the current context. */
extern void finger_project_row(const FingerDraft *draft, const FingerModel *model, uint32 row);
extern void finger_encode_extent(const FingerDraft *draft, FingerIndex *index, uint32 extent);

/* The slot of a placed node. */
extern FingerId finger_draft_id(const FingerDraft *draft, const FingerLayout *layout, int level,
								uint32 row);

#endif /* FINGER_ENCODE_H */
