/*
 * table_scan.h
 *	  Reading the table of a build, with workers if they may.
 */
#ifndef FINGER_TABLE_SCAN_H
#define FINGER_TABLE_SCAN_H

#include "access/genam.h"
#include "nodes/execnodes.h"

#include "construct/spool.h"

/*
 * Put each row in the spool or, without WAL, in a list of the index, which has only its metapage.
 * Sets the spool's rows and dimension.  Returns the workers that the rest of the build should use.
 */
extern int finger_scan_table(Relation heap, Relation index, IndexInfo *info, FingerSpool *spool,
							 IndexBuildResult *result);

#endif /* FINGER_TABLE_SCAN_H */
