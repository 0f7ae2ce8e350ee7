/*
 * residual.h
 *	  Reading a sample of edges as residuals of unit length.
 *
 * Only directions matter to a cosine, and so no outlier can take over the SVD.
 */
#ifndef FINGER_RESIDUAL_H
#define FINGER_RESIDUAL_H

#include "model/matrix.h"

/* Pairs of distinct neighbours, each with the node that they share. */
typedef struct FingerSample
{
	int pairs;

	/* Pair i, the same at every call.  The vectors stay valid until the next call. */
	void (*fetch)(void *arg, int i, const FingerVector **node, const FingerVector **first,
				  const FingerVector **second);
	void *arg;
} FingerSample;

/* The most pairs that training makes use of. */
#define FINGER_TRAINING_PAIRS 4096

/* With fewer usable pairs than this, theory is a better guide than a fit. */
#define FINGER_MIN_PAIRS 32

typedef struct FingerResiduals
{
	const FingerSpace *space;
	const FingerSample *sample;
	const FingerHost *host;
	int pairs; /* how many to read, spread evenly over the sample */
	int next;

	FingerPoint point;
	float *node;  /* direction of the node; the start of the storage */
	float *first; /* the current pair */
	float *second;
} FingerResiduals;

extern size_t finger_residuals_memory(const FingerSpace *space);
extern void finger_residuals_begin(FingerResiduals *reader, const FingerSpace *space,
								   const FingerSample *sample, int max_pairs,
								   const FingerHost *host);

/* Move to the next pair in which neither residual vanishes.  Returns false at the end. */
extern bool finger_residuals_next(FingerResiduals *reader);
extern void finger_residuals_end(FingerResiduals *reader);

static inline void
finger_residuals_rewind(FingerResiduals *reader)
{
	reader->next = 0;
}

static inline float
finger_residuals_cosine(const FingerResiduals *reader)
{
	return finger_kernel->dot_float(reader->first, reader->second, reader->space->width);
}

#endif /* FINGER_RESIDUAL_H */
