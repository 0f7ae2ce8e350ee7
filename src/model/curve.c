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

size_t
finger_lookahead_window(const FingerLookahead *lookahead, size_t rows)
{
	double ef_search = lookahead->ef_search;
	double ahead = ef_search / 2 + (double) rows * fmin(ef_search / DOUBLING_EF_SEARCH, 1);

	return (size_t) fmax(ef_search, (double) rows + fmax(ahead, LEAST_AHEAD));
}

int
finger_lookahead_ef_search(const FingerLookahead *lookahead, size_t rows)
{
	return lookahead->ef_search ? lookahead->ef_search
								: (int) finger_lookahead_window(lookahead, rows);
}

size_t
finger_lookahead_first_window(const FingerLookahead *lookahead, size_t window)
{
	return lookahead->ef_search ? finger_lookahead_window(lookahead, 0) : window;
}

size_t
finger_lookahead_careful(const FingerLookahead *lookahead)
{
	return 0;
}
