/*
 * curve.c
 *	  The recall that an index has at each look-ahead, and where that lets a search stop.
 *
 * A place on the curve is a step, which need not be whole.
 */
#include "model/curve.h"

#include <float.h>
#include <math.h>

/* The window outgrows the rows that have gone out, by up to their number at this ef_search. */
#define DOUBLING_EF_SEARCH 200

/* The next row and the one that bounds it must be in the window too. */
#define LEAST_AHEAD 2

/* Without stops, a search goes on beyond its window only while its sureness is well below the
 * usual. */
#define LEAST_SURENESS 2.5

/* The steps that a graph of twice the measured size adds. */
#define STEPS_PER_DOUBLING 0.5

/* Keeps the logarithm of the misses finite. */
#define FEWEST_MISSES 1e-4

#define LAST_STEP (FINGER_CURVE_STEPS - 1)
#define LAST_LIMIT (FINGER_CURVE_LIMITS - 1)

int
finger_curve_limit(int limit)
{
	static const int limits[FINGER_CURVE_LIMITS] = {1, 10, 100};

	return limits[limit];
}

int
finger_curve_neighbours(int limit)
{
	return finger_curve_limit(limit) + (limit == 0 ? LEAST_AHEAD : 0);
}

int
finger_curve_window(int step)
{
	static const int windows[FINGER_CURVE_STEPS] = {3,   4,    6,    8,    11,   16,  23,  32,
													45,  64,   91,   128,  181,  256, 362, 512,
													724, 1024, 1448, 2048, 2896, 4096};

	return windows[step];
}

FingerSigns
finger_doubt_signs(const FingerDoubt *doubt)
{
	double far = doubt->closest[FINGER_CLOSEST - 1];
	double near = doubt->closest[FINGER_CLOSEST / 4 - 1];
	double size = fmax(fabs(far), DBL_MIN);

	return (FingerSigns){(float) fmin((far - near) / size, 1), (float) log(size)};
}

static double
misses_at(const uint16_t *recall, int step)
{
	return fmax(1 - (double) recall[step] / UINT16_MAX, FEWEST_MISSES);
}

static double
between(double low, double high, double share)
{
	return low + share * (high - low);
}

static int
step_below(double step)
{
	return (int) fmin(step, LAST_STEP - 1);
}

static double
window_at(double step)
{
	int below = step_below(step);

	return between(finger_curve_window(below), finger_curve_window(below + 1), step - below);
}

/* Between two steps the misses are close to a power of the window. */
static double
step_for_misses(const uint16_t *recall, double allowed)
{
	double beyond_reach = misses_at(recall, LAST_STEP);
	double before;
	int step = 0;

	/* Some rows are not found at any window.  Then get nearly all of the others. */
	allowed = fmax(allowed, beyond_reach + allowed / 2);
	while (step < LAST_STEP && misses_at(recall, step) > allowed)
		step++;
	if (step == 0)
		return 0;
	before = misses_at(recall, step - 1);
	return step - 1 + log(before / allowed) / log(before / misses_at(recall, step));
}

FingerLookahead
finger_lookahead_for_recall(const FingerCurve *curve, const FingerStops *stops, double recall,
							bool lengths)
{
	FingerLookahead lookahead = {
		.curve = curve,
		.stops = finger_curve_has_stops(curve, stops) ? stops : NULL,
		.usual = lengths ? exp((double) curve->usual.log_distance) : 0,
	};

	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		lookahead.steps[limit] = step_for_misses(curve->recall[limit], 1 - recall);
	return lookahead;
}

double
finger_curve_recall(const FingerCurve *curve, const FingerLookahead *lookahead)
{
	const uint16_t *recall = curve->recall[1];
	double window = (double) finger_lookahead_aim(lookahead, finger_curve_limit(1)).usual_window;
	double share;
	int step = 1;

	while (step < LAST_STEP && finger_curve_window(step) < window)
		step++;
	share = log(window / finger_curve_window(step - 1)) /
			log((double) finger_curve_window(step) / finger_curve_window(step - 1));
	return 1 - misses_at(recall, step - 1) *
				   pow(misses_at(recall, step) / misses_at(recall, step - 1), fmin(share, 1));
}

