/*
 * table_scan.c
 *	  Reading the table of a build, with workers if they may.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_proc.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "optimizer/plancat.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "access/table_scan.h"
#include "column/key.h"
#include "column/row.h"
#include "column/value.h"
#include "compat.h"
#include "construct/library.h"
#include "construct/workers.h"
#include "storage/rowlist.h"

/* Fewer rows than this are done before a worker has started. */
#define ROWS_PER_WORKER 4096

#define KEY_SHARED UINT64CONST(0xF1A6E20000000002)
#define KEY_POSITION UINT64CONST(0xF1A6E20000000003)

/* What the processes of a scan share. */
typedef struct Shared
{
	Oid heap;
	Oid index;
	bool concurrent;
	FingerMetric metric;
	char paths[FINGER_SCRATCH_FILES][MAXPGPATH];

	pg_atomic_uint32 dims; /* 0 until it is known */
	pg_atomic_uint64 spooled;
	pg_atomic_uint64 listed;
	pg_atomic_uint64 heap_tuples;
	pg_atomic_uint32 broken_hot_chains;
} Shared;

typedef struct Scanner
{
	Shared *shared;
	FingerIndex index;
	FingerSpool *spool;
	MemoryContext row_context;
} Scanner;

PGDLLEXPORT void finger_scan_worker(dsm_segment *segment, shm_toc *toc);

/* The first row to have a dimension settles it for all. */
static void
require_dims(Scanner *scanner, int dims)
{
	uint32 known = 0;

	if (scanner->spool->dims == 0)
		scanner->spool->dims = pg_atomic_compare_exchange_u32(&scanner->shared->dims, &known, dims)
								   ? dims
								   : (int) known;
	finger_require_dims(scanner->index.file.rel, scanner->spool->dims, dims);
}

static void
take_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	Scanner *scanner = arg;
	Shared *shared = scanner->shared;
	MemoryContext caller = MemoryContextSwitchTo(scanner->row_context);
	int column = finger_key_columns(index);
	FingerDestination destination = finger_row_destination(index, values[column], isnull[column]);
	FingerKey key = finger_row_key(index, values, isnull);

	if (!destination.values)
	{
		finger_list_insert(&scanner->index, destination.list, key, tid);
		pg_atomic_fetch_add_u64(&shared->listed, 1);
	}
	MemoryContextSwitchTo(caller);

	if (destination.dims != 0)
		require_dims(scanner, destination.dims);
	if (destination.values)
		finger_spool_add(scanner->spool, &shared->spooled, key, tid, destination.values);
	if (!IsParallelWorker())
		pgstat_progress_update_param(
			PROGRESS_CREATEIDX_TUPLES_DONE,
			(int64) (pg_atomic_read_u64(&shared->spooled) + pg_atomic_read_u64(&shared->listed)));
	MemoryContextReset(scanner->row_context);
}

/* "position" is NULL for a scan by the leader alone. */
static void
scan_rows(Relation heap, Relation index, IndexInfo *info, FingerSpool *spool, Shared *shared,
		  ParallelTableScanDesc position)
{
	Scanner scanner = {
		.shared = shared,
		.spool = spool,
		.row_context =
			AllocSetContextCreate(CurrentMemoryContext, "finger build row", ALLOCSET_DEFAULT_SIZES),
	};
	double tuples;

	finger_index_open(&scanner.index, index);
	scanner.index.file.building = true;
	tuples = table_index_build_scan(heap, index, info, position != NULL, !IsParallelWorker(),
									take_row, &scanner,
									position ? finger_begin_parallel_scan(heap, position) : NULL);
	finger_spool_flush(spool, &shared->spooled);
	pg_atomic_fetch_add_u64(&shared->heap_tuples, (int64) tuples);
	pg_atomic_fetch_or_u32(&shared->broken_hot_chains, info->ii_BrokenHotChain);
	MemoryContextDelete(scanner.row_context);
}

void
finger_scan_worker(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);

	/* The leader's locks are ours too, as members of its group. */
	Relation heap = table_open(shared->heap, AccessShareLock);
	Relation index = index_open(shared->index, RowExclusiveLock);
	IndexInfo *info = BuildIndexInfo(index);
	FingerSpool spool = {shared->metric, finger_key_columns(index) > 0};

	info->ii_Concurrent = shared->concurrent;
	memcpy(spool.scratch.paths, shared->paths, sizeof(shared->paths));
	scan_rows(heap, index, info, &spool, shared, shm_toc_lookup(toc, KEY_POSITION, false));
	finger_spool_close(&spool);
	index_close(index, RowExclusiveLock);
	table_close(heap, AccessShareLock);
}

