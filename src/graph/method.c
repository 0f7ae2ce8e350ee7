/*
 * method.c
 *	  The ways in which a search can use its estimates.
 */
#include "postgres.h"

#include <math.h>

#include "graph/method.h"

/* Below these correlations the codes mislead a mode more than they help it. */
#define DEFERRED_CORRELATION 0.65
#define PAPER_CORRELATION 0.4

#define DEFERRED_MARGIN 0.5
#define PAPER_MARGIN 1.0

/* How the deferred margin shrinks as a window widens. */
#define MARGIN_PER_DOUBLING 0.3
#define LEAST_MARGIN (-0.25)

#define READS_WITH_CODES 4

FingerMode
finger_resolve_mode(const FingerModel *model, FingerMode mode)
{
	double correlation = model->calibration.correlation;

	if (!finger_has_codes(model))
		return FINGER_MODE_PLAIN;
	if (mode != FINGER_MODE_AUTO)
		return mode;

	/* int8 codes stop at a rank that is just enough for the paper's search. */
	if (correlation >= (model->code == FINGER_CODE_SIGN ? DEFERRED_CORRELATION : 0.9))
		return FINGER_MODE_DEFERRED;
	/* Codes that coarse miss the best inner products, which lie far off the usual directions. */
	if (!finger_traits(model->space.metric)->is_length)
		return FINGER_MODE_PLAIN;
	return correlation >= PAPER_CORRELATION ? FINGER_MODE_PAPER : FINGER_MODE_PLAIN;
}

/*
 * In a wide window each node is estimated from many neighbours and read on
 * the lowest estimate, which is margin enough.
 */
double
finger_mode_margin(FingerMode mode, double growth)
{
	if (mode != FINGER_MODE_DEFERRED)
		return PAPER_MARGIN;
	return Max(DEFERRED_MARGIN - MARGIN_PER_DOUBLING * log2(growth), LEAST_MARGIN);
}

/* Without codes, about half of a node's edges lead to one that has not been read. */
double
finger_mode_reads(FingerMode mode, int degree)
{
	return mode == FINGER_MODE_PLAIN ? Max(degree / 2, READS_WITH_CODES) : READS_WITH_CODES;
}
