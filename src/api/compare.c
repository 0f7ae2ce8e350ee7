/*
 * compare.c
 *	  finger_compare(): the user's own query, with finger's indexes and exactly.
 *
 * Rows are known by a hash of their text.  Where the two answers differ, a third run
 * asks for the rows that tie at each LIMIT, any of which is as right as another.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"

#include "api/answer.h"
#include "api/trial.h"

typedef struct Difference
{
	uint64 row;
	int64 surplus; /* times in the index's answer, less times in the exact one */
} Difference;

typedef struct Comparison
{
	MemoryContext context;
	HTAB *differences;
	int columns;   /* that the query selects */
	int64 missing; /* rows of the exact answer that the index's lacks */

	/* The third run, a group of tied rows at a time.  With no sort clauses it is one group. */
	List *sort_clauses;
	List *sort_columns;
	List *group; /* its sort keys, as Consts */
	int64 group_extra;
	int64 group_missing;
	int64 unseen; /* of the missing rows */
	int64 excused;
} Comparison;

static uint64
hash_row(TupleTableSlot *row, int columns)
{
	uint64 hash = 0;

	slot_getallattrs(row);
	for (int i = 0; i < columns; i++)
	{
		const char *text = "";
		Oid output;
		bool varlena;

		getTypeOutputInfo(TupleDescAttr(row->tts_tupleDescriptor, i)->atttypid, &output, &varlena);
		if (!row->tts_isnull[i])
			text = OidOutputFunctionCall(output, row->tts_values[i]);

		/* The final zero tells an empty string from NULL. */
		hash =
			hash_combine64(hash, hash_bytes_extended((const unsigned char *) text,
													 (int) strlen(text) + !row->tts_isnull[i], i));
	}
	return hash;
}

static Difference *
difference_of(Comparison *comparison, TupleTableSlot *row, HASHACTION action)
{
	uint64 hash = hash_row(row, comparison->columns);
	bool known;
	Difference *difference = hash_search(comparison->differences, &hash, action, &known);

	if (difference && !known)
		difference->surplus = 0;
	return difference;
}

static bool
take_found(void *arg, TupleTableSlot *row)
{
	difference_of(arg, row, HASH_ENTER)->surplus++;
	return true;
}

static bool
take_exact(void *arg, TupleTableSlot *row)
{
	Comparison *comparison = arg;

	comparison->missing += difference_of(comparison, row, HASH_ENTER)->surplus-- <= 0;
	return true;
}

static bool
is_in_group(const Comparison *comparison, const TupleTableSlot *row)
{
	ListCell *clause;
	ListCell *column;
	ListCell *key;

	forthree(clause, comparison->sort_clauses, column, comparison->sort_columns, key,
			 comparison->group)
	{
		const Const *value = lfirst(key);
		int i = lfirst_int(column);

		if (value->constisnull != row->tts_isnull[i] ||
			(!value->constisnull &&
			 !DatumGetBool(
				 OidFunctionCall2Coll(get_opcode(lfirst_node(SortGroupClause, clause)->eqop),
									  value->constcollid, value->constvalue, row->tts_values[i]))))
			return false;
	}
	return list_length(comparison->group) == list_length(comparison->sort_clauses);
}

/* A row that the index gave stands in for a missing one of its own group. */
static void
end_group(Comparison *comparison)
{
	comparison->excused += Min(comparison->group_extra, comparison->group_missing);
	comparison->group_extra = comparison->group_missing = 0;
}

static void
begin_group(Comparison *comparison, const TupleTableSlot *row)
{
	MemoryContext caller;
	ListCell *cell;

	MemoryContextReset(comparison->context);
	caller = MemoryContextSwitchTo(comparison->context);
	comparison->group = NIL;
	foreach(cell, comparison->sort_columns)
	{
		int i = lfirst_int(cell);
		Form_pg_attribute column = TupleDescAttr(row->tts_tupleDescriptor, i);
		Datum value = row->tts_isnull[i]
						  ? 0
						  : datumCopy(row->tts_values[i], column->attbyval, column->attlen);

		comparison->group = lappend(
			comparison->group, makeConst(column->atttypid, -1, column->attcollation, column->attlen,
										 value, row->tts_isnull[i], column->attbyval));
	}
	MemoryContextSwitchTo(caller);
}

