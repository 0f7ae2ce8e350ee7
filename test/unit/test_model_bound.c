/*
 * test_model_bound.c
 *	  Stored errors and intervals hold the truth, for data of any scale and shape.
 */
#include "model/bound.h"
#include "model/edge.h"
#include "model_fixture.h"

#define ROWS 12

static const int dimensions[] = {1, 3, 33, 300, 3000};
static const double scales[] = {1e-44, 1e-38, 1e-22, 1e-11, 1, 1e4, 1e17, 1e19, 1e36, 3e38};
static const double offsets[] = {0, 10, 1e3, 1e6};

typedef struct Faults
{
	int errors;
	int lengths;
	int intervals;
	int defects;
	int absorbed;
	double widest; /* relative width of an interval, on ordinary data */
} Faults;

/* The operators as anyone would write them, for either type of sum. */
#define DEFINE_OPERATOR(name, real)                                                                \
	static double name(FingerMetric metric, const float *a, const float *b, int dims)              \
	{                                                                                              \
		real l1 = 0, l2 = 0, product = 0, aa = 0, bb = 0;                                          \
                                                                                                   \
		for (int i = 0; i < dims; i++)                                                             \
		{                                                                                          \
			l2 += ((real) a[i] - b[i]) * ((real) a[i] - b[i]);                                     \
			l1 += a[i] > b[i] ? (real) a[i] - b[i] : (real) b[i] - a[i];                           \
			product += (real) a[i] * b[i];                                                         \
			aa += (real) a[i] * a[i];                                                              \
			bb += (real) b[i] * b[i];                                                              \
		}                                                                                          \
		return metric == FINGER_L1 ? l1 : operator_value(metric, l2, product, (double) aa * bb);   \
	}

static double
operator_value(FingerMetric metric, double l2, double product, double squares)
{
	double similarity = product / sqrt(squares);

	if (metric != FINGER_COSINE)
		return metric == FINGER_L2 ? sqrt(l2) : -product;
	return similarity > 1 ? 0 : (similarity < -1 ? 2 : 1 - similarity);
}

DEFINE_OPERATOR(single_operator, float)
DEFINE_OPERATOR(double_operator, double)

/* The distance from a row, scaled to unit length for cosine, to a stored vector. */
static double
displacement(const Table *table, const float *row, const FingerVector *vector)
{
	const FingerSpace *space = &table->space;
	long double length = space->metric == FINGER_COSINE ? sqrt(dot(row, row, space->dims)) : 1;
	long double scale = finger_bfloat_value(vector->scale & ~FINGER_CENTRED);
	long double sum = 0;
	int bias = 0;

	if (space->precision == FINGER_INT8 && vector->scale & FINGER_UNSIGNED)
	{
		scale = finger_bfloat_value(vector->scale & ~(FINGER_CENTRED | FINGER_UNSIGNED));
		bias = 128;
	}
	for (int j = 0; j < space->dims; j++)
	{
		long double difference = row[j] / length;

		if (vector->scale & FINGER_CENTRED)
			difference -= table->centre[j];
		if (space->precision == FINGER_SINGLE)
			difference -= ((const float *) (vector + 1))[j];
		else if (space->precision == FINGER_INT8)
			difference -= scale * (((const int8_t *) (vector + 1))[j] + bias);
		else
			difference -= scale * ((const int16_t *) (vector + 1))[j];
		sum += difference * difference;
	}
	return (double) sqrtl(sum);
}

/* The first rows stay normal; the others are awkward, each in its own way. */
static void
fill_awkward(Table *table, double offset, double scale)
{
	fill_normal(table, offset * scale, scale, 0);
	for (int j = 0; j < table->space.dims; j++)
	{
		float first = row_of(table, 0)[j];

		row_of(table, 3)[j] = nextafterf(first, 0);
		row_of(table, 4)[j] = finite_float(first * 0.7);
		row_of(table, 5)[j] = -first;
		row_of(table, 6)[j] = finite_float(scale * 1.1);
		row_of(table, 7)[j] = finite_float(scale * rint(20 * gaussian()));
		row_of(table, 8)[j] = finite_float(scale * pow(10, 6 * gaussian()));
		row_of(table, 9)[j] = j == 0 ? finite_float(scale) : (float) (scale * 2.4e-4);
		row_of(table, 10)[j] = finite_float(gaussian());
		row_of(table, 11)[j] = 0;
	}
}

