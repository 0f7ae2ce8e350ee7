/*
 * residual.c
 *	  Reading a sample of edges as residuals of unit length.
 */
#include "train/residual.h"

/* The node, two residuals, and a point's two arrays. */
#define ARRAYS 5

/* A residual that is a smaller part of its edge is mostly rounding error. */
#define LEAST_RESIDUAL 1e-4

size_t
finger_residuals_memory(const FingerSpace *space)
{
	return finger_matrix_size(ARRAYS, space->width);
}

void
finger_residuals_begin(FingerResiduals *reader, const FingerSpace *space,
					   const FingerSample *sample, int max_pairs, const FingerHost *host)
{
	reader->space = space;
	reader->sample = sample;
	reader->host = host;
	reader->pairs = finger_least(sample->pairs, max_pairs);
	reader->next = 0;
	reader->node = host->allocate(finger_residuals_memory(space));
	reader->first = reader->node + space->width;
	reader->second = reader->first + space->width;
	finger_point_attach(space, &reader->point, reader->second + space->width);
}

void
finger_residuals_end(FingerResiduals *reader)
{
	reader->host->release(reader->node);
}

/* Load a vector, halved so that a difference of two cannot overflow. */
static void
load_half(FingerResiduals *reader, const FingerVector *vector, float *out)
{
	finger_point_load(reader->space, &reader->point, vector);
	finger_rescale(reader->point.centred, 0.5, out, reader->space->width);
}

/* Turn an edge into its unit residual.  "direction" is of unit length, or zero. */
static bool
make_residual(float *edge, const float *direction, int width)
{
	finger_normalize(edge, width);
	finger_subtract(edge, finger_kernel->dot_float(edge, direction, width), direction, width);
	return finger_normalize(edge, width) > LEAST_RESIDUAL;
}

static bool
read_pair(FingerResiduals *reader, int index)
{
	int width = reader->space->width;
	const FingerVector *node;
	const FingerVector *first;
	const FingerVector *second;

	reader->sample->fetch(reader->sample->arg, index, &node, &first, &second);
	load_half(reader, node, reader->node);
	load_half(reader, first, reader->first);
	load_half(reader, second, reader->second);
	finger_subtract(reader->first, 1, reader->node, width);
	finger_subtract(reader->second, 1, reader->node, width);
	finger_normalize(reader->node, width);
	return make_residual(reader->first, reader->node, width) &&
		   make_residual(reader->second, reader->node, width);
}

bool
finger_residuals_next(FingerResiduals *reader)
{
	while (reader->next < reader->pairs)
	{
		int64_t position = reader->next++;

		reader->host->check_interrupts();
		if (read_pair(reader, (int) (position * reader->sample->pairs / reader->pairs)))
			return true;
	}
	return false;
}
