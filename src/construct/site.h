/*
 * site.h
 *	  The memory that the processes of a build share.
 *
 * It has a plan, the centre of the space, some buckets, and an *arena*, which holds the
 * drafts of one part or, while a graph is cut into pieces, their centres.
 */
#ifndef FINGER_SITE_H
#define FINGER_SITE_H

#include "construct/drafts.h"
#include "construct/scatter.h"

/* Only the leader writes this, between tasks. */
typedef struct FingerSitePlan
{
	FingerDraftsPlan drafts;
	size_t arena_size;
	size_t scatter_memory; /* of each process */
	uint32 most_buckets;

	/* For the next task. */
	FingerRun run;
	uint32 buckets;
	BlockNumber first_extent;
} FingerSitePlan;

/* One process's view. */
typedef struct FingerSite
{
	FingerSitePlan *plan;
	FingerBucket *buckets;
	char *arena;
	FingerDrafts nodes;
	FingerScratch *scratch;
	Relation rel;

	/* During the tasks that need them. */
	FingerIndex index;
	FingerScatter scatter;
} FingerSite;

extern size_t finger_site_size(const FingerSitePlan *plan);

/* "memory" must be aligned to a cache line. */
extern void finger_site_create(FingerSite *site, const FingerSitePlan *plan, char *memory,
							   Relation rel, FingerScratch *scratch);
extern void finger_site_attach(FingerSite *site, char *memory, Relation rel,
							   FingerScratch *scratch);

#endif /* FINGER_SITE_H */
