/*
 * stat.c
 *	  The functions behind finger_stat_indexes, and finger_stat_reset().
 *
 * Monitoring matters most when something is wrong.  So nothing here waits for a lock or
 * fails for the sake of one index: what cannot be had is NULL.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xlog.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "access/settings.h"
#include "access/validate.h"
#include "api/answer.h"
#include "health/advice.h"
#include "health/counters.h"
#include "health/privacy.h"
#include "health/undo.h"

/* The columns of the result, in order.  The counters come first. */
typedef enum Column
{
	COUNTED_SINCE = FINGER_COUNTERS,
	SIZE_BYTES,
	FREE_SHARE,
	RECALL,
	RECALL_MEASURED_AT,
	REINDEX_ADVISED,
	REINDEX_REASON,
	REVIEWED_AT,
	COLUMNS
} Column;

typedef struct Subject
{
	Oid index;
	FingerAnswer answer;
} Subject;

static void
put_time(FingerAnswer *answer, Column column, TimestampTz time)
{
	if (time != 0 && IS_VALID_TIMESTAMP(time))
		finger_put(answer, column, TimestampTzGetDatum(time));
}

static void
describe_counters(FingerAnswer *answer, Oid index)
{
	FingerTotals totals = finger_counters_read(index);

	for (int counter = 0; counter < FINGER_COUNTERS; counter++)
		finger_put(answer, counter, Int64GetDatum(totals.counts[counter]));
	put_time(answer, COUNTED_SINCE, totals.since);
}

/* At the look-ahead that this session's settings and the index's options give. */
static double
expected_recall(Relation rel, const FingerMeta *meta)
{
	double target = finger_effective_recall(rel);
	FingerLookahead lookahead =
		target > 0 ? finger_lookahead_for_recall(&meta->curve, &meta->stops, target, false)
				   : (FingerLookahead){finger_effective_ef_search(rel)};

	return finger_curve_recall(&meta->curve, &lookahead);
}

static void
describe_health(FingerAnswer *answer, Relation rel, BlockNumber pages)
{
	FingerMeta meta;

	finger_meta_read(rel, &meta);

	/* An earlier release has recorded no count. */
	if (meta.health.reviewed_at != 0 || meta.health.rows != 0 || meta.health.free_pages != 0)
		finger_put(answer, FREE_SHARE,
				   Float8GetDatum(Min((double) meta.health.free_pages / pages, 1)));
	if (finger_curve_exists(&meta.curve))
	{
		finger_put(answer, RECALL, Float8GetDatum(expected_recall(rel, &meta)));
		put_time(answer, RECALL_MEASURED_AT, meta.health.measured_at);
	}
	finger_put(answer, REINDEX_ADVISED, BoolGetDatum(meta.review.advised != FINGER_ADVICE_NONE));
	finger_put_text(answer, REINDEX_REASON, finger_advice_reason(meta.review.advised));
	put_time(answer, REVIEWED_AT, meta.health.reviewed_at);
}

static bool
has_readable_file(Relation rel)
{
	return rel->rd_rel->relkind == RELKIND_INDEX && rel->rd_indam->amvalidate == finger_validate &&
		   !RELATION_IS_OTHER_TEMP(rel) && (RelationIsPermanent(rel) || !RecoveryInProgress());
}

/* The lock goes with the subtransaction, so that a reader of the view holds up no DROP INDEX. */
static void
describe_file(void *subject)
{
	FingerAnswer *answer = &((Subject *) subject)->answer;
	Oid index = ((Subject *) subject)->index;
	Relation rel = ConditionalLockRelationOid(index, AccessShareLock)
					   ? try_relation_open(index, NoLock)
					   : NULL;

	if (rel && has_readable_file(rel))
	{
		BlockNumber pages = RelationGetNumberOfBlocks(rel);

		finger_put(answer, SIZE_BYTES, Int64GetDatum((int64) pages * BLCKSZ));
		if (rel->rd_index->indisvalid)
			describe_health(answer, rel, pages);
	}
	if (rel)
		relation_close(rel, NoLock);
}

static bool
may_watch(Oid index)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(index));
	Oid owner;

	if (!HeapTupleIsValid(tuple))
		return false;
	owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	ReleaseSysCache(tuple);
	return finger_may_watch(owner);
}

PG_FUNCTION_INFO_V1(finger_stat_index);

Datum
finger_stat_index(PG_FUNCTION_ARGS)
{
	Subject subject = {PG_GETARG_OID(0)};

	if (!may_watch(subject.index))
		PG_RETURN_DATUM(finger_return_answer(fcinfo, &subject.answer, COLUMNS));
	if (finger_counters_attach())
	{
		/* Once for each query, make room for the indexes to come. */
		if (!fcinfo->flinfo->fn_extra)
			finger_counters_forget_dropped();
		fcinfo->flinfo->fn_extra = fcinfo->flinfo;
		describe_counters(&subject.answer, subject.index);
	}
	finger_attempt(describe_file, &subject, WARNING);
	PG_RETURN_DATUM(finger_return_answer(fcinfo, &subject.answer, COLUMNS));
}

PG_FUNCTION_INFO_V1(finger_stat_reset);

Datum
finger_stat_reset(PG_FUNCTION_ARGS)
{
	if (finger_counters_attach())
		finger_counters_reset();
	PG_RETURN_VOID();
}