static bool
take_tied(void *arg, TupleTableSlot *row)
{
	Comparison *comparison = arg;
	Difference *difference = difference_of(comparison, row, HASH_FIND);

	if (!is_in_group(comparison, row))
	{
		end_group(comparison);
		if (comparison->unseen == 0)
			return false;
		begin_group(comparison, row);
	}
	if (difference && difference->surplus > 0)
	{
		difference->surplus--;
		comparison->group_extra++;
	}
	else if (difference && difference->surplus < 0)
	{
		difference->surplus++;
		comparison->group_missing++;
		comparison->unseen--;
	}
	return true;
}

/* Is this the first rows by a distance or a score? */
static bool
is_ranking(const Query *query)
{
	Oid type;

	if (!query->limitCount || query->sortClause == NIL)
		return false;
	type = exprType(get_sortgroupclause_expr(linitial(query->sortClause), query->targetList));
	return type == FLOAT8OID || type == FLOAT4OID || type == NUMERICOID;
}

/* Make each ranking WITH TIES, and count them; but not in a subquery that must give one value. */
static bool
admit_ties(Node *node, int *count)
{
	if (node == NULL || (IsA(node, SubLink) && ((SubLink *) node)->subLinkType != ANY_SUBLINK &&
						 ((SubLink *) node)->subLinkType != ARRAY_SUBLINK))
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, admit_ties, count);
	if (is_ranking((Query *) node))
	{
		((Query *) node)->limitOption = LIMIT_OPTION_WITH_TIES;
		++*count;
	}
	return query_tree_walker((Query *) node, admit_ties, count, 0);
}

/* Have the query give all its rows, each with its sort keys. */
static void
expose_order(Comparison *comparison, Query *query)
{
	ListCell *cell;

	query->limitCount = query->limitOffset = NULL;
	query->limitOption = LIMIT_OPTION_COUNT;
	foreach(cell, query->targetList)
		lfirst_node(TargetEntry, cell)->resjunk = false;
	comparison->sort_clauses = query->sortClause;
	foreach(cell, query->sortClause)
		comparison->sort_columns =
			lappend_int(comparison->sort_columns,
						get_sortgroupclause_tle(lfirst(cell), query->targetList)->resno - 1);
}

/*
 * The sort keys of a ranking in a subquery are out of sight.  Then any row as near as
 * that ranking's last may stand in for any that is missing.
 */
static void
excuse_ties(Comparison *comparison, Query *query, const char *text)
{
	FingerRun run = {text, query, FINGER_TRIAL_EXACT, take_tied, comparison};
	int rankings = 0;

	admit_ties((Node *) query, &rankings);
	if (rankings == 0)
		return;
	if (rankings == 1 && is_ranking(query))
		expose_order(comparison, query);
	comparison->unseen = comparison->missing;

	/* A ranking may have had to give one row, and now gives its ties too. */
	finger_run_select(&run, ERRCODE_CARDINALITY_VIOLATION);
	end_group(comparison);
}

static Datum
make_result(FunctionCallInfo fcinfo, const FingerRun *found, const FingerRun *exact, int64 right)
{
	Datum values[] = {
		BoolGetDatum(found->used_index),
		Int64GetDatum(found->rows),
		Int64GetDatum(exact->rows),
		Float8GetDatum((double) right / (double) Max(exact->rows, 1)),
		Float8GetDatum(found->ms),
		Float8GetDatum(exact->ms),
	};
	bool nulls[lengthof(values)] = {[3] = exact->rows == 0};

	return finger_return_row(fcinfo, values, nulls, lengthof(values));
}

PG_FUNCTION_INFO_V1(finger_compare);

Datum
finger_compare(PG_FUNCTION_ARGS)
{
	const char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	Query *query = finger_parse_select(sql);
	HASHCTL layout = {
		.keysize = sizeof(uint64), .entrysize = sizeof(Difference), .hcxt = CurrentMemoryContext};
	Comparison comparison = {
		.context =
			AllocSetContextCreate(CurrentMemoryContext, "finger sort keys", ALLOCSET_SMALL_SIZES),
		.differences =
			hash_create("finger rows", 64, &layout, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
		.columns = ExecCleanTargetListLength(query->targetList),
	};
	FingerRun found = {sql, query, FINGER_TRIAL_INDEX, take_found, &comparison};
	FingerRun exact = {sql, query, FINGER_TRIAL_EXACT, take_exact, &comparison};

	/* In this order, since the exact run would bring the table into memory for the other. */
	finger_run_select(&found, 0);
	finger_run_select(&exact, 0);
	if (comparison.missing > 0)
		excuse_ties(&comparison, query, sql);
	hash_destroy(comparison.differences);
	MemoryContextDelete(comparison.context);
	PG_RETURN_DATUM(
		make_result(fcinfo, &found, &exact, exact.rows - comparison.missing + comparison.excused));
}
