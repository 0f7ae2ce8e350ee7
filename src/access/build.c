/*
 * build.c
 *	  The ambuild and ambuildempty callbacks.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "utils/memutils.h"

#include "access/build.h"
#include "access/options.h"
#include "access/table_scan.h"
#include "column/key.h"
#include "column/value.h"
#include "construct/builder.h"
#include "construct/progress.h"
#include "health/advice.h"
#include "health/measure.h"
#include "storage/meta.h"

IndexBuildResult *
finger_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerFile file = {index};
	FingerParameters parameters;
	FingerSpool spool;
	bool declared;
	int workers;

	finger_require_definition(index);
	finger_check_options(index);
	parameters = finger_parameters(index);
	spool = (FingerSpool){parameters.metric, parameters.keys > 0, finger_declared_dims(index)};
	declared = spool.dims != 0;

	finger_meta_create(index, MAIN_FORKNUM);
	finger_report_phase(FINGER_PHASE_SCAN, (int64) Max(heap->rd_rel->reltuples, 0), 0);
	workers = finger_scan_table(heap, index, info, &spool, result);

	/* The lists are logged at once, and all else as it is written. */
	if (RelationNeedsWAL(index))
		log_newpage_range(index, MAIN_FORKNUM, 0, RelationGetNumberOfBlocks(index), true);

	/* Without a row for the graph the model can wait, unless only it records the dimension. */
	if (spool.rows > 0)
		finger_build_graph(&file, &parameters, &spool, workers);
	else if (spool.dims != 0 && !declared)
		finger_write_untrained_model(&file, &parameters, spool.dims, NULL);
	finger_spool_close(&spool);

	finger_report_phase(FINGER_PHASE_MEASURE, 0, 0);
	finger_curve_renew(&file, result->heap_tuples, 0, NULL);
	finger_review_built(&file);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}

void
finger_build_empty(Relation index)
{
	finger_meta_create(index, INIT_FORKNUM);
}