FingerLookahead
finger_lookahead_for_graph(const FingerLookahead *lookahead, double slots)
{
	FingerLookahead result = *lookahead;
	double doublings;
	double spread;

	if (lookahead->ef_search || slots <= 0)
		return result;
	doublings = log2(slots / lookahead->curve->graph_slots);
	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		result.steps[limit] =
			fmin(result.steps[limit] + STEPS_PER_DOUBLING * fmax(doublings, 0), LAST_STEP);

	/* With four times the nodes, the 16th nearest is where the 4th was. */
	spread = lookahead->curve->usual.spread;
	if (spread < 1)
		result.usual *= pow(1 - spread, doublings / 2);
	return result;
}

/* NaN where it has not been measured. */
static double
stop_at(const FingerLookahead *lookahead, int limit)
{
	int below = step_below(lookahead->steps[limit]);
	const int16_t *stops = lookahead->stops ? &lookahead->stops->sureness[limit][below] : NULL;

	if (!stops || stops[0] == FINGER_NO_STOP || stops[1] == FINGER_NO_STOP)
		return NAN;
	return between(stops[0], stops[1], lookahead->steps[limit] - below) / FINGER_STOP_UNIT;
}

static FingerAim
fixed_aim(const FingerLookahead *lookahead, double rows)
{
	double ef_search = lookahead->ef_search;
	double ahead = ef_search / 2 + rows * fmin(ef_search / DOUBLING_EF_SEARCH, 1);
	size_t window = (size_t) fmax(ef_search, rows + fmax(ahead, LEAST_AHEAD));

	return (FingerAim){
		.window = window,
		.by_sureness = lookahead->unmeasured,
		.sureness = LEAST_SURENESS,
		.usual_window = window,
	};
}

/*
 * A few rows are searched for as ten are.  From there to a hundred the two limits are mixed.
 * More rows need no more sureness than a hundred, and no wider a window for each.
 */
FingerAim
finger_lookahead_aim(const FingerLookahead *lookahead, size_t rows)
{
	int limit = rows > 1;
	FingerAim aim = {.by_sureness = true, .question = {limit == 0, lookahead->usual}};
	double wanted = fmax((double) rows, finger_curve_neighbours(limit));
	double window;

	if (lookahead->ef_search)
		return fixed_aim(lookahead, (double) rows);
	aim.sureness = stop_at(lookahead, limit);
	window = window_at(lookahead->steps[limit]);
	if (wanted > finger_curve_neighbours(limit))
	{
		double share = fmin(log10(wanted) - limit, 1);

		aim.sureness = between(aim.sureness, stop_at(lookahead, LAST_LIMIT), share);
		window = wanted *
				 between(window / finger_curve_limit(limit),
						 window_at(lookahead->steps[LAST_LIMIT]) / finger_curve_limit(LAST_LIMIT),
						 share);
	}

	aim.usual_window = (size_t) ceil(fmax(window, (double) rows + LEAST_AHEAD));
	aim.may_stop_short = !isnan(aim.sureness);
	aim.window = aim.may_stop_short ? (size_t) wanted : aim.usual_window;
	if (!aim.may_stop_short)
	{
		aim.sureness = LEAST_SURENESS;
		aim.question.single = false;
	}
	return aim;
}

int
finger_lookahead_ef_search(const FingerLookahead *lookahead, size_t rows)
{
	if (lookahead->ef_search)
		return lookahead->ef_search;
	return (int) fmin((double) finger_lookahead_aim(lookahead, rows).usual_window, INT32_MAX);
}

/* The curve is measured after the narrowest descent. */
size_t
finger_lookahead_first_window(const FingerLookahead *lookahead, const FingerAim *aim)
{
	if (lookahead->ef_search)
		return fixed_aim(lookahead, 0).window;
	return (size_t) fmin((double) aim->window, finger_curve_limit(1));
}

size_t
finger_lookahead_careful(const FingerLookahead *lookahead)
{
	return lookahead->ef_search ? 0 : FINGER_CAREFUL_EF_SEARCH;
}
