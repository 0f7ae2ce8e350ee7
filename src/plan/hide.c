/*
 * hide.c
 *	  Hiding indexes from the planner, for finger.enable_index and finger_compare().
 *
 * Opening a table's indexes loads this library, and the planner looks at the hook
 * only after that.  So the setting holds for a session's first query too.
 */
#include "postgres.h"

#include "catalog/pg_am_d.h"
#include "optimizer/pathnode.h"
#include "optimizer/plancat.h"

#include "access/settings.h"
#include "compat.h"
#include "plan/cost.h"
#include "plan/hide.h"

static void (*next_hook)(FINGER_RELATION_HOOK_PARAMETERS);

/* Nothing says whether an index is exact.  Those that come with PostgreSQL are. */
static bool
is_hidden(const IndexOptInfo *index)
{
	if (finger_is_our_index(index))
		return !finger_index_enabled();
	return finger_in_trial() && index->amcanorderbyop && index->relam != GIST_AM_OID &&
		   index->relam != SPGIST_AM_OID;
}

static void
hide_indexes(FINGER_RELATION_HOOK_PARAMETERS)
{
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(FINGER_RELATION_HOOK_ARGUMENTS);
	foreach(cell, rel->indexlist)
		if (is_hidden(lfirst(cell)))
			rel->indexlist = foreach_delete_current(rel->indexlist, cell);
}

void
finger_hide_init(void)
{
	next_hook = finger_relation_hook;
	finger_relation_hook = hide_indexes;
}
