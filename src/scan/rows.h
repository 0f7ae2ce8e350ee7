/*
 * rows.h
 *	  Announcing the pages that a scan's next rows have in the table.
 */
#ifndef FINGER_ROWS_H
#define FINGER_ROWS_H

#include "access/genam.h"
#include "nodes/bitmapset.h"

/*
 * Announce the pages of some rows of a scan's table.  Then announce, in the TOAST index
 * and the TOAST table, the pages for their values in these columns.  That takes reading
 * the rows, so give columns only if the rows are about to be fetched anyway.  Columns are
 * numbered as pull_varattnos does.
 */
extern void finger_rows_announce(IndexScanDesc scan, const ItemPointerData *tids, int count,
								 const Bitmapset *columns);

#endif /* FINGER_ROWS_H */
