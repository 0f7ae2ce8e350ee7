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

/* The same for a build of several parts: keep a share of the pairs from each, and train on all. */
extern FingerAppender finger_pairs_begin(FingerScratch *scratch, const FingerDraftsPlan *plan,
										 uint64 rows);
extern void finger_pairs_keep(FingerAppender *pairs, FingerDrafts *nodes, uint64 rows_to_come);
extern void finger_train_on_pairs(FingerScratch *scratch, FingerRun pairs, uint32 nodes,
								  FingerModel *model, const FingerTraining *training);

#endif /* FINGER_TRAINING_H */
