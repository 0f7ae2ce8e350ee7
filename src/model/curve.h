/*
 * curve.h
 *	  The recall that an index has at each look-ahead.
 */
#ifndef FINGER_CURVE_H
#define FINGER_CURVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Recall is kept for the nearest 1, 10 and 100 rows, at windows from 3 to 4096. */
#define FINGER_CURVE_LIMITS 3
#define FINGER_CURVE_STEPS 22

/* The distances of the nearest nodes that a search has found, in ascending order. */
#define FINGER_CLOSEST 16

typedef struct FingerClosest
{
	int count;
	double distances[FINGER_CLOSEST];
} FingerClosest;

static inline void
finger_closest_add(FingerClosest *closest, double distance)
{
	int i;

	if (closest->count < FINGER_CLOSEST)
		closest->count++;
	else if (distance >= closest->distances[FINGER_CLOSEST - 1])
		return;
	for (i = closest->count - 1; i > 0 && closest->distances[i - 1] > distance; i--)
		closest->distances[i] = closest->distances[i - 1];
	closest->distances[i] = distance;
}

/* Two signs of how hard a query is.  This is part of the page format. */
typedef struct FingerSigns
{
	float spread;       /* by what part the 4th distance is less than the 16th */
	float log_distance; /* of the 16th */
} FingerSigns;

/* There must be FINGER_CLOSEST distances. */
extern FingerSigns finger_closest_signs(const FingerClosest *closest);

/* The factor on the windows of a query.  "lengths" says that distances are not inner products. */
extern double finger_widening(FingerSigns usual, FingerSigns signs, bool lengths);

/* This is part of the page format.  All zeros is a curve that was never measured. */
typedef struct FingerCurve
{
	/* Of the index and its table at the last attempt, and the rows removed since. */
	uint32_t slots;
	float rows;
	float removed;

	uint32_t graph_slots; /* of the graphs that were measured; 0 if none could be */
	FingerSigns usual;    /* the median spread, and a distance that most samples are within */
	float widening;       /* the geometric mean of finger_widening over the samples */
	uint16_t recall[FINGER_CURVE_LIMITS][FINGER_CURVE_STEPS]; /* of UINT16_MAX */
} FingerCurve;

static inline bool
finger_curve_exists(const FingerCurve *curve)
{
	return curve->graph_slots > 0;
}

extern int finger_curve_limit(int limit);
extern int finger_curve_window(int step);

/* How far a search looks ahead: by a fixed number, or by windows that were read off a curve. */
typedef struct FingerLookahead
{
	int ef_search; /* 0 for the windows */
	double windows[FINGER_CURVE_LIMITS];
	double graph_slots; /* that they are right for */
	FingerSigns usual;  /* likewise */
} FingerLookahead;

/* What a search looks ahead where nothing is known of the index. */
#define FINGER_CAREFUL_EF_SEARCH 100

/* The curve must exist. */
extern FingerLookahead finger_lookahead_for_recall(const FingerCurve *curve, double recall);

/* What the curve gives for the nearest 10 rows at this look-ahead, for a query of the usual kind.
 */
extern double finger_curve_recall(const FingerCurve *curve, const FingerLookahead *lookahead);

/* A look-ahead for a graph of this size, which need not be that of the curve. */
extern FingerLookahead finger_lookahead_for_graph(const FingerLookahead *lookahead, double slots);

/* Apply finger_widening, once a first search has found these nodes. */
extern void finger_lookahead_adapt(FingerLookahead *lookahead, const FingerClosest *closest,
								   bool lengths);

/* How many of the nearest nodes a search must be sure of, to give this many rows. */
extern size_t finger_lookahead_window(const FingerLookahead *lookahead, size_t rows);

/* What to report as the ef_search of a scan for this many rows. */
extern int finger_lookahead_ef_search(const FingerLookahead *lookahead, size_t rows);

/* The window to descend with, on the way to this one. */
extern size_t finger_lookahead_first_window(const FingerLookahead *lookahead, size_t window);

/* The least number of nodes to look ahead before saying that no more rows are near enough. */
extern size_t finger_lookahead_careful(const FingerLookahead *lookahead);

#endif /* FINGER_CURVE_H */
