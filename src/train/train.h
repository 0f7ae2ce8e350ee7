/*
 * train.h
 *	  Choosing the basis, the rank and the calibration from a graph's edges.
 */
#ifndef FINGER_TRAIN_H
#define FINGER_TRAIN_H

#include "model/model.h"

/* Pairs of distinct neighbours, each with the node that they share. */
typedef struct FingerSample
{
	int pairs;

	/* Pair i, the same at every call.  The vectors stay valid until the next call. */
	void (*fetch)(void *arg, int i, const FingerVector **node, const FingerVector **first,
				  const FingerVector **second);
	void *arg;
} FingerSample;

/* What the caller lends.  Any of these may leave by longjmp. */
typedef struct FingerHost
{
	void *(*allocate)(size_t size);
	void (*release)(void *pointer);
	void (*check_interrupts)(void);

	/*
	 * Replace a symmetric n x n matrix by its eigenvectors, one to a row, and
	 * give the eigenvalues, in ascending order.  Returns false on failure.
	 */
	bool (*eigen)(double *matrix, int n, double *values);
} FingerHost;

typedef struct FingerTraining
{
	FingerBasis basis; /* may be FINGER_BASIS_AUTO */
	int min_rank;      /* equal to max_rank if the user named one */
	int max_rank;
	size_t memory; /* bytes that may be allocated at once, the result included */
	uint64_t seed;
} FingerTraining;

/* The most pairs that training makes use of. */
#define FINGER_TRAINING_PAIRS 4096

/* The memory with which finger_train does its best work. */
extern size_t finger_training_memory(const FingerModel *model, const FingerTraining *training);

/*
 * Complete a model whose space and code are set; basis_data is allocated from
 * the host.  With too few usable pairs the result is an untrained random basis
 * of max_rank.  With too little memory for an SVD the basis is random.
 */
extern void finger_train(FingerModel *model, const FingerTraining *training,
						 const FingerSample *sample, const FingerHost *host);

/*
 * Measure a complete model on a sample.  Returns false if the sample has too
 * few usable pairs.
 */
extern bool finger_calibrate(const FingerModel *model, const FingerSample *sample,
							 const FingerHost *host, FingerCalibration *result);

#endif /* FINGER_TRAIN_H */
