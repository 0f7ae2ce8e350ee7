/*
 * workers.c
 *	  The processes that share the tasks of a build.
 *
 * The workers wait while the leader works alone, and join in each task that it opens.
 * These never see the table, so its expressions need not be parallel safe.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/parallel.h"
#include "access/xact.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/condition_variable.h"
#include "utils/memutils.h"
#include "utils/resowner.h"
#include "utils/wait_event.h"

#include "construct/library.h"
#include "construct/workers.h"

#define KEY_ORDERS UINT64CONST(0xF1A6E20000000001)

/* The most items that a process takes at a time, and the fewest chunks that it should get. */
#define MAX_CHUNK 32
#define CHUNKS_PER_PROCESS 16

/* Enough for most items, so that they do not go back to malloc. */
#define ITEM_MEMORY ((size_t) 256 * 1024)

/* More than the segment of a parallel context needs. */
#define CONTEXT_ALLOWANCE ((size_t) 1024 * 1024)

typedef struct FingerOrders
{
	Oid index;
	dsm_handle site;

	/* Set by the leader while no task is open. */
	FingerTask task;
	uint32 items;
	uint32 chunk;
	pg_atomic_uint32 next_item;
	char paths[FINGER_SCRATCH_FILES][MAXPGPATH];

	slock_t mutex;
	uint64 tasks; /* opened so far */
	bool open;
	bool dismissed;
	int busy; /* workers */
	ConditionVariable opened;
	ConditionVariable finished;
} FingerOrders;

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

bool
finger_workers_can_start(void)
{
	dsm_segment *segment = try_segment(1);

	if (segment)
		dsm_detach(segment);
	return segment != NULL;
}

static void
launch(FingerWorkers *workers)
{
	ParallelContext *context;

	EnterParallelMode();
	context = CreateParallelContext(finger_library_path(), "finger_build_worker", workers->count);
	shm_toc_estimate_chunk(&context->estimator, sizeof(FingerOrders));
	shm_toc_estimate_keys(&context->estimator, 1);
	InitializeParallelDSM(context);
	workers->context = context;
	workers->orders =
		memset(shm_toc_allocate(context->toc, sizeof(FingerOrders)), 0, sizeof(FingerOrders));
	workers->orders->index = RelationGetRelid(workers->site.rel);
	workers->orders->site = dsm_segment_handle(workers->segment);
	SpinLockInit(&workers->orders->mutex);
	ConditionVariableInit(&workers->orders->opened);
	ConditionVariableInit(&workers->orders->finished);
	shm_toc_insert(context->toc, KEY_ORDERS, workers->orders);
	LaunchParallelWorkers(context);

	/* Otherwise a worker that fails to start would fail the build only at its end. */
	WaitForParallelWorkersToAttach(context);
}

void
finger_workers_begin(FingerWorkers *workers, Relation rel, const FingerSitePlan *plan,
					 FingerScratch *scratch)
{
	size_t size = finger_site_size(plan);

	workers->segment = workers->count > 0 ? try_segment(size) : NULL;
	if (workers->segment)
		workers->memory = dsm_segment_address(workers->segment);
	else
	{
		workers->count = 0;
		workers->memory = palloc_extended(size + PG_CACHE_LINE_SIZE, MCXT_ALLOC_HUGE);
		workers->orders = palloc0(sizeof(FingerOrders));
	}
	finger_site_create(&workers->site, plan,
					   workers->memory + (-(uintptr_t) workers->memory % PG_CACHE_LINE_SIZE), rel,
					   scratch);
	if (workers->segment)
		launch(workers);
}

void
finger_workers_end(FingerWorkers *workers)
{
	FingerOrders *orders = workers->orders;

	if (!workers->segment)
	{
		pfree(workers->memory);
		pfree(orders);
		return;
	}
	SpinLockAcquire(&orders->mutex);
	orders->dismissed = true;
	SpinLockRelease(&orders->mutex);
	ConditionVariableBroadcast(&orders->opened);
	WaitForParallelWorkersToFinish(workers->context);
	DestroyParallelContext(workers->context);
	ExitParallelMode();
	dsm_detach(workers->segment);
}

