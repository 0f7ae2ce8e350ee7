/*
 * array.h
 *	  An array that is in memory as far as it fits.
 *
 * Memory is divided into lines, and element n can only be in line n modulo their
 * number.  If there are fewer lines than elements, the rest wait in a temporary
 * file.  Several processes may share the lines and the file.
 *
 * A process holds one element of an array at a time.
 */
#ifndef FINGER_ARRAY_H
#define FINGER_ARRAY_H

#include "storage/fd.h"
#include "storage/lwlock.h"

/* What another process needs to know of an array. */
typedef struct FingerArrayPlan
{
	uint32 count;
	uint32 lines;
	size_t size; /* of an element */

	/*
	 * Each element is overwritten just once, before any other use.  Then whoever does that is
	 * the first to touch its memory, if it is resident.
	 */
	bool lazy;

	int tranche;
	char path[MAXPGPATH];
} FingerArrayPlan;

/* The element follows.  The lock guards both. */
typedef struct FingerLine
{
	LWLock lock;
	uint32 number; /* of the element that is here */
	bool dirty;
} FingerLine;

#define FINGER_LINE_HEADER MAXALIGN(sizeof(FingerLine))

/* One process's view of an array. */
typedef struct FingerArray
{
	char *memory;
	size_t size;
	size_t line_size;
	uint32 lines;
	bool resident; /* each element has a line of its own, and never moves */
	bool shared;
	bool lazy;
	int tranche;
	File file;
} FingerArray;

static inline size_t
finger_line_size(size_t element_size)
{
	return TYPEALIGN(64, FINGER_LINE_HEADER + element_size);
}

static inline size_t
finger_array_memory(const FingerArrayPlan *plan)
{
	return plan->lines * finger_line_size(plan->size);
}

/* Set up an array in that much memory, and complete the plan.  Zeroed memory gives zeroed elements.
 */
extern void finger_array_create(FingerArray *array, FingerArrayPlan *plan, char *memory,
								bool shared);
extern void finger_array_attach(FingerArray *array, const FingerArrayPlan *plan, char *memory);
extern void finger_array_close(FingerArray *array);

static inline FingerLine *
finger_element_line(const FingerArray *array, uint32 number)
{
	return (FingerLine *) (array->memory +
						   (array->resident ? number : number % array->lines) * array->line_size);
}

/* If the disk is slow, start to read an element of an array that is not resident. */
extern void finger_element_announce(const FingerArray *array, uint32 number);

extern const void *finger_element_fetch(FingerArray *array, uint32 number);

/* A resident element is read without a lock, so a writer may be changing it. */
static inline const void *
finger_element_read(FingerArray *array, uint32 number)
{
	if (array->resident)
		return (char *) finger_element_line(array, number) + FINGER_LINE_HEADER;
	return finger_element_fetch(array, number);
}

static inline void
finger_element_end_read(FingerArray *array, uint32 number)
{
	if (array->shared && !array->resident)
		LWLockRelease(&finger_element_line(array, number)->lock);
}

/* Hold an element in order to change it or, with "overwrite", to fill it from scratch. */
extern void *finger_element_write(FingerArray *array, uint32 number, bool overwrite);
extern void finger_element_end_write(FingerArray *array, uint32 number);

#endif /* FINGER_ARRAY_H */