static void
init_shared(Shared *shared, Relation heap, Relation index, const IndexInfo *info,
			const FingerSpool *spool)
{
	*shared = (Shared){RelationGetRelid(heap), RelationGetRelid(index), info->ii_Concurrent,
					   spool->metric};
	memcpy(shared->paths, spool->scratch.paths, sizeof(shared->paths));
	pg_atomic_init_u32(&shared->dims, spool->dims);
	pg_atomic_init_u64(&shared->spooled, 0);
	pg_atomic_init_u64(&shared->listed, 0);
	pg_atomic_init_u64(&shared->heap_tuples, 0);
	pg_atomic_init_u32(&shared->broken_hot_chains, 0);
}

static void
sum_up(Shared *shared, IndexInfo *info, FingerSpool *spool, IndexBuildResult *result)
{
	spool->dims = (int) pg_atomic_read_u32(&shared->dims);
	spool->rows = pg_atomic_read_u64(&shared->spooled);
	result->heap_tuples = (double) pg_atomic_read_u64(&shared->heap_tuples);
	result->index_tuples = (double) (spool->rows + pg_atomic_read_u64(&shared->listed));
	info->ii_BrokenHotChain = pg_atomic_read_u32(&shared->broken_hot_chains) != 0;
}

static void
scan_in_parallel(Relation heap, Relation index, IndexInfo *info, FingerSpool *spool,
				 IndexBuildResult *result, int workers)
{
	Snapshot snapshot =
		info->ii_Concurrent ? RegisterSnapshot(GetTransactionSnapshot()) : SnapshotAny;
	size_t position_size = table_parallelscan_estimate(heap, snapshot);
	ParallelTableScanDesc position;
	ParallelContext *context;
	Shared *shared;

	finger_spool_share(spool);
	EnterParallelMode();
	context = CreateParallelContext(finger_library_path(), "finger_scan_worker", workers);
	shm_toc_estimate_chunk(&context->estimator, sizeof(Shared));
	shm_toc_estimate_chunk(&context->estimator, position_size);
	shm_toc_estimate_keys(&context->estimator, 2);
	InitializeParallelDSM(context);
	shared = shm_toc_allocate(context->toc, sizeof(Shared));
	init_shared(shared, heap, index, info, spool);
	shm_toc_insert(context->toc, KEY_SHARED, shared);
	position = shm_toc_allocate(context->toc, position_size);
	table_parallelscan_initialize(heap, position, snapshot);
	shm_toc_insert(context->toc, KEY_POSITION, position);
	LaunchParallelWorkers(context);
	ereport(DEBUG1, (errmsg_internal("finger build scan uses %d parallel workers",
									 context->nworkers_launched)));

	scan_rows(heap, index, info, spool, shared, position);
	WaitForParallelWorkersToFinish(context);
	sum_up(shared, info, spool, result);
	DestroyParallelContext(context);
	ExitParallelMode();
	if (info->ii_Concurrent)
		UnregisterSnapshot(snapshot);
}

/*
 * plan_create_index_workers goes by the pages of the table, which are few when
 * the vectors are in TOAST.
 */
static int
plan_workers(Relation heap, double rows)
{
	int workers = RelationGetParallelWorkers(heap, -1);

	if (!IsUnderPostmaster || IsInParallelMode() || !ActiveSnapshotSet() ||
		RelationUsesLocalBuffers(heap))
		return 0;
	if (workers < 0)
		workers = (int) Min(rows / ROWS_PER_WORKER, PG_INT32_MAX);
	return Min(workers, max_parallel_maintenance_workers);
}

static bool
is_safe_for_workers(const IndexInfo *info)
{
	Query *query = makeNode(Query);

	query->havingQual = (Node *) list_make2(info->ii_Expressions, info->ii_Predicate);
	return max_parallel_hazard(query) == PROPARALLEL_SAFE;
}

static double
estimate_rows(Relation heap)
{
	BlockNumber pages;
	double rows;
	double visible;

	estimate_rel_size(heap, NULL, &pages, &rows, &visible);
	return rows;
}

int
finger_scan_table(Relation heap, Relation index, IndexInfo *info, FingerSpool *spool,
				  IndexBuildResult *result)
{
	int workers = is_safe_for_workers(info) ? plan_workers(heap, estimate_rows(heap)) : 0;
	bool refused = workers > 0 && !finger_workers_can_start();
	Shared shared;

	if (workers > 0 && !refused)
		scan_in_parallel(heap, index, info, spool, result, workers);
	else
	{
		init_shared(&shared, heap, index, info, spool);
		scan_rows(heap, index, info, spool, &shared, NULL);
		sum_up(&shared, info, spool, result);
	}
	return refused ? 0 : plan_workers(heap, (double) spool->rows);
}
