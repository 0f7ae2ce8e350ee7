/*
 * curve.c
 *	  The recall that an index has at each look-ahead.
 */
#include "model/curve.h"

#include <float.h>
#include <math.h>

/* The window outgrows the rows that have gone out, by up to their number at this ef_search. */
#define DOUBLING_EF_SEARCH 200

/* The next row and the one that bounds it must be in the window too. */
#define LEAST_AHEAD 2

/* Aim for this part of the misses that are allowed, since the curve comes from a sample. */
#define MISS_SHARE 0.85
#define LEAST_WINDOW 8
#define NEAREST_SHARE 0.8

/* A narrow window gets a few more nodes.  They cost little, and not every hard query shows it. */
#define NARROW_WINDOW 24
#define SPARE_NODES 5

/* How the look-ahead grows with the size of a graph, and with the rows beyond the last limit. */
#define SIZE_EXPONENT 0.5
#define ROWS_EXPONENT 0.7

/* How each sign, beyond the usual, widens a query's windows; and the most that both do. */
#define SPREAD_EXPONENT 0.5
#define DISTANCE_EXPONENT 8
#define MOST_WIDENING 6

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
	static const int windows[FINGER_CURVE_STEPS] = {3,   4,    6,    8,    11,   16,  23,  32,
													45,  64,   91,   128,  181,  256, 362, 512,
													724, 1024, 1448, 2048, 2896, 4096};

	return windows[step];
}

static double
misses_at(const uint16_t *recall, int step)
{
	return fmax(1 - (double) recall[step] / UINT16_MAX, FEWEST_MISSES);
}

/*
 * Between two steps the misses are close to a power of the window.  Interpolation gives one
 * window for all queries alike.  Since hard queries are widened later, all start with less.
 */
static double
window_for_misses(const uint16_t *recall, double widening, double allowed)
{
	double beyond_reach = misses_at(recall, FINGER_CURVE_STEPS - 1);
	double least = LEAST_WINDOW;
	double before;
	double share;
	double window;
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
	window = finger_curve_window(step - 1) *
			 pow((double) finger_curve_window(step) / finger_curve_window(step - 1), share);
	least = fmax(least, fmin(window + SPARE_NODES, NARROW_WINDOW));
	return fmax(window / fmin(fmax(widening, 1), MOST_WIDENING), least);
}

FingerLookahead
finger_lookahead_for_recall(const FingerCurve *curve, double recall)
{
	FingerLookahead lookahead = {.graph_slots = curve->graph_slots, .usual = curve->usual};

	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		lookahead.windows[limit] =
			window_for_misses(curve->recall[limit], curve->widening, (1 - recall) * MISS_SHARE);

	/* For a query unlike the rows, the nearest is nearly as hard to find as the ten nearest. */
	lookahead.windows[0] = fmax(lookahead.windows[0], NEAREST_SHARE * lookahead.windows[1]);
	return lookahead;
}

double
finger_curve_recall(const FingerCurve *curve, const FingerLookahead *lookahead)
{
	const uint16_t *recall = curve->recall[1];
	double widening = lookahead->ef_search ? 1 : fmin(fmax(curve->widening, 1), MOST_WIDENING);
	double window = widening * (double) finger_lookahead_window(lookahead, finger_curve_limit(1));
	double share;
	int step = 1;

	while (step < FINGER_CURVE_STEPS - 1 && finger_curve_window(step) < window)
		step++;
	share = log(window / finger_curve_window(step - 1)) /
			log((double) finger_curve_window(step) / finger_curve_window(step - 1));
	return 1 - misses_at(recall, step - 1) *
				   pow(misses_at(recall, step) / misses_at(recall, step - 1), fmin(share, 1));
}

static void
widen(FingerLookahead *lookahead, double factor)
{
	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		lookahead->windows[limit] *= factor;
}

FingerLookahead
finger_lookahead_for_graph(const FingerLookahead *lookahead, double slots)
{
	FingerLookahead result = *lookahead;
	double growth;

	if (lookahead->ef_search || slots <= 0)
		return result;
	growth = slots / lookahead->graph_slots;
	result.graph_slots = slots;
	widen(&result, pow(fmax(growth, 1), SIZE_EXPONENT));

	/* With four times the nodes, the 16th nearest is where the 4th was. */
	if (result.usual.spread < 1)
		result.usual.log_distance +=
			(float) (log1p(-(double) result.usual.spread) * log2(growth) / 2);
	return result;
}

FingerSigns
finger_closest_signs(const FingerClosest *closest)
{
	double far = closest->distances[FINGER_CLOSEST - 1];
	double near = closest->distances[FINGER_CLOSEST / 4 - 1];
	double size = fmax(fabs(far), DBL_MIN);

	return (FingerSigns){(float) fmin((far - near) / size, 1), (float) log(size)};
}

/*
 * A query that is unlike the rows, as a question is unlike the passages that answer
 * it, lies farther from them than they do from each other, and many are about
 * equally near.  Either makes the nearest harder to find.
 */
double
finger_widening(FingerSigns usual, FingerSigns signs, bool lengths)
{
	double power = 0;

	/* With no spread at all the nodes are tied, and any will do. */
	if (signs.spread > 0 && usual.spread > 0)
		power = SPREAD_EXPONENT * log((double) usual.spread / signs.spread);
	if (lengths && signs.log_distance > usual.log_distance)
		power += DISTANCE_EXPONENT * (signs.log_distance - usual.log_distance);
	return exp(fmin(fmax(power, 0), log(MOST_WIDENING)));
}

void
finger_lookahead_adapt(FingerLookahead *lookahead, const FingerClosest *closest, bool lengths)
{
	if (!lookahead->ef_search && closest->count == FINGER_CLOSEST)
		widen(lookahead, finger_widening(lookahead->usual, finger_closest_signs(closest), lengths));
}

/* What the window of a limit holds beyond its rows. */
static double
ahead_at(const FingerLookahead *lookahead, int limit)
{
	return fmax(lookahead->windows[limit] - finger_curve_limit(limit), LEAST_AHEAD);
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
