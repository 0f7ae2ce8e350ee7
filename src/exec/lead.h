/*
 * lead.h
 *	  What the limit node tells the scan nodes below it.
 *
 * A scan that is led returns rows that it finds late, since the limit node sorts them.
 */
#ifndef FINGER_LEAD_H
#define FINGER_LEAD_H

#include "scan/hit.h"

typedef struct FingerLead
{
	int64 rows;   /* to look for at first; FINGER_ALL_ROWS if the scans are not to be led */
	double bound; /* no row with a higher sortkey is wanted; it only falls */

	/* The query may rank such rows first, so they come first, whatever the bound. */
	bool nan_first;
	bool null_first;

	int64 given; /* rows that the scans have returned */

	/* Is the search to go on, and to read and sweep this many more nodes? */
	bool (*goes_on)(void *arg, double reads, double sweep);
	void *arg;
} FingerLead;

static inline bool
finger_lead_puts_first(const FingerLead *lead, double sortkey)
{
	return (lead->nan_first && sortkey == FINGER_SORTKEY_NAN) ||
		   (lead->null_first && sortkey == FINGER_SORTKEY_NULL);
}

#endif /* FINGER_LEAD_H */
