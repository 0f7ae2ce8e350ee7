/*
 * method.h
 *	  The ways in which a search can use its estimates.
 */
#ifndef FINGER_METHOD_H
#define FINGER_METHOD_H

#include "model/model.h"

typedef enum FingerMode
{
	FINGER_MODE_AUTO,
	FINGER_MODE_DEFERRED, /* read nodes in the order of their estimates */
	FINGER_MODE_PAPER,    /* expand by true distance; read neighbours whose estimate is good */
	FINGER_MODE_PLAIN,    /* expand by true distance; read every neighbour */
} FingerMode;

typedef struct FingerMethod
{
	FingerMode mode;
	double margin; /* in epsilons; negative for the mode's own */
	bool matching;
} FingerMethod;

#define FINGER_DEFAULT_METHOD ((FingerMethod){FINGER_MODE_AUTO, -1, true})

extern FingerMode finger_resolve_mode(const FingerModel *model, FingerMode mode);

/* A mode's own margin, for a window that is this many times as wide as its first. */
extern double finger_mode_margin(FingerMode mode, double growth);

/* About how many nodes a search reads for each one in its window. */
extern double finger_mode_reads(FingerMode mode, int degree);

#endif /* FINGER_METHOD_H */
