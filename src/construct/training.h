/*
 * training.h
 *	  Training a model in a backend.
 */
#ifndef FINGER_TRAINING_H
#define FINGER_TRAINING_H

#include "construct/drafts.h"
#include "train/train.h"

/* Allocates in the current memory context. */
extern const FingerHost finger_host;

/* Complete a model from the edges of nodes that have been placed. */
extern void finger_train_on_nodes(FingerDrafts *nodes, FingerModel *model,
								  const FingerTraining *training);

#endif /* FINGER_TRAINING_H */
