/*
 * conditions.h
 *	  From a scan's conditions on key columns to the keys that it reads.
 */
#ifndef FINGER_CONDITIONS_H
#define FINGER_CONDITIONS_H

#include "access/genam.h"

#include "scan/request.h"

/* Set the request's keys: those of all rows that may meet the conditions. */
extern void finger_read_conditions(IndexScanDesc scan, FingerRequest *request);

#endif /* FINGER_CONDITIONS_H */
