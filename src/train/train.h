/*
 * train.h
 *	  Choosing the basis, the rank and the calibration from a graph's edges.
 */
#ifndef FINGER_TRAIN_H
#define FINGER_TRAIN_H

#include "model/basis.h"
#include "train/calibrate.h"

typedef struct FingerTraining
{
	FingerBasis basis; /* may be FINGER_BASIS_AUTO */
	int min_rank;      /* equal to max_rank if the user named one */
	int max_rank;
	size_t memory; /* bytes that may be allocated at once, the result included */
	uint64_t seed;
} FingerTraining;

/* The memory with which finger_train does its best work. */
extern size_t finger_training_memory(const FingerModel *model, const FingerTraining *training);

/*
 * Complete a model whose space and code are set; basis_data is allocated from
 * the host.  With too few usable pairs the result is an untrained random basis
 * of max_rank.  With too little memory for an SVD the basis is random.
 */
extern void finger_train(FingerModel *model, const FingerTraining *training,
						 const FingerSample *sample, const FingerHost *host);

#endif /* FINGER_TRAIN_H */
