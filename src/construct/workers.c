/*
 * workers.c
 *	  The memory of a build, and the processes that share its tasks.
 *
 * Workers are launched anew for each task.  That costs a few milliseconds, and
 * saves barriers and lets the leader work between tasks outside parallel mode.
 * They never see the table, so its expressions need not be parallel safe.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/parallel.h"
#include "access/xact.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "construct/cells.h"
#include "construct/encode.h"
#include "construct/library.h"
#include "construct/workers.h"

#define KEY_ORDERS UINT64CONST(0xF1A6E20000000001)

/* The most items that a process takes at a time, and the fewest chunks that it should get. */
#define MAX_CHUNK 32
#define CHUNKS_PER_PROCESS 16

/* A task on fewer rows is done before a worker has started. */
#define MIN_SHARED_ROWS 128

/* Enough for most items, so that they do not go back to malloc. */
#define ITEM_MEMORY ((size_t) 256 * 1024)

/* More than the segment of a parallel context needs. */
#define CONTEXT_ALLOWANCE ((size_t) 1024 * 1024)

typedef struct Orders
{
	Oid index;
	dsm_handle nodes;
	FingerTask task;
	uint32 items;
	uint32 chunk;
	pg_atomic_uint32 next_item;
} Orders;

PGDLLEXPORT void finger_build_worker(dsm_segment *segment, shm_toc *toc);

/* Rolling back a subtransaction ends the progress report of the command. */
static void
resume_progress(const PgBackendStatus *before)
{
	if (before->st_progress_command == PROGRESS_COMMAND_INVALID)
		return;
	pgstat_progress_start_command(before->st_progress_command, before->st_progress_command_target);
	for (int i = 0; i < PGSTAT_NUM_PROGRESS_PARAM; i++)
		pgstat_progress_update_param(i, before->st_progress_param[i]);
}

/* NULL if there is not that much shared memory, which dsm_create can only tell by an error. */
static dsm_segment *
try_segment(size_t size)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	PgBackendStatus status = *MyBEEntry;
	dsm_segment *volatile segment = NULL;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		dsm_segment *created = dsm_create(size, 0);

		dsm_detach(dsm_create(CONTEXT_ALLOWANCE, 0));
		dsm_pin_mapping(created);
		ReleaseCurrentSubTransaction();
		segment = created;
	}
	PG_CATCH();
	{
		ErrorData *error;

		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
		MemoryContextSwitchTo(context);
		CurrentResourceOwner = owner;
		if (ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_INSUFFICIENT_RESOURCES)
			ReThrowError(error);
		resume_progress(&status);
		ereport(NOTICE, (errmsg("building index without parallel workers"),
						 errdetail_internal("%s.", error->message),
						 errhint("In a container, raise the size of /dev/shm.")));
	}
	PG_END_TRY();

	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	if (segment)
		dsm_unpin_mapping(segment);
	return segment;
}

void
finger_workers_begin(FingerWorkers *workers, Relation rel, const FingerDraftsPlan *plan, int count)
{
	size_t size = finger_drafts_memory(plan);

	workers->rel = rel;
	workers->segment = count > 0 ? try_segment(size) : NULL;
	workers->count = workers->segment ? count : 0;
	if (workers->segment)
		workers->memory = dsm_segment_address(workers->segment);
	else
		workers->memory = palloc_extended(size + PG_CACHE_LINE_SIZE, MCXT_ALLOC_HUGE);
	finger_drafts_create(&workers->nodes, plan,
						 workers->memory + (-(uintptr_t) workers->memory % PG_CACHE_LINE_SIZE),
						 workers->count > 0);
}

void
finger_workers_end(FingerWorkers *workers)
{
	finger_drafts_close(&workers->nodes);
	if (workers->segment)
		dsm_detach(workers->segment);
	else
		pfree(workers->memory);
}

