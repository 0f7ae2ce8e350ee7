/*
 * divide.h
 *	  Sending rows to the parts that they belong to.
 */
#ifndef FINGER_DIVIDE_H
#define FINGER_DIVIDE_H

#include "construct/site.h"

/* Send each row to the last bucket whose least key is no greater than its own. */
extern void finger_divide_by_key(FingerSite *site, const FingerChunk *rows);

/*
 * Send each row to the bucket of the nearest piece that has room.  Its label says which
 * others it will visit, and those count it as a guest.
 */
extern void finger_divide_by_centre(FingerSite *site, const FingerChunk *rows);

#endif /* FINGER_DIVIDE_H */