/* Take items until none is left.  Only the leader has progress to report. */
static void
work(FingerSite *site, FingerOrders *orders, const FingerStep *step)
{
	MemoryContext task_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger build task", ALLOCSET_DEFAULT_SIZES);
	MemoryContext item_context = AllocSetContextCreate(task_context, "finger build item", 0,
													   ITEM_MEMORY, ALLOCSET_DEFAULT_MAXSIZE);
	MemoryContext caller = CurrentMemoryContext;
	uint32 first;

	finger_task_begin(site, orders->task, task_context);
	MemoryContextSwitchTo(item_context);
	while ((first = pg_atomic_fetch_add_u32(&orders->next_item, orders->chunk)) < orders->items)
	{
		if (step)
			pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE,
										 step->done + step->adds * first / orders->items);
		for (uint32 item = first; item < Min(first + orders->chunk, orders->items); item++)
		{
			CHECK_FOR_INTERRUPTS();
			finger_task_do(site, orders->task, item);
			MemoryContextReset(item_context);
		}
	}
	finger_task_end(site, orders->task);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(task_context);
}

/* Wait for an open task after the one of that number, and join it.  False if there will be none. */
static bool
join_task(FingerOrders *orders, uint64 *last)
{
	bool joined;
	bool dismissed;

	for (;;)
	{
		SpinLockAcquire(&orders->mutex);
		dismissed = orders->dismissed;
		joined = orders->open && orders->tasks != *last;
		orders->busy += joined;
		*last = orders->tasks;
		SpinLockRelease(&orders->mutex);
		if (joined || dismissed)
			break;
		ConditionVariableSleep(&orders->opened, PG_WAIT_EXTENSION);
	}
	ConditionVariableCancelSleep();
	return joined;
}

void
finger_build_worker(dsm_segment *segment, shm_toc *toc)
{
	FingerOrders *orders = shm_toc_lookup(toc, KEY_ORDERS, false);
	dsm_segment *memory = dsm_attach(orders->site);
	FingerScratch scratch = {0};
	FingerSite site;
	uint64 last = 0;

	if (!memory)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("could not map dynamic shared memory segment")));

	/* The leader's locks are ours too, as members of its group. */
	finger_site_attach(&site, dsm_segment_address(memory),
					   index_open(orders->index, RowExclusiveLock), &scratch);
	while (join_task(orders, &last))
	{
		bool on_nodes = finger_task_has_nodes(orders->task);

		/* A file's space is not free until all have closed it. */
		memcpy(scratch.paths, orders->paths, sizeof(scratch.paths));
		if (on_nodes)
			finger_drafts_attach(&site.nodes, site.arena);
		work(&site, orders, NULL);
		if (on_nodes)
			finger_drafts_close(&site.nodes);
		finger_scratch_close_all(&scratch);

		SpinLockAcquire(&orders->mutex);
		orders->busy--;
		SpinLockRelease(&orders->mutex);
		ConditionVariableSignal(&orders->finished);
	}
	index_close(site.rel, RowExclusiveLock);
	dsm_detach(memory);
}

static void
open_task(FingerOrders *orders)
{
	SpinLockAcquire(&orders->mutex);
	orders->tasks++;
	orders->open = true;
	SpinLockRelease(&orders->mutex);
	ConditionVariableBroadcast(&orders->opened);
}

/* A worker that fails or is killed interrupts this wait with its error. */
static void
close_task(FingerOrders *orders)
{
	for (;;)
	{
		int busy;

		SpinLockAcquire(&orders->mutex);
		orders->open = false;
		busy = orders->busy;
		SpinLockRelease(&orders->mutex);
		if (busy == 0)
			break;
		ConditionVariableSleep(&orders->finished, PG_WAIT_EXTENSION);
	}
	ConditionVariableCancelSleep();
}

void
finger_workers_run(FingerWorkers *workers, FingerTask task, uint32 items, FingerStep step)
{
	FingerOrders *orders = workers->orders;

	orders->task = task;
	orders->items = items;
	orders->chunk = finger_task_has_chunks(task)
						? 1
						: Min(items / CHUNKS_PER_PROCESS / (workers->count + 1) + 1, MAX_CHUNK);
	pg_atomic_init_u32(&orders->next_item, 0);
	if (workers->count > 0)
	{
		ereport(DEBUG1, (errmsg_internal("finger build task %d uses %d parallel workers",
										 (int) task, workers->context->nworkers_launched)));
		memcpy(orders->paths, workers->site.scratch->paths, sizeof(orders->paths));
		open_task(orders);
	}
	work(&workers->site, orders, &step);
	if (workers->count > 0)
		close_task(orders);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, step.done + step.adds);
}
