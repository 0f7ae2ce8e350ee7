/*
 * source.h
 *	  All rows that a scan may return, by their lower bounds.
 */
#ifndef FINGER_SOURCE_H
#define FINGER_SOURCE_H

#include "scan/nearest.h"
#include "storage/rowlist.h"
#include "storage/walk.h"

/* Where rows come from, in the order of their sortkeys. */
typedef enum FingerStage
{
	FINGER_STAGE_UNBOUNDED,
	FINGER_STAGE_GRAPH,
	FINGER_STAGE_ZERO,
	FINGER_STAGE_NULL,
	FINGER_STAGE_DONE,
} FingerStage;

typedef struct FingerSource
{
	FingerRequest *request;
	FingerStage stage;
	FingerNearest *nearest; /* from the stage of the graphs on, if there is a query */

	/* The other rows of a stage all have one interval. */
	bool has_hit;
	FingerHit hit;
	FingerListCursor list;
	FingerWalk walk;
	ItemPointer tids; /* what is left of the walk's slot */
	int ntids;
} FingerSource;

/* These are as for FingerNearest. */
extern void finger_source_begin(FingerSource *source, FingerRequest *request);
extern const FingerHit *finger_source_top(FingerSource *source);
extern FingerHit finger_source_pop(FingerSource *source);
extern bool finger_source_is_complete(FingerSource *source);
extern void finger_source_end(FingerSource *source);

#endif /* FINGER_SOURCE_H */
