/*
 * budget.c
 *	  Dividing maintenance_work_mem among the needs of a build.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "construct/budget.h"
#include "construct/centres.h"
#include "construct/link.h"

/* The parts of the memory for training beside the nodes or the survey, for scattering, and for
 * buckets. */
#define TRAINING_SHARE 4
#define SCATTER_SHARE 16
#define BUCKETS_SHARE 16

/* What each process needs beside the site and its candidates. */
#define PROCESS_MEMORY ((size_t) 640 * 1024)
#define PROCESS_FLOATS 16 /* for each dimension */

/* What the leader keeps for each bucket, with the bucket itself. */
#define BUCKET_MEMORY 512

/* Smaller parts would make a poor graph.  One that does not fit is linked through a file. */
#define LEAST_PART_NODES 1024
#define LEAST_ARENA ((size_t) 256 * 1024)

/* No way of cutting them leaves more parts than this many for each that the nodes would fill. */
#define PARTS_PER_CAPACITY 2

#define MEGABYTE ((size_t) 1024 * 1024)

static size_t
all_memory(void)
{
	return (size_t) maintenance_work_mem * 1024;
}

static size_t
less(size_t memory, size_t taken)
{
	return memory - Min(memory, taken);
}

size_t
finger_survey_memory(void)
{
	return all_memory() / TRAINING_SHARE;
}

/* For a part of this many nodes, of which those that fit in "memory" bytes are there. */
static size_t
drafts_memory(FingerDraftsPlan *plan, uint32 count, size_t memory)
{
	plan->part.count = count;
	finger_drafts_fit(plan, memory);
	return finger_drafts_memory(plan);
}

static uint32
nodes_that_fit(FingerDraftsPlan *plan, uint32 most, size_t memory)
{
	uint32 least = 0;

	while (least < most)
	{
		uint32 middle = most - (most - least) / 2;

		if (drafts_memory(plan, middle, SIZE_MAX) <= memory)
			least = middle;
		else
			most = middle - 1;
	}
	return least;
}

/* So many parts that their buckets or their centres would take much of the arena are too many. */
static uint32
most_parts(const FingerSpace *space, size_t arena)
{
	arena = Max(arena, LEAST_ARENA);
	return (uint32) Min((size_t) finger_most_pieces(space, arena),
						arena / BUCKETS_SHARE / BUCKET_MEMORY);
}

/* With the arena that the plan has. */
static uint32
part_capacity(FingerSitePlan *plan, uint32 count)
{
	uint32 parts = most_parts(&plan->drafts.space, plan->arena_size);
	uint32 capacity = Max(nodes_that_fit(&plan->drafts, count, plan->arena_size), LEAST_PART_NODES);

	capacity = Max(capacity, count / (parts / PARTS_PER_CAPACITY - 1) + 1);
	plan->most_buckets = Min(parts, PARTS_PER_CAPACITY * (count / capacity + 2));
	return capacity;
}

/* "memory" is for the site, and for what the processes need to scatter and to link. */
static uint32
plan_parts(FingerSitePlan *plan, uint32 count, size_t memory, int processes)
{
	FingerDraftsPlan *drafts = &plan->drafts;

	drafts->has_pieces = true;
	plan->scatter_memory = Min(memory / SCATTER_SHARE / processes, MaxAllocSize / 2);
	plan->arena_size = less(memory, processes * plan->scatter_memory);
	part_capacity(plan, count);
	plan->arena_size = less(plan->arena_size, (size_t) plan->most_buckets * BUCKET_MEMORY);

	if (drafts_memory(drafts, Min(part_capacity(plan, count), count), SIZE_MAX) > plan->arena_size)
	{
		finger_drafts_fit(drafts, 0);
		plan->arena_size = Max(less(plan->arena_size, processes * finger_linking_memory(drafts)),
							   finger_drafts_memory(drafts));
	}
	plan->arena_size = Max(plan->arena_size, LEAST_ARENA);
	return part_capacity(plan, count);
}

uint32
finger_plan_memory(Relation rel, FingerSitePlan *plan, const FingerModel *model,
				   FingerTraining *training, int processes)
{
	uint32 count = plan->drafts.part.count;
	size_t for_training = finger_has_codes(model) ? finger_training_memory(model, training) : 0;
	size_t for_processes =
		processes * (PROCESS_MEMORY + PROCESS_FLOATS * sizeof(float) * model->space.width);
	size_t memory = all_memory();
	size_t for_graph;
	uint32 capacity;

	plan->arena_size = drafts_memory(&plan->drafts, count, SIZE_MAX);
	for_graph = finger_site_size(plan) + for_processes;
	training->memory = Min(for_training, Max(memory / TRAINING_SHARE, less(memory, for_graph)));
	if (for_graph + training->memory <= memory)
		return count;

	training->memory =
		Min(for_training, Max(memory / TRAINING_SHARE, less(memory, for_processes) / 2));
	capacity = plan_parts(plan, count, less(memory, for_processes), processes);
	ereport(NOTICE, (errmsg("graph of index \"%s\" does not fit in maintenance_work_mem",
							RelationGetRelationName(rel)),
					 errdetail("There is room for %u of %u nodes. The index is built in parts, "
							   "which takes longer.",
							   nodes_that_fit(&plan->drafts, count, plan->arena_size), count),
					 errhint("Set maintenance_work_mem to at least %zu MB.",
							 (for_graph + for_training) / MEGABYTE + 1)));
	return capacity;
}
