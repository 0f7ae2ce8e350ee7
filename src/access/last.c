/*
 * last.c
 *	  What this backend's latest scan did.
 *
 * A user who runs a query and then asks for the latest scan takes the answer to be about
 * that query.  So a query that could have been a search, and was none, erases the answer.
 * Scripts do other work before they ask, and so the answer outlasts a query that reads no
 * vectors, and any within the same statement of the client's.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "access/last.h"

FingerScanStats finger_last_scan_stats;
FingerSteps finger_last_scan_steps;
uint64 finger_fetches;

typedef struct Watch
{
	MemoryContextCallback callback;
	uint64 fetches; /* when the query began */
} Watch;

static ExecutorStart_hook_type next_hook;

static bool
is_vector_type(Oid type)
{
	HeapTuple tuple;
	const char *name;
	bool found;

	if (type < FirstNormalObjectId)
		return type == FLOAT4ARRAYOID || type == FLOAT8ARRAYOID || type == BITOID;
	tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(getBaseType(type)));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);
	name = NameStr(((Form_pg_type) GETSTRUCT(tuple))->typname);
	found =
		strcmp(name, "vector") == 0 || strcmp(name, "halfvec") == 0 || strcmp(name, "_float4") == 0;
	ReleaseSysCache(tuple);
	return found;
}

static bool
has_vectors(Relation table)
{
	TupleDesc columns = RelationGetDescr(table);

	if (RelationGetRelid(table) == finger_last_scan_stats.table)
		return true;
	for (int i = 0; i < columns->natts && RelationGetRelid(table) >= FirstNormalObjectId; i++)
		if (is_vector_type(TupleDescAttr(columns, i)->atttypid))
			return true;
	return false;
}

static bool
reads_vectors(EState *estate)
{
	for (Index i = 0; i < estate->es_range_table_size; i++)
		if (estate->es_relations[i] && !ExecRelationIsTargetRelation(estate, i + 1) &&
			has_vectors(estate->es_relations[i]))
			return true;
	return false;
}

static void
erase_unless_scanned(void *watch)
{
	if (finger_fetches == ((Watch *) watch)->fetches)
		finger_last_scan_stats = (FingerScanStats){0};
}

/* The answer goes only with the query's memory, so the query itself can still ask for it. */
static void
start_query(QueryDesc *query, int flags)
{
	Watch *watch;

	(next_hook ? next_hook : standard_ExecutorStart)(query, flags);
	if (!finger_last_scan_stats.mode || flags & EXEC_FLAG_EXPLAIN_ONLY ||
		finger_last_scan_stats.statement == GetCurrentStatementStartTimestamp() ||
		!reads_vectors(query->estate))
		return;
	watch = MemoryContextAlloc(query->estate->es_query_cxt, sizeof(Watch));
	*watch = (Watch){{.func = erase_unless_scanned, .arg = watch}, finger_fetches};
	MemoryContextRegisterResetCallback(query->estate->es_query_cxt, &watch->callback);
}

void
finger_last_scan_init(void)
{
	next_hook = ExecutorStart_hook;
	ExecutorStart_hook = start_query;
}