static void
check_intervals(Table *table, int query, int row, const FingerVector *vector, bool ordinary,
				Faults *faults)
{
	const FingerSpace *space = &table->space;
	const FingerPoint *point = point_of(table, query);
	const float *values = row_of(table, row);
	double distance = finger_goal_distance(space, FINGER_GOAL_QUERY, point, vector);

	for (int single = 0; single < 2; single++)
	{
		double value = (single ? single_operator : double_operator)(
			space->metric, row_of(table, query), values, space->dims);
		FingerBounds bounds;
		FingerInterval interval;

		/* Such a row is not given a node. */
		if (single && space->metric == FINGER_COSINE &&
			finger_cosine_unbounded(finger_length(values, space->dims)))
			continue;
		finger_bounds_init(&bounds, space, point, finger_length(row_of(table, query), space->dims),
						   single);
		interval = finger_interval(&bounds, vector, distance);
		if (isnan(value) ? interval.high != INFINITY
						 : !(interval.low <= value && value <= interval.high))
		{
			if (faults->intervals++ < 5)
				printf("# %d dimensions, rows %d (%g) and %d (%g), single %d: %.9g not in [%.9g, "
					   "%.9g]\n",
					   space->dims, query, row_of(table, query)[0], row, values[0], single, value,
					   interval.low, interval.high);
		}
		if (ordinary && query == 1 && row == 2)
			faults->widest =
				worse(faults->widest,
					  (interval.high - interval.low) /
						  (space->metric == FINGER_IP ? point->norm * vector->norm : value));
	}
}

static void
check_table(Table *table, bool ordinary, Faults *faults)
{
	const FingerSpace *space = &table->space;
	FingerVector *node = zeros(1, finger_vector_size(space));

	store_rows(table);
	for (int row = 0; row < ROWS; row++)
	{
		const FingerVector *vector = vector_of(table, row);

		faults->errors +=
			!(displacement(table, row_of(table, row), vector) <= finger_vector_error(vector));
		faults->defects += finger_vector_defect(space, vector) != NULL;
		for (int other = 0; other < ROWS; other++)
		{
			const FingerVector *copy = vector_of(table, other);
			double found = sqrt(finger_vector_l2(space, vector, copy));
			double truth = displacement(table, row_of(table, other), vector);

			faults->lengths += !(fabs(found - truth) <= finger_vector_error(copy) + 1e-4 * truth +
															1e-7 * sqrt(vector->square));
			check_intervals(table, other, row, vector, ordinary, faults);
			if (other == row || !finger_vector_is_copy(space, vector, copy))
				continue;
			memcpy(node, vector, finger_vector_size(space));
			finger_vector_absorb(space, node, copy);
			faults->absorbed++;
			faults->errors += !(truth <= finger_vector_error(node));
			check_intervals(table, 1, other, node, false, faults);
		}
	}
	free(node);
}

static void
test_space(FingerMetric metric, FingerPrecision precision)
{
	Faults faults = {0};

	for (int d = 0; d < COUNT(dimensions); d++)
		for (int s = 0; s < COUNT(scales); s++)
			for (int o = 0; o < COUNT(offsets); o++)
			{
				Table *table = make_table(ROWS, dimensions[d], metric, precision);

				fill_awkward(table, offsets[o], scales[s]);
				for (int row = 0; row < ROWS && metric == FINGER_COSINE; row++)
					if (finger_length(row_of(table, row), dimensions[d]) == 0)
						row_of(table, row)[0] = 1;
				check_table(table, dimensions[d] > 3 && scales[s] == 1 && o == 0, &faults);
				free_table(table);
			}
	tap_ok(faults.errors == 0 && faults.absorbed > 0,
		   "metric %d, precision %d: errors cover every row and %d copies: %d faults", metric,
		   precision, faults.absorbed, faults.errors);
	tap_ok(faults.lengths == 0, "distances between vectors are right: %d faults", faults.lengths);
	tap_ok(faults.intervals == 0, "intervals hold the operators' values: %d faults",
		   faults.intervals);
	tap_ok(faults.widest > 0 && faults.widest < (precision == FINGER_INT8 ? 3e-2 : 2e-3),
		   "and are narrow: %.1e", faults.widest);
	tap_ok(faults.defects == 0, "no vector seems damaged: %d faults", faults.defects);
}

/* The error of an int8 vector whose coordinates are "low" plus multiples of "step" up to "steps".
 */
