/*
 * build.c
 *	  The ambuild and ambuildempty callbacks.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "access/xloginsert.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "access/build.h"
#include "column/key.h"
#include "access/options.h"
#include "column/row.h"
#include "column/value.h"
#include "construct/builder.h"
#include "construct/progress.h"
#include "health/advice.h"
#include "health/measure.h"
#include "storage/rowlist.h"

/* Fewer rows than this are done before a worker has started. */
#define ROWS_PER_WORKER 4096

typedef struct TableScan
{
	FingerIndex index;
	FingerSpool spool;
	MemoryContext row_context;
	int64 rows;
} TableScan;

static void
take_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	TableScan *scan = arg;
	MemoryContext caller = MemoryContextSwitchTo(scan->row_context);
	int column = finger_key_columns(index);
	FingerDestination destination = finger_row_destination(index, values[column], isnull[column]);
	FingerKey key = finger_row_key(index, values, isnull);

	if (!destination.values)
		finger_list_insert(&scan->index, destination.list, key, tid);
	MemoryContextSwitchTo(caller);

	if (scan->spool.dims == 0)
		scan->spool.dims = destination.dims;
	else if (destination.dims != 0)
		finger_require_dims(index, scan->spool.dims, destination.dims);

	if (destination.values)
		finger_spool_add(&scan->spool, key, tid, destination.values);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, ++scan->rows);
	MemoryContextReset(scan->row_context);
}

/*
 * plan_create_index_workers goes by the pages of the table, which are few when
 * the vectors are in TOAST.
 */
static int
plan_workers(Relation heap, uint64 rows)
{
	int workers = RelationGetParallelWorkers(heap, -1);

	if (!IsUnderPostmaster || IsInParallelMode() || !ActiveSnapshotSet() ||
		RelationUsesLocalBuffers(heap))
		return 0;
	if (workers < 0)
		workers = (int) Min(rows / ROWS_PER_WORKER, PG_INT32_MAX);
	return Min(workers, max_parallel_maintenance_workers);
}

IndexBuildResult *
finger_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	TableScan scan = {
		.row_context = AllocSetContextCreate(context, "finger build row", ALLOCSET_DEFAULT_SIZES),
	};
	FingerParameters parameters;
	bool declared;

	finger_require_definition(index);
	finger_check_options(index);
	parameters = finger_parameters(index);
	scan.spool = (FingerSpool){.metric = parameters.metric, .dims = finger_declared_dims(index)};
	declared = scan.spool.dims != 0;
	if (parameters.keys > 0)
		finger_spool_expect_keys(&scan.spool);

	finger_meta_create(index, MAIN_FORKNUM);
	finger_index_open(&scan.index, index);
	scan.index.file.building = true;
	finger_report_phase(FINGER_PHASE_SCAN, (int64) Max(heap->rd_rel->reltuples, 0), 0);
	result->heap_tuples =
		table_index_build_scan(heap, index, info, false, true, take_row, &scan, NULL);
	result->index_tuples = (double) scan.rows;

	/* The lists are logged at once, and all else as it is written. */
	if (RelationNeedsWAL(index))
		log_newpage_range(index, MAIN_FORKNUM, 0, RelationGetNumberOfBlocks(index), true);
	scan.index.file.building = false;

	/* Without a row for the graph the model can wait, unless only it records the dimension. */
	if (scan.spool.rows > 0)
		finger_build_graph(&scan.index.file, &parameters, &scan.spool,
						   plan_workers(heap, scan.spool.rows));
	else if (scan.spool.dims != 0 && !declared)
		finger_write_untrained_model(&scan.index.file, &parameters, scan.spool.dims, NULL);
	finger_spool_close(&scan.spool);

	finger_report_phase(FINGER_PHASE_MEASURE, 0, 0);
	finger_curve_renew(&scan.index.file, result->heap_tuples, 0, NULL);
	finger_review_built(&scan.index.file);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}

void
finger_build_empty(Relation index)
{
	finger_meta_create(index, INIT_FORKNUM);
}
