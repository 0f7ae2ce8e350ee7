/*
 * validate.c
 *	  Checking the definition of an operator class.
 *
 * A class for vectors needs its support function and a distance between two
 * values of its type.  Distances to other types and the cutoff operator are
 * optional.  A class for keys needs =, and a hash function for each type that its
 * family compares.
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "column/key.h"
#include "access/validate.h"
#include "column/value.h"

/* Always false, for the caller to return. */
static bool
report(Form_pg_opclass opclass, const char *fault)
{
	ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				   errmsg("operator class \"%s\" of access method finger %s",
						  NameStr(opclass->opcname), fault)));
	return false;
}

/* A hash function may be one for another type with the same representation. */
static bool
has_signature(Form_pg_amproc member)
{
	Oid *arguments;
	int count;

	if (member->amprocnum == FINGER_SUPPORT_PROC)
		return check_amproc_signature(member->amproc, INTERNALOID, true, 1, 1, INTERNALOID);
	return get_func_signature(member->amproc, &arguments, &count) == INT8OID && count == 2 &&
		   arguments[1] == INT8OID && !get_func_retset(member->amproc);
}

static bool
validate_function(Form_pg_opclass opclass, Form_pg_amproc member)
{
	const char *fault;

	/* The range of the number was checked when the function was added. */
	if (member->amproclefttype != member->amprocrighttype)
		fault = "different left and right input types";
	else if (!has_signature(member))
		fault = "wrong signature";
	else
		return true;

	return report(opclass, psprintf("contains support function %s with %s",
									format_procedure(member->amproc), fault));
}

/* Can finger_read_value read a query of this type for such an indexed type? */
static bool
is_query_type(Oid indexed, Oid query)
{
	if (indexed != FLOAT4ARRAYOID)
		return query == indexed;
	return query == FLOAT4ARRAYOID || query == FLOAT8ARRAYOID || query == NUMERICARRAYOID ||
		   query == INT2ARRAYOID || query == INT4ARRAYOID || query == INT8ARRAYOID;
}

static const char *
distance_fault(Form_pg_amop member)
{
	if (member->amoppurpose != AMOP_ORDER ||
		!opfamily_can_sort_type(member->amopsortfamily, FLOAT8OID))
		return "invalid ORDER BY specification";
	if (!check_amop_signature(member->amopopr, FLOAT8OID, member->amoplefttype,
							  member->amoprighttype) ||
		!is_query_type(member->amoplefttype, member->amoprighttype))
		return "wrong signature";
	return NULL;
}

static const char *
cutoff_fault(Form_pg_amop member)
{
	if (member->amoppurpose != AMOP_SEARCH)
		return "invalid ORDER BY specification";
	if (!check_amop_signature(member->amopopr, BOOLOID, member->amoplefttype, FLOAT8OID))
		return "wrong signature";
	return NULL;
}

static bool
has_hash(Oid family, Oid type)
{
	return OidIsValid(get_opfamily_proc(family, type, type, FINGER_HASH_PROC));
}

static const char *
equality_fault(Form_pg_amop member)
{
	if (member->amoppurpose != AMOP_SEARCH)
		return "invalid ORDER BY specification";
	if (!check_amop_signature(member->amopopr, BOOLOID, member->amoplefttype,
							  member->amoprighttype))
		return "wrong signature";
	if (!has_hash(member->amopfamily, member->amoplefttype) ||
		!has_hash(member->amopfamily, member->amoprighttype))
		return "no hash function";
	return NULL;
}

static bool
validate_operator(Form_pg_opclass opclass, Form_pg_amop member)
{
	const char *fault;

	if (member->amopstrategy == FINGER_STRATEGY_DISTANCE)
		fault = distance_fault(member);
	else if (member->amopstrategy == FINGER_STRATEGY_CUTOFF)
		fault = cutoff_fault(member);
	else if (member->amopstrategy == FINGER_STRATEGY_EQUAL)
		fault = equality_fault(member);
	else
		fault = psprintf("invalid strategy number %d", member->amopstrategy);

	return fault == NULL || report(opclass, psprintf("contains operator %s with %s",
													 format_operator(member->amopopr), fault));
}

static bool
validate_members(Form_pg_opclass opclass)
{
	CatCList *functions = SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(opclass->opcfamily));
	CatCList *operators = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(opclass->opcfamily));
	bool valid = true;

	for (int i = 0; i < functions->n_members; i++)
		valid &=
			validate_function(opclass, (Form_pg_amproc) GETSTRUCT(&functions->members[i]->tuple));
	for (int i = 0; i < operators->n_members; i++)
		valid &=
			validate_operator(opclass, (Form_pg_amop) GETSTRUCT(&operators->members[i]->tuple));

	ReleaseCatCacheList(operators);
	ReleaseCatCacheList(functions);
	return valid;
}

bool
finger_validate(Oid opclass_oid)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass_oid));
	Form_pg_opclass opclass;
	Oid type;
	int16 strategy;
	bool for_keys;
	bool valid;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass_oid);
	opclass = (Form_pg_opclass) GETSTRUCT(tuple);
	type = opclass->opcintype;

	valid = validate_members(opclass);
	for_keys = has_hash(opclass->opcfamily, type);
	strategy = for_keys ? FINGER_STRATEGY_EQUAL : FINGER_STRATEGY_DISTANCE;
	if (for_keys ==
		OidIsValid(get_opfamily_proc(opclass->opcfamily, type, type, FINGER_SUPPORT_PROC)))
		valid = report(opclass,
					   for_keys ? "has support functions for both vectors and keys"
								: psprintf("is missing support function %d", FINGER_SUPPORT_PROC));
	if (!OidIsValid(get_opfamily_member(opclass->opcfamily, type, type, strategy)))
		valid = report(opclass, psprintf("is missing operator %d for type %s", strategy,
										 format_type_be(type)));

	ReleaseSysCache(tuple);
	return valid;
}
