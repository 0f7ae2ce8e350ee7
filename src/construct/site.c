/*
 * site.c
 *	  The memory that the processes of a build share.
 */
#include "postgres.h"

#include "construct/site.h"

static size_t
centre_size(const FingerSitePlan *plan)
{
	return plan->drafts.space.width * sizeof(float);
}

static size_t
buckets_offset(const FingerSitePlan *plan)
{
	return MAXALIGN(sizeof(FingerSitePlan) + centre_size(plan));
}

static size_t
arena_offset(const FingerSitePlan *plan)
{
	return CACHELINEALIGN(buckets_offset(plan) + plan->most_buckets * sizeof(FingerBucket));
}

size_t
finger_site_size(const FingerSitePlan *plan)
{
	return arena_offset(plan) + plan->arena_size;
}

void
finger_site_create(FingerSite *site, const FingerSitePlan *plan, char *memory, Relation rel,
				   FingerScratch *scratch)
{
	memcpy(memory, plan, sizeof(FingerSitePlan));
	memcpy(memory + sizeof(FingerSitePlan), plan->drafts.space.centre, centre_size(plan));
	finger_site_attach(site, memory, rel, scratch);
}

void
finger_site_attach(FingerSite *site, char *memory, Relation rel, FingerScratch *scratch)
{
	FingerSitePlan *plan = (FingerSitePlan *) memory;

	*site = (FingerSite){
		.plan = plan,
		.buckets = (FingerBucket *) (memory + buckets_offset(plan)),
		.arena = memory + arena_offset(plan),
		.scratch = scratch,
		.rel = rel,
	};
	finger_drafts_init(&site->nodes, &plan->drafts, (float *) (plan + 1));
}