static double
int8_error(double centre, double low, double step, int steps)
{
	Table *table = make_table(1, steps + 1, FINGER_L2, FINGER_INT8);
	double error;

	for (int j = 0; j <= steps; j++)
	{
		row_of(table, 0)[j] = (float) (low + j * step);
		table->centre[j] = (float) centre;
	}
	store_rows(table);
	error = finger_vector_error(vector_of(table, 0)) / sqrt(steps + 1);
	free_table(table);
	return error;
}

static void
test_int8(void)
{
	tap_ok(int8_error(70.3, 0, 1, 255) == 0 && int8_error(0.3, -127, 1, 254) == 0 &&
			   int8_error(0, 0, 0x1p-8, 255) == 0,
		   "int8 keeps unsigned and signed bytes exactly");
	tap_ok(int8_error(0, 0, 1, 256) > 0 && int8_error(0, -128, 1, 255) > 0, "but no wider range");

	/* An even spread of errors is 0.29 steps, and a range of 1 has 254 or 255 of them. */
	tap_ok(int8_error(0, 0, 1e-3, 1000) < 0.3 / 254 &&
			   int8_error(0, -0.5, 1e-3, 1000) < 0.3 / 254 &&
			   int8_error(1, 0.5, 1e-3, 1000) < 0.3 / 254,
		   "and uses all of a byte: from zero, around zero and around the centre");
}

/* Rows of bytes up to "peak", in steps of "step".  Returns the share of intervals that are points.
 */
static double
share_of_points(FingerMetric metric, int dims, int peak, double step, Faults *faults)
{
	Table *table = make_table(ROWS, dims, metric, FINGER_INT8);
	int points = 0;

	for (int row = 0; row < ROWS; row++)
		for (int j = 0; j < dims; j++)
			row_of(table, row)[j] = (float) (step * floor(uniform() * (peak + 1)));
	store_rows(table);
	for (int row = 1; row < ROWS; row++)
	{
		const FingerVector *vector = vector_of(table, row);
		const FingerPoint *point = point_of(table, 0);
		FingerBounds bounds;
		FingerInterval interval;

		finger_bounds_init(&bounds, &table->space, point, 1, true);
		interval = finger_interval(
			&bounds, vector, finger_goal_distance(&table->space, FINGER_GOAL_QUERY, point, vector));
		points += interval.low == interval.high;
		check_intervals(table, 0, row, vector, false, faults);
	}
	free_table(table);
	return points / (ROWS - 1.0);
}

static void
test_whole_bytes(void)
{
	Faults faults = {0};

	tap_ok(share_of_points(FINGER_L2, 784, 255, 1, &faults) == 1 &&
			   share_of_points(FINGER_L2, 128, 100, 1, &faults) == 1 &&
			   share_of_points(FINGER_L1, 4000, 255, 1, &faults) == 1,
		   "between whole bytes an interval is one value");
	tap_ok(share_of_points(FINGER_L2, 4000, 255, 1, &faults) == 0 &&
			   share_of_points(FINGER_L2, 128, 255, 0.5, &faults) == 0 &&
			   share_of_points(FINGER_L2, 128, 300, 1, &faults) == 0,
		   "but not if the sum is too large for a float, or a vector is not of whole bytes");
	for (int dims = 1500; dims < 1600; dims++)
		share_of_points(FINGER_L2, dims, 255, 1, &faults);
	tap_ok(faults.intervals == 0, "and that value is the operator's, on both sides of the limit");
}

static void
test_bfloat(void)
{
	int faults = 0;

	for (int i = 0; i < 10000; i++)
	{
		double value = gaussian() * pow(10, 60 * uniform() - 30);

		faults += fabs(finger_bfloat_value(finger_bfloat(value)) / value - 1) > 0x1p-8;
	}
	tap_ok(faults == 0, "bfloat16 rounds to nearest");
	tap_ok(finger_bfloat(1e300) == 0x7F7F && finger_bfloat(-1e300) == 0xFF7F &&
			   finger_bfloat(0) == 0,
		   "and stays finite");
}

int
main(void)
{
	finger_kernel_use(NULL);
	test_bfloat();
	test_int8();
	test_whole_bytes();
	for (FingerMetric metric = FINGER_L2; metric <= FINGER_L1; metric++)
	{
		test_space(metric, FINGER_INT8);
		test_space(metric, FINGER_INT16);
		test_space(metric, FINGER_SINGLE);
	}
	return tap_done();
}
