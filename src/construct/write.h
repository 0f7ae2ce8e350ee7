/*
 * write.h
 *	  From the finished nodes of a part to pages.
 */
#ifndef FINGER_WRITE_H
#define FINGER_WRITE_H

#include "construct/site.h"

/* How many extents hold nodes of the present part. */
extern uint32 finger_part_extents(const FingerSite *site);

/* Write those of one of them.  The parts before must have been written. */
extern void finger_write_extent(FingerSite *site, uint32 number);

/* Tell the free space map of what is left of the present part's last extent. */
extern void finger_advertise_rest(FingerSite *site);

/* The node that is nearest to the centre, among the parts of a graph so far.  All zeros at first.
 */
typedef struct FingerInnermost
{
	FingerId id;
	float norm;
} FingerInnermost;

/* Once a part is written, add its copies to their nodes, and give its whole graphs their heads. */
extern void finger_finish_part(FingerSite *site, FingerInnermost *innermost);

#endif /* FINGER_WRITE_H */
