/*
 * array.c
 *	  An array that is in memory as far as it fits.
 *
 * The file is read and written an element at a time.  A BufFile or a shared buffer
 * would move a whole block for each, which is several times the bytes.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "compat.h"
#include "storage/array.h"
#include "storage/disk.h"
#include "storage/temp.h"

#define LOCK_TRANCHE_NAME "finger_build"

#define NO_ELEMENT PG_UINT32_MAX

static void
init_view(FingerArray *array, const FingerArrayPlan *plan, char *memory, bool shared)
{
	*array = (FingerArray){
		.size = plan->size,
		.line_size = finger_line_size(plan->size),
		.lines = plan->lines,
		.resident = plan->lines >= plan->count,
		.shared = shared,
		.lazy = plan->lazy && plan->lines >= plan->count,
		.tranche = plan->tranche,
	};
	array->memory = memory;
}

static void
read_file(File file, char *data, size_t size, uint64 offset)
{
	instr_time start;

	INSTR_TIME_SET_CURRENT(start);
	finger_temp_read(file, data, size, offset);
	finger_disk_spared();
	finger_disk_took(start, 1);
}

/* Tranche ids are never given back, so a backend takes only one, and only if it must. */
static int
lock_tranche(void)
{
	static int tranche;

	if (tranche == 0)
	{
		tranche = finger_new_tranche(LOCK_TRANCHE_NAME);
		finger_name_tranche(tranche, LOCK_TRANCHE_NAME);
	}
	return tranche;
}

static void
init_line(FingerArray *array, uint32 number)
{
	FingerLine *line = finger_element_line(array, number);

	if (array->shared)
		LWLockInitialize(&line->lock, array->tranche);
	line->number = array->resident ? number : NO_ELEMENT;
	line->dirty = false;
}

void
finger_array_create(FingerArray *array, FingerArrayPlan *plan, char *memory, bool shared)
{
	if (shared)
		plan->tranche = lock_tranche();
	init_view(array, plan, memory, shared);
	for (uint32 i = 0; i < plan->lines && !array->lazy; i++)
	{
		CHECK_FOR_INTERRUPTS();
		init_line(array, i);
	}
	if (array->resident)
		return;
	array->file = finger_temp_create(plan->path);
	finger_temp_extend(array->file, (uint64) plan->count * plan->size);
}

void
finger_array_attach(FingerArray *array, const FingerArrayPlan *plan, char *memory)
{
	init_view(array, plan, memory, true);
	finger_name_tranche(plan->tranche, LOCK_TRANCHE_NAME);
	if (!array->resident)
		array->file = finger_temp_open(plan->path);
}

void
finger_array_close(FingerArray *array)
{
	if (!array->resident)
		FileClose(array->file);
}

/* Lock an element's line exclusively, and give it to that element. */
static FingerLine *
claim_line(FingerArray *array, uint32 number, bool load)
{
	FingerLine *line = finger_element_line(array, number);
	char *element = (char *) line + FINGER_LINE_HEADER;

	if (array->shared)
		LWLockAcquire(&line->lock, LW_EXCLUSIVE);
	if (line->number == number)
		return line;
	if (line->dirty)
		finger_temp_write(array->file, element, array->size, (uint64) line->number * array->size);

	/* If the read fails, others go on for a moment, and must not trust the line. */
	line->dirty = false;
	line->number = NO_ELEMENT;
	if (load)
		read_file(array->file, element, array->size, (uint64) number * array->size);
	line->number = number;
	return line;
}

/* The line is looked at without its lock, since a wrong guess costs only time. */
void
finger_element_announce(const FingerArray *array, uint32 number)
{
	if (finger_disk_is_slow() && finger_element_line(array, number)->number != number)
		finger_temp_announce(array->file, array->size, (uint64) number * array->size);
}

const void *
finger_element_fetch(FingerArray *array, uint32 number)
{
	FingerLine *line = finger_element_line(array, number);

	if (array->shared)
	{
		LWLockAcquire(&line->lock, LW_SHARED);
		if (line->number == number)
			return (char *) line + FINGER_LINE_HEADER;
		LWLockRelease(&line->lock);
	}
	return (char *) claim_line(array, number, true) + FINGER_LINE_HEADER;
}

void *
finger_element_write(FingerArray *array, uint32 number, bool overwrite)
{
	FingerLine *line;

	if (overwrite && array->lazy)
		init_line(array, number);
	line = claim_line(array, number, !overwrite);
	line->dirty = true;
	return (char *) line + FINGER_LINE_HEADER;
}

void
finger_element_end_write(FingerArray *array, uint32 number)
{
	if (array->shared)
		LWLockRelease(&finger_element_line(array, number)->lock);
}
