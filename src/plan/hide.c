/*
 * hide.c
 *	  Hiding finger indexes from the planner, when finger.enable_index is off.
 *
 * Opening a table's indexes loads this library, and the planner looks at the hook
 * only after that.  So the setting holds for a session's first query too.
 */
#include "postgres.h"

#include "optimizer/plancat.h"

#include "access/settings.h"
#include "plan/cost.h"
#include "plan/hide.h"

static get_relation_info_hook_type next_hook;

static void
hide_indexes(PlannerInfo *root, Oid table, bool inherited, RelOptInfo *rel)
{
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, table, inherited, rel);
	if (finger_index_enabled())
		return;
	foreach(cell, rel->indexlist)
		if (finger_is_our_index(lfirst(cell)))
			rel->indexlist = foreach_delete_current(rel->indexlist, cell);
}

void
finger_hide_init(void)
{
	next_hook = get_relation_info_hook;
	get_relation_info_hook = hide_indexes;
}
