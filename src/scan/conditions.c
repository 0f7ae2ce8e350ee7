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

/* What a column's values may contribute to a key. */
typedef struct Parts
{
	uint64 *values; /* NULL if anything */
	size_t count;
} Parts;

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

static Parts
parts_of_array(Relation index, ScanKey key)
{
	ArrayType *array = DatumGetArrayTypeP(key->sk_argument);
	Parts parts = {palloc((ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) + 1) * sizeof(uint64))};
	ArrayIterator elements = array_create_iterator(array, 0, NULL);
	Datum element;
	bool isnull;

	while (array_iterate(elements, &element, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (!isnull)
			parts.values[parts.count++] =
				finger_key_part(index, key->sk_attno - 1, key->sk_subtype, element, false);
	}
	array_free_iterator(elements);
	parts.count = sort_distinct(parts.values, parts.count);
	return parts;
}

static Parts
parts_of_condition(Relation index, ScanKey key)
{
	bool isnull = (key->sk_flags & SK_ISNULL) != 0;
	Parts parts = {0};

	if (key->sk_flags & SK_SEARCHNOTNULL)
		return parts;
	if (key->sk_flags & SK_SEARCHARRAY && !isnull)
		return parts_of_array(index, key);

	parts.values = palloc(sizeof(uint64));
	if (!isnull || key->sk_flags & SK_SEARCHNULL)
		parts.values[parts.count++] =
			finger_key_part(index, key->sk_attno - 1, key->sk_subtype, key->sk_argument, isnull);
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
	Parts parts[FINGER_MAX_KEYS] = {{0}};
	double combinations = 1;
	double listed = 1;
	bool open = false;
	FingerKey *keys;

	for (ScanKey key = scan->keyData; key < scan->keyData + scan->numberOfKeys; key++)
	{
		Parts *known;
		Parts these;

		if (key->sk_attno > columns)
			continue;
		known = &parts[key->sk_attno - 1];
		these = parts_of_condition(scan->indexRelation, key);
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
