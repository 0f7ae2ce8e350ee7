/*
 * conditions.h
 *	  From a scan's conditions on key columns to the keys that it reads.
 */
#ifndef FINGER_CONDITIONS_H
#define FINGER_CONDITIONS_H

#include "access/genam.h"

#include "scan/request.h"

/* What a column's values may contribute to a key, in any order and perhaps twice. */
typedef struct FingerParts
{
	uint64 *values; /* NULL if anything */
	size_t count;
	size_t capacity;
} FingerParts;

/* The flag of a scan key whose argument points to a FingerParts, which the scan may reorder. */
#define FINGER_SK_PARTS 0x00010000

extern FingerParts finger_parts_none(void);
extern void finger_parts_add(FingerParts *parts, uint64 part);

/* Of the elements that are not NULL.  The other arguments are those of finger_key_part. */
extern FingerParts finger_parts_of_array(Relation index, int column, Oid type, Datum value);

/* Set the request's keys: those of all rows that may meet the conditions. */
extern void finger_read_conditions(IndexScanDesc scan, FingerRequest *request);

#endif /* FINGER_CONDITIONS_H */
