/*
 * open.c
 *	  Opening an index on behalf of a diagnostic function.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/objectaddress.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "access/validate.h"
#include "api/open.h"
#include "compat.h"

static void
report_not_finger(Oid relid)
{
	const char *name = get_rel_name(relid);

	if (name == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", relid)));
	ereport(ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not a finger index", name)));
}

static void
report_denied(Oid heap_oid)
{
	aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(get_rel_relkind(heap_oid)),
				   get_rel_name(heap_oid));
}

static bool
may_read_table(Oid heap_oid, Oid user)
{
	return pg_class_aclcheck(heap_oid, user, ACL_SELECT) == ACLCHECK_OK;
}

static bool
may_read_indexed_columns(Relation index, Oid user)
{
	Oid heap_oid = index->rd_index->indrelid;
	Bitmapset *columns = NULL;
	int member = -1;

	for (int i = 0; i < index->rd_index->indnatts; i++)
		if (index->rd_index->indkey.values[i] != InvalidAttrNumber)
			columns = bms_add_member(columns, index->rd_index->indkey.values[i] -
												  FirstLowInvalidHeapAttributeNumber);
	pull_varattnos((Node *) RelationGetIndexExpressions(index), 1, &columns);
	pull_varattnos((Node *) RelationGetIndexPredicate(index), 1, &columns);

	while ((member = bms_next_member(columns, member)) >= 0)
	{
		AttrNumber column = member + FirstLowInvalidHeapAttributeNumber;
		AclResult result = column == InvalidAttrNumber
							   ? pg_attribute_aclcheck_all(heap_oid, user, ACL_SELECT, ACLMASK_ALL)
							   : pg_attribute_aclcheck(heap_oid, column, user, ACL_SELECT);

		if (result != ACLCHECK_OK)
			return false;
	}
	return true;
}

static void
require_usable(Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is a partitioned index", name),
				 errhint("Name the index of one partition; pg_partition_tree() lists them.")));
	if (index->rd_indam->amvalidate != finger_validate)
		report_not_finger(RelationGetRelid(index));
	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary index \"%s\" of another session", name)));
	if (!RelationIsPermanent(index) && RecoveryInProgress())
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name)));
	if (!index->rd_index->indisvalid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", name),
						errhint("Wait for its build to finish, or REINDEX it.")));
}

void
finger_open_target(FingerTarget *target, Oid index_oid, LOCKMODE lockmode)
{
	Oid heap_oid = IndexGetRelation(index_oid, true);

	if (!OidIsValid(heap_oid))
		report_not_finger(index_oid);

	target->lockmode = lockmode;
	GetUserIdAndSecContext(&target->caller, &target->caller_context);

	/* Somebody who may read nothing of the table does not get to queue for its lock. */
	if (!may_read_table(heap_oid, target->caller) &&
		pg_attribute_aclcheck_all(heap_oid, target->caller, ACL_SELECT, ACLMASK_ANY) != ACLCHECK_OK)
		report_denied(heap_oid);

	/* The table comes first, as everywhere, or we could deadlock. */
	target->heap = table_open(heap_oid, lockmode);
	if (check_enable_rls(heap_oid, InvalidOid, true) == RLS_ENABLED)
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("cannot examine index \"%s\" under row-level security",
						get_rel_name(index_oid)),
				 errdetail("The result would depend on rows of \"%s\" that policies may hide.",
						   RelationGetRelationName(target->heap))));

	/* Merely loading an index's expressions can run functions. */
	SetUserIdAndSecContext(target->heap->rd_rel->relowner,
						   target->caller_context | SECURITY_RESTRICTED_OPERATION);
	target->guc_level = NewGUCNestLevel();
	finger_restrict_search_path(target->caller, target->heap->rd_rel->relowner);

	/* The index was not locked when we looked up its table. */
	target->index = index_open(index_oid, lockmode);
	if (target->index->rd_index->indrelid != heap_oid)
		report_not_finger(index_oid);

	require_usable(target->index);
	if (!may_read_table(heap_oid, target->caller) &&
		!may_read_indexed_columns(target->index, target->caller))
		report_denied(heap_oid);
}

void
finger_close_target(FingerTarget *target)
{
	/* Undo any setting that an index expression has changed. */
	AtEOXact_GUC(false, target->guc_level);
	SetUserIdAndSecContext(target->caller, target->caller_context);

	index_close(target->index, target->lockmode);
	table_close(target->heap, target->lockmode);
}
