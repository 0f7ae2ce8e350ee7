/*
 * crew.c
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
#include "construct/crew.h"
#include "construct/encode.h"
#include "construct/weave.h"
#include "graph/add.h"

#define KEY_ORDERS UINT64CONST(0xF1A6E20000000001)

/* Items that a process takes at a time. */
#define CHUNK 32

/* Enough for most items, so that they do not go back to malloc. */
#define ITEM_MEMORY ((size_t) 256 * 1024)

/* More than the segment of a parallel context needs. */
#define CONTEXT_ALLOWANCE ((size_t) 1024 * 1024)

typedef struct Orders
{
	Oid index;
	dsm_handle arena;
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
finger_crew_begin(FingerCrew *crew, Relation rel, const FingerDraftPlan *plan, int workers)
{
	size_t size = finger_draft_size(plan);

	crew->rel = rel;
	crew->segment = workers > 0 ? try_segment(size) : NULL;
	crew->workers = crew->segment ? workers : 0;
	finger_draft_create(&crew->draft, plan,
						crew->segment ? dsm_segment_address(crew->segment)
									  : palloc_extended(size, MCXT_ALLOC_HUGE));
}

void
finger_crew_end(FingerCrew *crew)
{
	if (crew->segment)
		dsm_detach(crew->segment);
	else
		pfree(crew->draft.arena);
}

FingerRow *
finger_waiting_row(FingerArena *arena, uint32 i)
{
	return (FingerRow *) ((char *) (arena + 1) + i * finger_row_size(arena->plan.space.dims));
}

/* At least one, as the draft has room for a centre and more. */
uint32
finger_waiting_capacity(const FingerArena *arena)
{
	return Min((arena->size - sizeof(FingerArena)) / finger_row_size(arena->plan.space.dims),
			   DRAFT_MAX_ROWS);
}

static void
do_item(FingerDraft *draft, FingerIndex *index, FingerBeam *beam, uint32 item)
{
	FingerArena *arena = draft->arena;
	FingerRow *row;

	switch ((FingerTask) arena->task)
	{
		case FINGER_TASK_SEED:
			finger_weave_seed(beam, item);
			break;
		case FINGER_TASK_LOCATE:
			finger_locate_member(beam, item);
			break;
		case FINGER_TASK_WEAVE:
			finger_weave_member(beam, item);
			break;
		case FINGER_TASK_FILL:
			finger_fill_node(beam, draft->order[item]);
			break;
		case FINGER_TASK_PROJECT:
			finger_project_row(draft, index->model, item);
			break;
		case FINGER_TASK_ENCODE:
			finger_encode_extent(draft, index, item);
			break;
		case FINGER_TASK_INSERT:
			row = finger_waiting_row(arena, item);
			finger_graph_add(index, row->values, &row->tid, arena->plan.ef_construction, false);
			break;
	}
}

/* Take items until none is left.  A worker passes a weight of zero. */
static void
work(FingerDraft *draft, Relation rel, int64 done, int weight)
{
	FingerArena *arena = draft->arena;
	MemoryContext task_context =
		AllocSetContextCreate(CurrentMemoryContext, "finger build task", ALLOCSET_DEFAULT_SIZES);
	MemoryContext item_context = AllocSetContextCreate(task_context, "finger build item", 0,
													   ITEM_MEMORY, ALLOCSET_DEFAULT_MAXSIZE);
	MemoryContext caller = MemoryContextSwitchTo(task_context);
	FingerBeam *beam = finger_beam_create(draft);
	FingerIndex index;
	uint32 first;

	finger_index_open(&index, rel);
	index.file.building = true;
	MemoryContextSwitchTo(item_context);
	while ((first = pg_atomic_fetch_add_u32(&arena->next_item, CHUNK)) < arena->items)
	{
		if (weight > 0)
			pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE,
										 done + (int64) first * weight);
		for (uint32 item = first; item < Min(first + CHUNK, arena->items); item++)
		{
			CHECK_FOR_INTERRUPTS();
			do_item(draft, &index, beam, item);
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
	dsm_segment *arena = dsm_attach(orders->arena);
	FingerDraft draft;
	Relation rel;

	if (!arena)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("could not map dynamic shared memory segment")));

	/* The leader's locks are ours too, as members of its group. */
	rel = index_open(orders->index, RowExclusiveLock);
	finger_draft_attach(&draft, dsm_segment_address(arena));
	work(&draft, rel, 0, 0);
	index_close(rel, RowExclusiveLock);
	dsm_detach(arena);
}

static ParallelContext *
launch_workers(FingerCrew *crew)
{
	ParallelContext *context;
	Orders *orders;

	EnterParallelMode();
	context = CreateParallelContext("$libdir/finger", "finger_build_worker", crew->workers);
	shm_toc_estimate_chunk(&context->estimator, sizeof(Orders));
	shm_toc_estimate_keys(&context->estimator, 1);
	InitializeParallelDSM(context);
	orders = shm_toc_allocate(context->toc, sizeof(Orders));
	*orders = (Orders){RelationGetRelid(crew->rel), dsm_segment_handle(crew->segment)};
	shm_toc_insert(context->toc, KEY_ORDERS, orders);
	LaunchParallelWorkers(context);
	ereport(DEBUG1, (errmsg_internal("finger build task %d uses %d parallel workers",
									 crew->draft.arena->task, context->nworkers_launched)));
	return context;
}

void
finger_crew_run(FingerCrew *crew, FingerTask task, uint32 items, int64 done, int weight)
{
	FingerArena *arena = crew->draft.arena;
	ParallelContext *context = NULL;

	arena->task = task;
	arena->items = items;
	pg_atomic_write_u32(&arena->next_item, 0);

	if (crew->workers > 0 && items > 4 * CHUNK)
		context = launch_workers(crew);
	work(&crew->draft, crew->rel, done, weight);
	if (context)
	{
		WaitForParallelWorkersToFinish(context);
		DestroyParallelContext(context);
		ExitParallelMode();
	}
}
