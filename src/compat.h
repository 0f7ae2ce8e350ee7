/*
 * compat.h
 *	  Everything that differs between the supported versions of PostgreSQL.
 */
#ifndef FINGER_COMPAT_H
#define FINGER_COMPAT_H

#include "access/genam.h"
#include "catalog/pg_type_d.h"
#include "executor/instrument.h"
#include "nodes/pathnodes.h"
#include "optimizer/cost.h"
#include "storage/lwlock.h"
#include "storage/smgr.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/rel.h"

#if PG_VERSION_NUM >= 170000
#include "storage/dsm_registry.h"
#endif
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* Rank a path below every path that the user has merely disabled. */
static inline void
finger_disable_path(Path *path)
{
#if PG_VERSION_NUM >= 180000
	path->disabled_nodes = PG_INT16_MAX;
#endif
}

static inline bool
finger_path_is_disabled(const Path *path)
{
#if PG_VERSION_NUM >= 180000
	return path->disabled_nodes > 0;
#else
	return path->startup_cost >= disable_cost;
#endif
}

/* From 16 on, a scan on the nullable side of a join is never asked for its order. */
static inline bool
finger_may_be_null_extended(const PlannerInfo *root, const RelOptInfo *rel)
{
#if PG_VERSION_NUM >= 160000
	return false;
#else
	return bms_overlap(rel->top_parent_relids ? rel->top_parent_relids : rel->relids,
					   root->nullable_baserels);
#endif
}

#if PG_VERSION_NUM >= 170000
#define finger_estimate_array_length(root, array) estimate_array_length(root, array)
#else
#define finger_estimate_array_length(root, array) estimate_array_length(array)
#endif

/*
 * Code that runs as a table's owner must not find functions by a path that
 * somebody with fewer rights has set.  From 17 on, index expressions never see
 * the session's path.  Call inside a GUC nest level.
 */
static inline void
finger_restrict_search_path(Oid caller, Oid owner)
{
#if PG_VERSION_NUM >= 170000
	RestrictSearchPath();
#else
	if (!has_privs_of_role(caller, owner))
		set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);
#endif
}

static inline IndexScanDesc
finger_begin_index_scan(Relation heap, Relation index, Snapshot snapshot, int nkeys, int norderbys)
{
#if PG_VERSION_NUM >= 190000
	return index_beginscan(heap, index, snapshot, NULL, nkeys, norderbys, 0);
#elif PG_VERSION_NUM >= 180000
	return index_beginscan(heap, index, snapshot, NULL, nkeys, norderbys);
#else
	return index_beginscan(heap, index, snapshot, nkeys, norderbys);
#endif
}

#if PG_VERSION_NUM >= 170000
#define finger_is_autovacuum_worker() AmAutoVacuumWorkerProcess()
#else
#define finger_is_autovacuum_worker() IsAutoVacuumWorkerProcess()
#endif

#if PG_VERSION_NUM < 160000
extern void _PG_init(void);
#endif

#if PG_VERSION_NUM >= 180000
#define finger_run_executor(query) ExecutorRun(query, ForwardScanDirection, 0)
#else
#define finger_run_executor(query) ExecutorRun(query, ForwardScanDirection, 0, true)
#endif

#if PG_VERSION_NUM >= 190000
#define finger_plan_query(query, text, options) pg_plan_query(query, text, options, NULL, NULL)
#define finger_init_scan_slot(estate, state, descriptor, ops)                                      \
	ExecInitScanTupleSlot(estate, state, descriptor, ops, 0)
#define finger_filter_is_unique(root, rel) relation_has_unique_index_for(root, rel, NIL, NULL)
#define finger_begin_fetch(table) table_index_fetch_begin(table, 0)
#define finger_row_counter(async) InstrAllocNode(INSTRUMENT_ROWS, async)
#else
#define finger_plan_query(query, text, options) pg_plan_query(query, text, options, NULL)
#define finger_init_scan_slot(estate, state, descriptor, ops)                                      \
	ExecInitScanTupleSlot(estate, state, descriptor, ops)
#define finger_filter_is_unique(root, rel) relation_has_unique_index_for(root, rel, NIL, NIL, NIL)
#define finger_begin_fetch(table) table_index_fetch_begin(table)
#define finger_row_counter(async) InstrAlloc(1, INSTRUMENT_ROWS, async)
#endif

/* From 19 on, a join has a second set of paths, which aggregate before they join. */
static inline void
finger_drop_grouped_paths(RelOptInfo *rel)
{
#if PG_VERSION_NUM >= 190000
	rel->grouped_rel = NULL;
#endif
}

/*
 * Before 19 a join keeps the order of query_pathkeys.  From 19 on it keeps those of the
 * query's clauses, and that of a set operation is one that joins use for nothing else.
 * Returns the value to put back after the joins.
 */
static inline List *
finger_swap_join_order(PlannerInfo *root, List *pathkeys)
{
#if PG_VERSION_NUM >= 190000
	List *before = root->setop_pathkeys;

	root->setop_pathkeys = pathkeys;
	return before;
#else
	return pathkeys;
#endif
}

/* The hook that follows the listing of a table's indexes.  Its parameters include "rel". */
#if PG_VERSION_NUM >= 190000
#define finger_relation_hook build_simple_rel_hook
#define FINGER_RELATION_HOOK_PARAMETERS PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *entry
#define FINGER_RELATION_HOOK_ARGUMENTS root, rel, entry
#else
#define finger_relation_hook get_relation_info_hook
#define FINGER_RELATION_HOOK_PARAMETERS                                                            \
	PlannerInfo *root, Oid table, bool inherited, RelOptInfo *rel
