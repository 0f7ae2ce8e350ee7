/*
 * builder.h
 *	  The phases of a build.
 */
#ifndef FINGER_BUILDER_H
#define FINGER_BUILDER_H

#include "construct/parameters.h"
#include "construct/spool.h"

/* Write the model and the graph of a spool that is not empty to an index that has neither. */
extern void finger_build_graph(const FingerFile *file, const FingerParameters *parameters,
							   FingerSpool *spool, int workers);

#endif /* FINGER_BUILDER_H */
