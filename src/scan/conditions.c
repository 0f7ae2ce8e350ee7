/*
 * conditions.c
 *	  From a scan's conditions on key columns to the keys that it reads.
 *
 * Rows are rechecked, so of several conditions on a column any one will do.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "utils/array.h"

#include "scan/conditions.h"
#include "column/key.h"
#include "column/value.h"

/* The keys that several lists multiply into get one part in this many of a scan's memory. */
#define KEY_MEMORY_SHARE 2

static int
compare_parts(const void *a, const void *b)
{
	return (*(const uint64 *) a > *(const uint64 *) b) -
		   (*(const uint64 *) a < *(const uint64 *) b);
}

#define ST_SORT sort_parts
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) compare_parts(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static size_t
sort_distinct(uint64 *values, size_t count)
{
	sort_parts(values, count);
	return qunique(values, count, sizeof(uint64), compare_parts);
}

FingerParts
finger_parts_none(void)
{
	return (FingerParts){palloc(sizeof(uint64)), 0, 1};
}

void
finger_parts_add(FingerParts *parts, uint64 part)
{
	if (parts->count == parts->capacity)
		parts->values = finger_grow(parts->values, &parts->capacity, sizeof(uint64));
	parts->values[parts->count++] = part;
}

FingerParts
finger_parts_of_array(Relation index, int column, Oid type, Datum value)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	FingerParts parts = finger_parts_none();
	ArrayIterator elements = array_create_iterator(array, 0, NULL);
	Datum element;
	bool isnull;

	while (array_iterate(elements, &element, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (!isnull)
			finger_parts_add(&parts, finger_key_part(index, column, type, element, false));
	}
	array_free_iterator(elements);
	return parts;
}

static FingerParts
parts_of_condition(Relation index, ScanKey key)
{
	bool isnull = (key->sk_flags & SK_ISNULL) != 0;
	FingerParts parts = {0};

	if (key->sk_flags & FINGER_SK_PARTS)
		return *(FingerParts *) DatumGetPointer(key->sk_argument);
	if (key->sk_flags & SK_SEARCHNOTNULL)
		return parts;
	if (key->sk_flags & SK_SEARCHARRAY && !isnull)
		return finger_parts_of_array(index, key->sk_attno - 1, key->sk_subtype, key->sk_argument);

	parts = finger_parts_none();
	if (!isnull || key->sk_flags & SK_SEARCHNULL)
		finger_parts_add(&parts, finger_key_part(index, key->sk_attno - 1, key->sk_subtype,
												 key->sk_argument, isnull));
	return parts;
}

/*
 * Lists on several columns multiply.  Beyond this many keys it is better to read all graphs:
 * a key takes as long to make as a slot does to sweep.
 */
static double
most_keys(const FingerRequest *request)
{
	double slots = request->index.model ? finger_index_slots(&request->index) : 0;

	return Min(slots, (double) request->memory / KEY_MEMORY_SHARE / sizeof(FingerKey));
}

void
finger_read_conditions(IndexScanDesc scan, FingerRequest *request)
{
	int columns = finger_key_columns(scan->indexRelation);
	FingerParts parts[FINGER_MAX_KEYS] = {{0}};
	double combinations = 1;
	double listed = 1;
	bool open = false;
	FingerKey *keys;

	for (ScanKey key = scan->keyData; key < scan->keyData + scan->numberOfKeys; key++)
	{
		FingerParts *known;
		FingerParts these;

		if (key->sk_attno > columns)
			continue;
		known = &parts[key->sk_attno - 1];
		these = parts_of_condition(scan->indexRelation, key);
		if (these.values)
			these.count = sort_distinct(these.values, these.count);
		if (these.values && (!known->values || these.count < known->count))
			*known = these;
	}
	for (int column = 0; column < columns; column++)
	{
		open |= !parts[column].values;
		combinations *= parts[column].values ? (double) parts[column].count : 1;
		listed += (double) parts[column].count;
	}

	if (combinations > 0 && (open || (combinations > listed && combinations > most_keys(request))))
		return;

	keys = palloc_extended(((size_t) combinations + 1) * sizeof(FingerKey), MCXT_ALLOC_HUGE);
	for (size_t i = 0; i < (size_t) combinations; i++)
	{
		uint64 chosen[FINGER_MAX_KEYS];
		size_t rest = i;

		CHECK_FOR_INTERRUPTS();
		for (int column = 0; column < columns; column++)
		{
			Assert(parts[column].count > 0);
			chosen[column] = parts[column].values[rest % parts[column].count];
			rest /= parts[column].count;
		}
		keys[i] = finger_key_combine(chosen, columns);
	}
	request->keys = (FingerKeyList){keys, sort_distinct(keys, (size_t) combinations)};
}