#define FINGER_RELATION_HOOK_ARGUMENTS root, table, inherited, rel
#endif

/*
 * A descriptor of columns that are all bigint.  From 19 on, one that was not finalized
 * compiles and then misreads its tuples, so test/lint lets no other file make one.
 */
static inline TupleDesc
finger_bigint_columns(int count)
{
	TupleDesc descriptor = CreateTemplateTupleDesc(count);

	for (int i = 0; i < count; i++)
		TupleDescInitBuiltinEntry(descriptor, (AttrNumber) (i + 1), "", INT8OID, -1, 0);
#if PG_VERSION_NUM >= 190000
	TupleDescFinalize(descriptor);
#endif
	return descriptor;
}

#if PG_VERSION_NUM >= 190000
#define finger_begin_parallel_scan(rel, position) table_beginscan_parallel(rel, position, SO_NONE)
#else
#define finger_begin_parallel_scan(rel, position) table_beginscan_parallel(rel, position)
#endif

/* Before 19, each process that uses a tranche of LWLocks names it for itself. */
#if PG_VERSION_NUM >= 190000
#define finger_new_tranche(name) LWLockNewTrancheId(name)
#define finger_name_tranche(tranche, name) ((void) 0)
#else
#define finger_new_tranche(name) LWLockNewTrancheId()
#define finger_name_tranche(tranche, name) LWLockRegisterTranche(tranche, name)
#endif

#if PG_VERSION_NUM >= 160000
#define finger_relation_locator(rel) ((rel)->rd_locator)
#define finger_tuplesort_next_datum(sort, datum)                                                   \
	tuplesort_getdatum(sort, true, false, datum, &(bool){false}, NULL)
#define finger_guc_malloc(size) guc_malloc(LOG, size)
#else
#define finger_relation_locator(rel) ((rel)->rd_node)
#define finger_tuplesort_next_datum(sort, datum)                                                   \
	tuplesort_getdatum(sort, true, datum, &(bool){false}, NULL)
#define finger_guc_malloc(size) malloc(size)
#endif

#if PG_VERSION_NUM >= 180000
#define finger_vacuum_delay_point() vacuum_delay_point(false)
#define finger_init_toast_snapshot(snapshot) (*(snapshot) = *get_toast_snapshot())
#define finger_count_index_search(scan)                                                            \
	((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define finger_vacuum_delay_point() vacuum_delay_point()
#define finger_init_toast_snapshot(snapshot) init_toast_snapshot(snapshot)
#define finger_count_index_search(scan) ((void) 0)
#endif

/*
 * Up to 16, old_snapshot_threshold lets VACUUM remove rows that a snapshot
 * still sees, so a scan with such a snapshot must fail.
 */
#if PG_VERSION_NUM >= 170000
#define finger_test_old_snapshot(scan) ((void) 0)
#else
#define finger_test_old_snapshot(scan)                                                             \
	(old_snapshot_threshold >= 0 && !XLogRecPtrIsInvalid((scan)->xs_snapshot->lsn)                 \
		 ? TestForOldSnapshot_impl((scan)->xs_snapshot, (scan)->heapRelation)                      \
		 : (void) 0)
#endif

#if PG_VERSION_NUM >= 160000
#define finger_init_buffer_tag(tag, rel, block)                                                    \
	InitBufferTag(tag, &(rel)->rd_locator, MAIN_FORKNUM, block)
#define finger_btree_root(index, table) _bt_getroot(index, table, BT_READ)
#else
#define finger_init_buffer_tag(tag, rel, block)                                                    \
	INIT_BUFFERTAG(*(tag), (rel)->rd_node, MAIN_FORKNUM, block)
#define finger_btree_root(index, table) _bt_getroot(index, BT_READ)
#endif

static inline void
finger_advise_kernel(Relation rel, BlockNumber first, int pages)
{
#if PG_VERSION_NUM >= 170000
	smgrprefetch(RelationGetSmgr(rel), MAIN_FORKNUM, first, pages);
#else
	for (int i = 0; i < pages; i++)
		smgrprefetch(RelationGetSmgr(rel), MAIN_FORKNUM, first + i);
#endif
}

/* Add pages of zeros to the file, without taking buffers for them. */
static inline void
finger_zero_extend(Relation rel, BlockNumber first, int pages)
{
#if PG_VERSION_NUM >= 160000
	smgrzeroextend(RelationGetSmgr(rel), MAIN_FORKNUM, first, pages, false);
#else
	PGAlignedBlock zeros = {0};

	for (int i = 0; i < pages; i++)
		smgrextend(RelationGetSmgr(rel), MAIN_FORKNUM, first + i, zeros.data, false);
#endif
}

#define FINGER_HAS_NAMED_SEGMENTS (PG_VERSION_NUM >= 170000)

#if PG_VERSION_NUM >= 190000
static inline void
finger_initialize_segment(void *memory, void *initialize)
{
	(*(void (**)(void *)) initialize)(memory);
}
#endif

/* Shared memory for a library that was not preloaded.  NULL before 17, which has none. */
static inline void *
finger_named_segment(const char *name, size_t size, void (*initialize)(void *))
{
#if PG_VERSION_NUM >= 190000
	return GetNamedDSMSegment(name, size, finger_initialize_segment, &(bool){false}, &initialize);
#elif PG_VERSION_NUM >= 170000
	return GetNamedDSMSegment(name, size, initialize, &(bool){false});
#else
	return NULL;
#endif
}

#endif /* FINGER_COMPAT_H */
