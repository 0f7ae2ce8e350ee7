/*
 * scan.h
 *	  Putting the scan node in place of ordered Index Scans.
 */
#ifndef FINGER_PLAN_SCAN_H
#define FINGER_PLAN_SCAN_H

#include "nodes/pathnodes.h"

/* For a table or a partition, once it has its paths. */
extern void finger_add_scan_nodes(PlannerInfo *root, RelOptInfo *rel);

extern bool finger_is_scan_path(const Path *path);

/*
 * Give a scan node the children that list the keys which its joins leave, once all relations
 * have their paths.  Returns false if one of those is not parallel safe.
 */
extern bool finger_add_key_joins(PlannerInfo *root, Path *scan);

/* A parallel worker would read a number without an exponent or a point as an Integer. */
static inline Float *
finger_make_float(double value)
{
	return makeFloat(psprintf("%.6e", value));
}

#endif /* FINGER_PLAN_SCAN_H */
