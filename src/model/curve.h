/*
 * curve.h
 *	  The recall that an index has at each look-ahead, and where that lets a search stop.
 */
#ifndef FINGER_CURVE_H
#define FINGER_CURVE_H

#include <stddef.h>
#include <stdint.h>

#include "model/doubt.h"

/* Recall is kept for the nearest 1, 10 and 100 rows, at windows from 3 to 4096. */
#define FINGER_CURVE_LIMITS 3
#define FINGER_CURVE_STEPS 22

/* How a sample's nearest nodes lie.  This is part of the page format. */
typedef struct FingerSigns
{
	float spread;       /* by what part the 4th distance is less than the 16th */
	float log_distance; /* of the 16th */
} FingerSigns;

/* The search must have found FINGER_CLOSEST nodes. */
extern FingerSigns finger_doubt_signs(const FingerDoubt *doubt);

/* This is part of the page format.  All zeros is a curve that was never measured. */
typedef struct FingerCurve
{
	/* Of the index and its table at the last attempt, and the rows removed since. */
	uint32_t slots;
	float rows;
	float removed;

	uint32_t graph_slots; /* of the graphs that were measured; 0 if none could be */
	FingerSigns usual;    /* the median spread, and a distance that most samples are within */
	float widening;       /* release 2.0 divides its windows by this, if it is above 1 */
	uint16_t recall[FINGER_CURVE_LIMITS][FINGER_CURVE_STEPS]; /* of UINT16_MAX */
} FingerCurve;

#define FINGER_STOP_UNIT 256
#define FINGER_NO_STOP INT16_MIN

/*
 * For each window of the curve, the sureness at which a search may stop in its place.
 * This is part of the page format.  Release 2.0 neither reads nor writes it.
 */
typedef struct FingerStops
{
	uint32_t slots; /* the curve's; if that has others, release 2.0 has measured it since */
	int16_t sureness[FINGER_CURVE_LIMITS][FINGER_CURVE_STEPS]; /* in FINGER_STOP_UNITs */
} FingerStops;

static inline bool
finger_curve_exists(const FingerCurve *curve)
{
	return curve->graph_slots > 0;
}

static inline bool
finger_curve_has_stops(const FingerCurve *curve, const FingerStops *stops)
{
	return finger_curve_exists(curve) && stops->slots == curve->slots;
}

extern int finger_curve_limit(int limit);
extern int finger_curve_window(int step);

/* How many of the nearest nodes a search for a limit's rows judges its sureness by. */
extern int finger_curve_neighbours(int limit);

/* How far a search looks ahead: by a fixed number, or as a curve says for a recall. */
typedef struct FingerLookahead
{
	int ef_search;   /* 0 for the curve's */
	bool unmeasured; /* nobody has asked for that ef_search, but the index has no curve */

	/* These must outlive the look-ahead.  There may be no stops. */
	const FingerCurve *curve;
	const FingerStops *stops;
	double steps[FINGER_CURVE_LIMITS]; /* where on the curve the recall is reached */
	double usual;                      /* as in FingerQuestion */
} FingerLookahead;

/* What a search looks ahead where nothing is known of the index. */
#define FINGER_CAREFUL_EF_SEARCH 100

/* When a search ends. */
typedef struct FingerAim
{
	size_t window;       /* the nearest nodes that it is after */
	bool by_sureness;    /* it goes on beyond the window until it is as sure as follows */
	bool may_stop_short; /* and ends then, even with estimates left that lie within the window */
	double sureness;
	FingerQuestion question;
	size_t usual_window; /* the fixed window that would take about as many reads */
} FingerAim;

/* The curve must exist.  "lengths" says that distances are not inner products. */
extern FingerLookahead finger_lookahead_for_recall(const FingerCurve *curve,
												   const FingerStops *stops, double recall,
												   bool lengths);

/* What the curve gives for the nearest 10 rows at this look-ahead. */
extern double finger_curve_recall(const FingerCurve *curve, const FingerLookahead *lookahead);

/* A look-ahead for a graph of this size, which need not be that of the curve. */
extern FingerLookahead finger_lookahead_for_graph(const FingerLookahead *lookahead, double slots);

/* The aim of a search that is to give this many rows. */
extern FingerAim finger_lookahead_aim(const FingerLookahead *lookahead, size_t rows);

/* What to report as the ef_search of a scan for this many rows. */
extern int finger_lookahead_ef_search(const FingerLookahead *lookahead, size_t rows);

/* The window to descend with, on the way to this aim. */
extern size_t finger_lookahead_first_window(const FingerLookahead *lookahead, const FingerAim *aim);

/* The least number of nodes to look ahead before saying that no more rows are near enough. */
extern size_t finger_lookahead_careful(const FingerLookahead *lookahead);

#endif /* FINGER_CURVE_H */
