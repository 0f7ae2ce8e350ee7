/*
 * key.c
 *	  From the key columns of a row, or a query's conditions on them, to a key.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/index.h"
#include "catalog/pg_type_d.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "column/key.h"
#include "column/value.h"

/* Any number that values are unlikely to have. */
#define NULL_PART UINT64CONST(0xB5AD4ECEDA1CE2A9)

#define EXAMPLE "USING finger (tenant_id, embedding)"

PG_FUNCTION_INFO_V1(finger_hash_int2);
PG_FUNCTION_INFO_V1(finger_hash_int4);
PG_FUNCTION_INFO_V1(finger_hash_int8);
PG_FUNCTION_INFO_V1(finger_hash_name);

/*
 * An integer is its own part.  PostgreSQL's hash folds a bigint to 32 bits, so
 * identifiers that are made of two numbers would often share a graph.
 */
Datum
finger_hash_int2(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(PG_GETARG_INT16(0) ^ PG_GETARG_INT64(1));
}

Datum
finger_hash_int4(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(PG_GETARG_INT32(0) ^ PG_GETARG_INT64(1));
}

Datum
finger_hash_int8(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(PG_GETARG_INT64(0) ^ PG_GETARG_INT64(1));
}

/* PostgreSQL's hash of a name ignores the collation, though its = does not. */
Datum
finger_hash_name(PG_FUNCTION_ARGS)
{
	return DirectFunctionCall2Coll(hashtextextended, PG_GET_COLLATION(),
								   DirectFunctionCall1(name_text, PG_GETARG_DATUM(0)),
								   PG_GETARG_DATUM(1));
}

static bool
has_support(Relation index, int column, uint16 number)
{
	return OidIsValid(index_getprocid(index, (AttrNumber) (column + 1), number));
}

static void
refuse(Relation index, const char *fault, const char *hint)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("finger index \"%s\" %s", RelationGetRelationName(index), fault),
					errhint("%s", hint)));
}

/* A type can borrow the operator class of one that it is binary coercible to, as citext does. */
static void
require_own_equality(Relation index, int column)
{
	Oid type = getBaseType(TupleDescAttr(RelationGetDescr(index), column)->atttypid);
	const TypeCacheEntry *entry =
		lookup_type_cache(type, TYPECACHE_EQ_OPR | TYPECACHE_HASH_EXTENDED_PROC);
	const char *name = format_type_be(type);

	if (type == index->rd_opcintype[column] || !OidIsValid(entry->eq_opr) ||
		IsPolymorphicType(index->rd_opcintype[column]) ||
		op_in_opfamily(entry->eq_opr, index->rd_opfamily[column]))
		return;
	ereport(ERROR,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg("no condition could select a key of finger index \"%s\"",
					RelationGetRelationName(index)),
			 errdetail("Column %d has type %s, whose = is not in the column's operator class.",
					   column + 1, name),
			 OidIsValid(entry->hash_extended_proc)
				 ? errhint("Give the type an operator class first: CREATE OPERATOR CLASS key_ops "
						   "DEFAULT FOR TYPE %s USING finger AS OPERATOR %d =, FUNCTION %d %s.",
						   name, FINGER_STRATEGY_EQUAL, FINGER_HASH_PROC,
						   format_procedure(entry->hash_extended_proc))
				 : errhint("Index an expression of type %s, and use the same in queries.",
						   format_type_be(index->rd_opcintype[column]))));
}

void
finger_require_definition(Relation index)
{
	int keys = finger_key_columns(index);
	int vectors = 0;

	for (int column = 0; column <= keys; column++)
		if (has_support(index, column, FINGER_SUPPORT_PROC))
			vectors++;
		else if (!has_support(index, column, FINGER_HASH_PROC))
			refuse(index, psprintf("has no support function for column %d", column + 1),
				   "Add one to the column's operator class.");

	if (vectors == 0)
		refuse(index, "has no vector column",
			   "Name the vector after the key columns, as in " EXAMPLE ".");
	if (vectors > 1)
		refuse(index, "has more than one vector column", "Create an index for each vector.");
	if (!has_support(index, keys, FINGER_SUPPORT_PROC))
		refuse(index, "has a key column after its vector",
			   "Put the vector last, as in " EXAMPLE ".");
	if (keys > FINGER_MAX_KEYS)
		ereport(ERROR,
				(errcode(ERRCODE_TOO_MANY_COLUMNS),
				 errmsg("finger index \"%s\" has %d key columns, but can have at most %d",
						RelationGetRelationName(index), keys, FINGER_MAX_KEYS),
				 errhint("Keep the columns that every query compares with =. Conditions on other "
						 "columns still apply.")));

	/* An index that an earlier release has made can still be rebuilt. */
	if (!ReindexIsProcessingIndex(RelationGetRelid(index)) && !IsBinaryUpgrade)
		for (int column = 0; column < keys; column++)
			require_own_equality(index, column);
}

uint64
finger_key_part(Relation index, int column, Oid type, Datum value, bool isnull)
{
	Oid collation = index->rd_indcollation[column];
	Oid function;

	if (isnull)
		return NULL_PART;

	/* Under a nondeterministic collation, PostgreSQL 15 hashes a char's padding too. */
	if (index->rd_opcintype[column] == BPCHAROID && (!OidIsValid(type) || type == BPCHAROID))
		value = DirectFunctionCall1(rtrim1, value);

	if (!OidIsValid(type) || type == index->rd_opcintype[column])
		return DatumGetUInt64(
			FunctionCall2Coll(index_getprocinfo(index, (AttrNumber) (column + 1), FINGER_HASH_PROC),
							  collation, value, UInt64GetDatum(0)));

	function = get_opfamily_proc(index->rd_opfamily[column], type, type, FINGER_HASH_PROC);
	if (!OidIsValid(function))
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_FUNCTION),
				 errmsg("missing support function %d for type %s in column %d of index \"%s\"",
						FINGER_HASH_PROC, format_type_be(type), column + 1,
						RelationGetRelationName(index))));
	return DatumGetUInt64(OidFunctionCall2Coll(function, collation, value, UInt64GetDatum(0)));
}

FingerKey
finger_key_combine(const uint64 *parts, int count)
{
	if (count == 0)
		return 0;
	return hash_bytes_extended((const unsigned char *) parts, count * (int) sizeof(uint64), 0);
}

FingerKey
finger_row_key(Relation index, const Datum *values, const bool *isnull)
{
	int keys = finger_key_columns(index);
	uint64 parts[INDEX_MAX_KEYS];

	for (int column = 0; column < keys; column++)
		parts[column] = finger_key_part(index, column, InvalidOid, values[column], isnull[column]);
	return finger_key_combine(parts, keys);
}
