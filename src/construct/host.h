/*
 * host.h
 *	  What a backend lends to training: memory, interrupts and LAPACK.
 */
#ifndef FINGER_HOST_H
#define FINGER_HOST_H

#include "model/train.h"

/* Allocates in the current memory context. */
extern const FingerHost finger_host;

#endif /* FINGER_HOST_H */
