/*
 * directory_balance.h
 *	  Splitting and joining the pages of the directory.
 */
#ifndef FINGER_DIRECTORY_BALANCE_H
#define FINGER_DIRECTORY_BALANCE_H

#include "storage/directory_page.h"

/* Split the full pages on the way to a record.  The caller has no page of the directory locked. */
extern void finger_directory_split(FingerIndex *index, const FingerRecord *record);

/* Likewise join the sparse ones with their siblings. */
extern void finger_directory_join(FingerIndex *index, const FingerRecord *record);

#endif /* FINGER_DIRECTORY_BALANCE_H */
