/*
 * spool.c
 *	  The rows of a build, in a temporary file.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "construct/spool.h"

#define INVERSE_GOLDEN_RATIO 0.6180339887498949

void
finger_spool_add(FingerSpool *spool, ItemPointer tid, const float *values)
{
	FingerRow header = {.tid = *tid};

	if (!spool->file)
		spool->file = BufFileCreateTemp(false);
	BufFileWrite(spool->file, &header, offsetof(FingerRow, values));
	BufFileWrite(spool->file, (void *) values, spool->dims * sizeof(float));
	spool->position = ++spool->rows;
}

void
finger_spool_read(FingerSpool *spool, uint64 number, FingerRow *row)
{
	size_t size = finger_row_size(spool->dims);

	CHECK_FOR_INTERRUPTS();
	if ((number != spool->position &&
		 BufFileSeek(spool->file, 0, (off_t) (number * size), SEEK_SET) != 0) ||
		BufFileRead(spool->file, row, size) != size)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read from temporary file of index build: %m")));
	spool->position = number + 1;
}

void
finger_spool_close(FingerSpool *spool)
{
	if (spool->file)
		BufFileClose(spool->file);
	spool->file = NULL;
}

static uint64
greatest_common_divisor(uint64 a, uint64 b)
{
	while (b != 0)
	{
		uint64 rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

FingerShuffle
finger_shuffle(uint64 rows)
{
	uint64 stride = (uint64) ((double) rows * INVERSE_GOLDEN_RATIO);

	while (greatest_common_divisor(stride, rows) != 1)
		stride++;
	return (FingerShuffle){rows, stride, 0};
}
