/*
 * beam.h
 *	  Searching the draft, by true distances.
 */
#ifndef FINGER_BEAM_H
#define FINGER_BEAM_H

#include "construct/draft.h"
#include "model/select.h"

typedef struct FingerBeamEntry
{
	double distance;
	uint32 row;
	bool expanded;
} FingerBeamEntry;

/* The nearest rows found so far, in order. */
typedef struct FingerBeam
{
	const FingerDraft *draft;
	const FingerVector *vector;
	int level;
	int width;
	int count;
	int cursor; /* all entries before this are expanded */
	FingerBeamEntry *entries;

	uint8 *seen;       /* a bit for each row */
	uint32 *seen_rows; /* those that are set, if there are no more than fit */
	uint32 nseen;

	FingerCandidate *candidates; /* room for the entries and a node's links */
} FingerBeam;

extern FingerBeam *finger_beam_create(const FingerDraft *draft);

/* Start afresh.  The width is at most the greater of ef_construction and twice the degree. */
extern void finger_beam_start(FingerBeam *beam, uint32 row, int level, int width);

/* Keep a row out of the beam. */
extern void finger_beam_exclude(FingerBeam *beam, uint32 row);

/* Take in the unseen neighbours of a row. */
extern void finger_beam_expand(FingerBeam *beam, uint32 row);

/* HNSW's search for the nearest to "row" on one level. */
extern void finger_beam_search(FingerBeam *beam, uint32 row, int level, uint32 from, int width);

/* Append the entries to the first "count" candidates, and return the new count. */
extern int finger_beam_candidates(FingerBeam *beam, int count);

/* Make a row's links the candidates, unsorted, with anchors kept and flags as tags. */
extern int finger_link_candidates(const FingerDraft *draft, int level, uint32 row,
								  FingerCandidate *candidates);

#endif /* FINGER_BEAM_H */
