/*
 * privacy.h
 *	  Who may know what a scan has met on its way.
 */
#ifndef FINGER_PRIVACY_H
#define FINGER_PRIVACY_H

/*
 * A scan's counts tell how many rows lie near a point, so they are only for a user
 * who may see all rows of the table.
 */
extern bool finger_may_see_counts(Oid relid);

/*
 * So do an index's totals, to somebody who reads them before and after a search.  They
 * are for its owner, and for the roles that may read all statistics.
 */
extern bool finger_may_watch(Oid owner);

#endif /* FINGER_PRIVACY_H */
