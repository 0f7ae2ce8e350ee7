/*
 * centres.h
 *	  Choosing the centres by which a graph is cut into pieces.
 */
#ifndef FINGER_CENTRES_H
#define FINGER_CENTRES_H

#include "construct/router.h"

/* The most pieces whose centres can be fitted in this much memory. */
extern int finger_most_pieces(const FingerSpace *space, size_t memory);

/*
 * Fit the centres of at most "most" pieces to a sample of the rows, so that few get more than
 * "capacity" and there is room for all.  "centres" is the start of "memory" bytes to work in.
 */
extern void finger_centres_fit(FingerCentres *centres, size_t memory, const FingerSpace *space,
							   FingerScratch *scratch, FingerRun rows, uint32 capacity, int most);

#endif /* FINGER_CENTRES_H */
