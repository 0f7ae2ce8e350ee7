/*
 * curve.c
 *	  The recall that an index has at each look-ahead.
 */
#include "model/curve.h"

#include <math.h>

/* The window outgrows the rows that have gone out, by up to their number at this ef_search. */
#define DOUBLING_EF_SEARCH 200

/* The next row and the one that bounds it must be in the window too. */
#define LEAST_AHEAD 2

/*
 * Queries are often harder than the rows that the curve was measured with.  So aim
 * for only this part of the misses that are allowed, and keep a least window.
 */
#define MISS_SHARE 0.6
#define LEAST_WINDOW 6

/* How the look-ahead grows with the size of a graph, and with the rows beyond the last limit. */
#define SIZE_EXPONENT 0.5
#define ROWS_EXPONENT 0.7

/* Keeps the logarithm of the misses finite. */
#define FEWEST_MISSES 1e-4

int
finger_curve_limit(int limit)
{
	static const int limits[FINGER_CURVE_LIMITS] = {1, 10, 100};

	return limits[limit];
}

int
finger_curve_window(int step)
{
	static const int windows[FINGER_CURVE_STEPS] = {1,   2,   3,   4,    6,    8,    11,   16,
													23,  32,  45,  64,   91,   128,  181,  256,
													362, 512, 724, 1024, 1448, 2048, 2896, 4096};

	return windows[step];
}

static double
misses_at(const uint16_t *recall, int step)
{
	return fmax(1 - (double) recall[step] / UINT16_MAX, FEWEST_MISSES);
}

/* Between two steps the misses are close to a power of the window. */
static double
window_for_misses(const uint16_t *recall, double allowed)
{
	double beyond_reach = misses_at(recall, FINGER_CURVE_STEPS - 1);
	double least = LEAST_WINDOW;
	double before;
	double share;
	int step = 0;

	/* Some rows are not found at any window.  Then get nearly all of the others. */
	if (beyond_reach > allowed / 2)
	{
		allowed = beyond_reach + allowed / 2;
		least = beyond_reach > allowed / 2 / MISS_SHARE ? FINGER_CAREFUL_EF_SEARCH : least;
	}
	while (step < FINGER_CURVE_STEPS - 1 && misses_at(recall, step) > allowed)
		step++;
	if (step == 0)
		return least;

	before = misses_at(recall, step - 1);
	share = log(before / allowed) / log(before / misses_at(recall, step));
	return fmax(finger_curve_window(step - 1) *
					pow((double) finger_curve_window(step) / finger_curve_window(step - 1), share),
				least);
}

FingerLookahead
finger_lookahead_for_recall(const FingerCurve *curve, double recall)
{
	FingerLookahead lookahead = {.graph_slots = curve->graph_slots};

	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		lookahead.windows[limit] =
			fmax(window_for_misses(curve->recall[limit], (1 - recall) * MISS_SHARE),
				 finger_curve_limit(limit) + LEAST_AHEAD);
	return lookahead;
}

FingerLookahead
finger_lookahead_for_graph(const FingerLookahead *lookahead, double slots)
{
	FingerLookahead result = *lookahead;

	if (lookahead->ef_search || slots <= lookahead->graph_slots)
		return result;
	result.graph_slots = slots;
	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		result.windows[limit] *= pow(slots / lookahead->graph_slots, SIZE_EXPONENT);
	return result;
}

/* What the window of a limit holds beyond its rows. */
static double
ahead_at(const FingerLookahead *lookahead, int limit)
{
	return lookahead->windows[limit] - finger_curve_limit(limit);
}

/* The limits are the powers of ten. */
static double
measured_ahead(const FingerLookahead *lookahead, double rows)
{
	const int last = FINGER_CURVE_LIMITS - 1;
	double place = log10(fmax(rows, 1));
	int below = (int) place;

	if (below >= last)
		return ahead_at(lookahead, last) * pow(rows / finger_curve_limit(last), ROWS_EXPONENT);
	return ahead_at(lookahead, below) +
		   (place - below) * (ahead_at(lookahead, below + 1) - ahead_at(lookahead, below));
}

size_t
finger_lookahead_window(const FingerLookahead *lookahead, size_t rows)
{
	double ef_search = lookahead->ef_search;
	double ahead = ef_search / 2 + (double) rows * fmin(ef_search / DOUBLING_EF_SEARCH, 1);

	if (!lookahead->ef_search)
		ahead = ceil(measured_ahead(lookahead, (double) rows));
	return (size_t) fmax(ef_search, (double) rows + fmax(ahead, LEAST_AHEAD));
}

int
finger_lookahead_ef_search(const FingerLookahead *lookahead, size_t rows)
{
	if (lookahead->ef_search)
		return lookahead->ef_search;
	return (int) fmin((double) finger_lookahead_window(lookahead, rows), INT32_MAX);
}

size_t
finger_lookahead_first_window(const FingerLookahead *lookahead, size_t window)
{
	return lookahead->ef_search ? finger_lookahead_window(lookahead, 0) : window;
}

size_t
finger_lookahead_careful(const FingerLookahead *lookahead)
{
	return lookahead->ef_search ? 0 : FINGER_CAREFUL_EF_SEARCH;
}
