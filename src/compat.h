/*
 * compat.h
 *	  Everything that differs between the supported versions of PostgreSQL.
 */
#ifndef FINGER_COMPAT_H
#define FINGER_COMPAT_H

#include "access/genam.h"
#include "nodes/pathnodes.h"
#include "optimizer/cost.h"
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
#if PG_VERSION_NUM >= 180000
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
#else
#define finger_plan_query(query, text, options) pg_plan_query(query, text, options, NULL)
#endif

#if PG_VERSION_NUM >= 160000
#define finger_relation_locator(rel) ((rel)->rd_locator)
#define finger_guc_malloc(size) guc_malloc(LOG, size)
#else
#define finger_relation_locator(rel) ((rel)->rd_node)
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

/* Shared memory for a library that was not preloaded.  NULL before 17, which has none. */
static inline void *
finger_named_segment(const char *name, size_t size, void (*initialize)(void *))
{
#if PG_VERSION_NUM >= 170000
	bool found;

	return GetNamedDSMSegment(name, size, initialize, &found);
#else
	return NULL;
#endif
}

#endif /* FINGER_COMPAT_H */
