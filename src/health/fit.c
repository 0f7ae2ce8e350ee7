/*
 * fit.c
 *	  Measuring how well an index's model suits the nodes that it has now.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "health/fit.h"
#include "construct/training.h"

/* Rounding by this part of the distance to a neighbour starts to reorder neighbours. */
#define COARSE_RATIO 0.01

/* Bytes are chosen for the price of a few rechecks.  At this part the rechecks are many. */
#define INT8_COARSE_RATIO 0.1

#define OFFSET_NODES 512

typedef struct Sampler
{
	FingerIndex *index;
	const FingerId *nodes;
	int count;
	FingerSlot *node;
	FingerSlot *ends[2];
	int pairs;
	int coarse_pairs;
} Sampler;

/* Read the node of a pair, and choose two of its edges as training does. */
static bool
choose_pair(Sampler *sampler, int i, FingerId targets[2])
{
	const FingerLayout *layout = sampler->index->layout;
	uint32 draw = hash_bytes_uint32(i);
	int first = (uint16) draw % layout->degree;
	int step = 1 + (int) (draw >> 16) % (layout->degree - 1);

	finger_slot_read(sampler->index, sampler->nodes[i % sampler->count], sampler->node);
	if (!finger_slot_is_live(sampler->node, 0))
		return false;
	targets[0] = finger_edge_target(layout, sampler->node, first);
	targets[1] = finger_edge_target(layout, sampler->node, (first + step) % layout->degree);
	return true;
}

/* Pairs are asked for in order. */
static void
announce_pairs(Sampler *sampler, int i)
{
	const int distance = FINGER_IN_FLIGHT / 3;
	FingerId targets[2];

	finger_slot_announce(sampler->index, sampler->nodes[(i + 2 * distance) % sampler->count]);
	if (choose_pair(sampler, i + distance, targets))
		for (int end = 0; end < 2; end++)
			finger_slot_announce(sampler->index, targets[end]);
}

static bool
read_pair(Sampler *sampler, int i)
{
	FingerId targets[2];

	if (finger_disk_is_slow())
		announce_pairs(sampler, i);
	if (!choose_pair(sampler, i, targets))
		return false;
	for (int end = 0; end < 2; end++)
	{
		if (targets[end] == FINGER_NO_ID)
			return false;
		finger_slot_read(sampler->index, targets[end], sampler->ends[end]);
		if (!finger_slot_is_live(sampler->ends[end], 0))
			return false;
	}
	return true;
}

static void
fetch_pair(void *arg, int i, const FingerVector **node, const FingerVector **first,
		   const FingerVector **second)
{
	Sampler *sampler = arg;
	const FingerLayout *layout = sampler->index->layout;
	const FingerSpace *space = &sampler->index->model->space;
	double least_length;

	/* Calibration passes over a pair without residuals. */
	*node = *first = *second = finger_slot_vector(layout, sampler->node);
	if (!read_pair(sampler, i))
		return;
	*first = finger_slot_vector(layout, sampler->ends[0]);
	*second = finger_slot_vector(layout, sampler->ends[1]);

	least_length = finger_vector_error(*node) /
				   (space->precision == FINGER_INT8 ? INT8_COARSE_RATIO : COARSE_RATIO);
	sampler->pairs++;
	sampler->coarse_pairs += finger_vector_l2(space, *node, *first) < least_length * least_length;
}

/* By directions, so that a few far rows do not outweigh the rest. */
static double
measure_offset(Sampler *sampler)
{
	const FingerSpace *space = &sampler->index->model->space;
	double *sums = palloc0(space->width * sizeof(double));
	int step = sampler->count / OFFSET_NODES + 1;
	double square = 0;
	FingerPoint point;
	int used = 0;

	finger_point_attach(space, &point, palloc(2 * sizeof(float) * space->width));
	for (int i = 0; i < sampler->count; i += step)
	{
		CHECK_FOR_INTERRUPTS();
		finger_slot_will_read(sampler->index,
							  sampler->nodes[(i + FINGER_IN_FLIGHT * step) % sampler->count]);
		finger_slot_read(sampler->index, sampler->nodes[i], sampler->node);
		if (!finger_slot_is_live(sampler->node, 0))
			continue;
		finger_point_load(space, &point, finger_slot_vector(sampler->index->layout, sampler->node));
		for (int j = 0; j < space->dims && point.norm > 0; j++)
			sums[j] += point.centred[j] / point.norm;
		used++;
	}
	for (int j = 0; j < space->dims; j++)
		square += sums[j] * sums[j];
	return used > 0 ? square / used / used : 0;
}

FingerFit
finger_measure_fit(FingerIndex *index, const FingerId *nodes, int count)
{
	Sampler sampler = {
		.index = index,
		.nodes = nodes,
		.count = count,
		.node = finger_slot_alloc(index),
		.ends = {finger_slot_alloc(index), finger_slot_alloc(index)},
	};
	FingerSample sample = {Min(count * index->layout->degree, FINGER_TRAINING_PAIRS), fetch_pair,
						   &sampler};
	FingerFit fit = {0};

	fit.measured = finger_calibrate(index->model, &sample, &finger_host, &fit.calibration);
	fit.coarse_share = (double) sampler.coarse_pairs / Max(sampler.pairs, 1);
	if (finger_has_codes(index->model) && finger_traits(index->model->space.metric)->is_length &&
		!finger_traits(index->model->space.metric)->on_bits)
		fit.offset_share = measure_offset(&sampler);
	return fit;
}

bool
finger_refit(FingerIndex *index, const FingerId *nodes, int count, FingerCalibration *result)
{
	FingerFit fit;

	if (index->model->code != FINGER_CODE_SIGN)
		return false;
	fit = finger_measure_fit(index, nodes, count);
	*result = fit.calibration;

	/*
	 * The correlation chooses the mode of all searches.  Rows that have drifted from a trained
	 * basis must not take the quickest one from the others; their own searches read on by sureness.
	 */
	if (index->model->trained)
		result->correlation = Max(result->correlation, index->meta.shape.calibration.correlation);
	return fit.measured && finger_calibration_is_usable(result);
}
