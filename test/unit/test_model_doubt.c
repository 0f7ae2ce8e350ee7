/*
 * test_model_doubt.c
 *	  A search's sureness, and the aim that a curve gives it.
 */
#include "model/curve.h"
#include "model_fixture.h"

static const FingerQuestion several = {false, 0};

/* Two near nodes, and then reads at about "distance" whose estimates err as given. */
static void
read_nodes(FingerDoubt *doubt, double distance, double bias, double deviation)
{
	finger_doubt_add(doubt, -INFINITY, 0.7 * distance);
	finger_doubt_add(doubt, -INFINITY, 0.8 * distance);
	for (int i = 0; i < 100; i++)
		finger_doubt_add(doubt, distance - bias + (i % 2 ? deviation : -deviation), distance);
}

static double
gap_after(double distance, double bias, double deviation, FingerQuestion question)
{
	FingerDoubt doubt = {0};

	read_nodes(&doubt, distance, bias, deviation);
	return finger_gap_for(&doubt, question, 4);
}

static void
test_sureness(void)
{
	double usual = gap_after(1, 0, 0.05, several);
	FingerDoubt doubt = {0};

	tap_ok(finger_gap_for(&doubt, several, -100) == INFINITY, "a search with no reads is unsure");
	read_nodes(&doubt, 1, 0, 0.05);
	tap_ok(fabs(finger_sureness(&doubt, several, usual) - 4) < 1e-9, "gap and sureness agree");
	tap_ok(gap_after(1, 0, 0.1, several) > 2 * usual, "larger errors call for a larger gap");
	tap_ok(fabs(gap_after(1, -0.03, 0.05, several) - usual - 0.03) < 1e-9,
		   "estimates that are too high add what they are too high by");
	tap_ok(fabs(gap_after(1, 0, 0.05, (FingerQuestion){false, 0.5}) - usual - 0.05) < 1e-3 &&
			   gap_after(1, 0, 0.05, (FingerQuestion){false, 1}) == usual,
		   "a query that is far from all rows adds one deviation");
	tap_ok(fabs(gap_after(1e20, 0, 0.05e20, several) / usual / 1e20 - 1) < 1e-9,
		   "the scale does not matter");

	finger_doubt_add(&doubt, -1e9, 1);
	tap_ok(finger_gap_for(&doubt, several, 4) < 1.5 * usual, "nor does one wild error");
	read_nodes(&doubt, 1e-6, 0, 0.05e-6);
	tap_ok(fabs(finger_gap_for(&doubt, several, 4) / usual / 1e-6 - 1) < 0.01,
		   "nor the errors on the way into a tight cluster");
}

/* The misses halve with each step, and the stop of a step is its number. */
static void
test_aim(void)
{
	FingerCurve curve = {.slots = 9000, .graph_slots = 9000};
	FingerStops stops = {.slots = 9000};
	FingerLookahead lookahead;
	FingerLookahead grown;
	FingerAim aim;

	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
		for (int step = 0; step < FINGER_CURVE_STEPS; step++)
		{
			curve.recall[limit][step] = (uint16_t) (UINT16_MAX * (1 - ldexp(1, -step)));
			stops.sureness[limit][step] =
				(int16_t) (step < 9 ? step * FINGER_STOP_UNIT : FINGER_NO_STOP);
		}
	lookahead = finger_lookahead_for_recall(&curve, &stops, 1 - 1 / 64.0, true);
	aim = finger_lookahead_aim(&lookahead, 10);
	tap_ok(aim.may_stop_short && aim.window == 10 && fabs(aim.sureness - 6) < 0.01,
		   "a target takes the stop of the window that reaches it");
	grown = finger_lookahead_for_graph(&lookahead, 4 * 9000);
	tap_ok(finger_lookahead_aim(&grown, 10).sureness > 6.5, "a larger graph needs more");

	lookahead = finger_lookahead_for_recall(&curve, &stops, 1, true);
	aim = finger_lookahead_aim(&lookahead, 10);
	tap_ok(!aim.may_stop_short && aim.window > 200, "beyond the stops the window holds");

	curve.slots++;
	lookahead = finger_lookahead_for_recall(&curve, &stops, 1 - 1 / 64.0, true);
	aim = finger_lookahead_aim(&lookahead, 10);
	tap_ok(aim.by_sureness && !aim.may_stop_short && aim.window >= 23 && aim.window <= 24,
		   "and so it does once release 2.0 has measured the curve again");

	lookahead = (FingerLookahead){.ef_search = 40};
	aim = finger_lookahead_aim(&lookahead, 10);
	tap_ok(!aim.by_sureness && aim.window == 40, "a set look-ahead is only a window");
}

int
main(void)
{
	test_sureness();
	test_aim();
	return tap_done();
}
