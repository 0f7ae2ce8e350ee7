/*
 * finish.h
 *	  Taking the linked parts of a build to pages.
 */
#ifndef FINGER_FINISH_H
#define FINGER_FINISH_H

#include "construct/parts.h"

/* The index must have its model. */
extern void finger_finish_parts(FingerParts *parts);

#endif /* FINGER_FINISH_H */