static void
do_item(FingerTask task, FingerDrafts *nodes, FingerIndex *index, uint32 item)
{
	switch (task)
	{
		case FINGER_TASK_LINK_SEEDS:
			finger_link_seed(nodes, item);
			break;
		case FINGER_TASK_JOIN_CELLS:
			finger_join_cell(nodes, FINGER_FIRST_NODE + item);
			break;
		case FINGER_TASK_LINK_MEMBERS:
			finger_link_member(nodes, item);
			break;
		case FINGER_TASK_PROJECT:
			finger_project_node(nodes, index->model, item);
			break;
		case FINGER_TASK_ENCODE:
			finger_encode_extent(nodes, index, item);
			break;
	}
}

/* Take items until none is left.  Only the leader has progress to report. */
static void
work(FingerDrafts *nodes, Relation rel, Orders *orders, const FingerProgress *progress)
{
	MemoryContext task_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger build task", ALLOCSET_DEFAULT_SIZES);
	MemoryContext item_context = AllocSetContextCreate(task_context, "finger build item", 0,
													   ITEM_MEMORY, ALLOCSET_DEFAULT_MAXSIZE);
	MemoryContext caller = MemoryContextSwitchTo(task_context);
	FingerIndex index;
	uint32 first;

	finger_index_open(&index, rel);
	index.file.building = true;
	MemoryContextSwitchTo(item_context);
	while ((first = pg_atomic_fetch_add_u32(&orders->next_item, orders->chunk)) < orders->items)
	{
		if (progress)
			pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE,
										 progress->done + progress->adds * first / orders->items);
		for (uint32 item = first; item < Min(first + orders->chunk, orders->items); item++)
		{
			CHECK_FOR_INTERRUPTS();
			do_item(orders->task, nodes, &index, item);
			MemoryContextReset(item_context);
		}
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(task_context);
}

void
finger_build_worker(dsm_segment *segment, shm_toc *toc)
{
	Orders *orders = shm_toc_lookup(toc, KEY_ORDERS, false);
	dsm_segment *memory = dsm_attach(orders->nodes);
	FingerDrafts nodes;
	Relation rel;

	if (!memory)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("could not map dynamic shared memory segment")));

	/* The leader's locks are ours too, as members of its group. */
	rel = index_open(orders->index, RowExclusiveLock);
	finger_drafts_attach(&nodes, dsm_segment_address(memory));
	work(&nodes, rel, orders, NULL);
	finger_drafts_close(&nodes);
	index_close(rel, RowExclusiveLock);
	dsm_detach(memory);
}

static void
give_orders(const FingerWorkers *workers, FingerTask task, uint32 items, Orders *orders)
{
	orders->index = RelationGetRelid(workers->rel);
	orders->nodes = workers->segment ? dsm_segment_handle(workers->segment) : 0;
	orders->task = task;
	orders->items = items;
	orders->chunk = Min(items / CHUNKS_PER_PROCESS / (workers->count + 1) + 1, MAX_CHUNK);
	pg_atomic_init_u32(&orders->next_item, 0);
}

static void
run_in_parallel(FingerWorkers *workers, FingerTask task, uint32 items, FingerProgress progress)
{
	ParallelContext *context;
	Orders *orders;

	EnterParallelMode();
	context = CreateParallelContext(finger_library_path(), "finger_build_worker", workers->count);
	shm_toc_estimate_chunk(&context->estimator, sizeof(Orders));
	shm_toc_estimate_keys(&context->estimator, 1);
	InitializeParallelDSM(context);
	orders = shm_toc_allocate(context->toc, sizeof(Orders));
	give_orders(workers, task, items, orders);
	shm_toc_insert(context->toc, KEY_ORDERS, orders);
	LaunchParallelWorkers(context);
	ereport(DEBUG1, (errmsg_internal("finger build task %d uses %d parallel workers", (int) task,
									 context->nworkers_launched)));

	work(&workers->nodes, workers->rel, orders, &progress);
	WaitForParallelWorkersToFinish(context);
	DestroyParallelContext(context);
	ExitParallelMode();
}

void
finger_workers_run(FingerWorkers *workers, FingerTask task, uint32 items, FingerProgress progress)
{
	Orders orders;

	if (workers->count > 0 && Max(items, progress.adds) > MIN_SHARED_ROWS)
		run_in_parallel(workers, task, items, progress);
	else
	{
		give_orders(workers, task, items, &orders);
		work(&workers->nodes, workers->rel, &orders, &progress);
	}
}
