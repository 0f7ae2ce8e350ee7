/*
 * key.h
 *	  From the key columns of a row, or a query's conditions on them, to a key.
 *
 * Equal values have the same key, but different ones may too, so a scan must
 * recheck its conditions.  Keys are stored: how they are made must never change.
 */
#ifndef FINGER_KEY_H
#define FINGER_KEY_H

#include "utils/relcache.h"

#include "storage/format.h"

/* The one operator of a key column's class. */
#define FINGER_STRATEGY_EQUAL 3

/* Its support function, which is called as an extended hash function is. */
#define FINGER_HASH_PROC 2

/* Raise an error unless the index has a few key columns, or none, and then one vector. */
extern void finger_require_definition(Relation index);

/*
 * What a value contributes to a key.  Columns count from 0.  "type" is the right
 * input of the column's = operator, or InvalidOid for the column's own type.
 * May leave garbage in the current context.
 */
extern uint64 finger_key_part(Relation index, int column, Oid type, Datum value, bool isnull);

/* The key with these parts, one for each key column; 0 if there are none. */
extern FingerKey finger_key_combine(const uint64 *parts, int count);

/* The key of a row, from the values of the index's columns. */
extern FingerKey finger_row_key(Relation index, const Datum *values, const bool *isnull);

#endif /* FINGER_KEY_H */
