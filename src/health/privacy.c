/*
 * privacy.c
 *	  Who may know what a scan has met on its way.
 */
#include "postgres.h"

#include "catalog/partition.h"
#include "catalog/pg_authid_d.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "health/privacy.h"

bool
finger_may_see_counts(Oid relid)
{
	bool may_read = false;
	ListCell *cell;

	if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(relid)))
		return true;
	foreach(cell, lcons_oid(relid, get_partition_ancestors(relid)))
	{
		Oid table = lfirst_oid(cell);

		if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
			return false;
		may_read |=
			pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK ||
			pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK;
	}
	return may_read;
}

bool
finger_may_watch(Oid owner)
{
	return has_privs_of_role(GetUserId(), owner) ||
		   has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS);
}
