/*
 * test_model_bare.c
 *	  Vectors of bits, and edges without codes.
 */
#include "model/bound.h"
#include "model/edge.h"
#include "model_fixture.h"

#define ROWS 6

static const int bit_counts[] = {1, 7, 8, 63, 64, 65, 255, 768, 1001, FINGER_MAX_BITS};
static const double densities[ROWS] = {0, 0.01, 0.5, 0.5, 0.9, 1};

static bool
bit_at(const float *value, int i)
{
	return (((const uint8_t *) value)[i / 8] >> (7 - i % 8) & 1) != 0;
}

static Table *
make_bits(int dims, FingerMetric metric, bool bare)
{
	Table *table = make_table(ROWS, dims, metric, FINGER_BIT);

	table->space.bare_edges = bare;
	table->space.width = finger_space_width(metric, dims, bare);
	for (int i = 0; i < dims && !bare; i++)
		table->centre[i] = (float) uniform();
	for (int row = 0; row < ROWS; row++)
		for (int i = 0; i < dims; i++)
			((uint8_t *) row_of(table, row))[i / 8] |= (uniform() < densities[row]) << (7 - i % 8);
	store_rows(table);
	return table;
}

static double
bit_operator(const Table *table, int a, int b)
{
	int both = 0;
	int either = 0;

	for (int i = 0; i < table->space.dims; i++)
	{
		both += bit_at(row_of(table, a), i) && bit_at(row_of(table, b), i);
		either += bit_at(row_of(table, a), i) || bit_at(row_of(table, b), i);
	}
	if (table->space.metric == FINGER_HAMMING)
		return either - both;
	return either == 0 ? 1 : 1 - (double) both / either;
}

static void
test_bits(FingerMetric metric, bool bare)
{
	int inexact = 0;
	int links = 0;
	int defects = 0;
	int sizes = 0;

	for (int d = 0; d < COUNT(bit_counts); d++)
	{
		int dims = bit_counts[d];
		Table *table = make_bits(dims, metric, bare || dims > FINGER_MAX_DIMS);
		const FingerSpace *space = &table->space;

		sizes += finger_vector_size(space) > sizeof(FingerVector) + (dims + 63) / 8;
		for (int pair = 0; pair < ROWS * ROWS; pair++)
		{
			int a = pair / ROWS;
			const FingerVector *other = vector_of(table, pair % ROWS);
			const FingerPoint *point = point_of(table, a);
			bool same = memcmp(row_of(table, a), other + 1, (dims + 7) / 8) == 0;
			double value = bit_operator(table, a, pair % ROWS);
			double link = finger_link_distance(space, vector_of(table, a), other);
			FingerBounds bounds;
			FingerInterval interval;

			finger_bounds_init(&bounds, space, point, 0, true);
			interval = finger_interval(
				&bounds, other, finger_goal_distance(space, FINGER_GOAL_QUERY, point, other));
			inexact += interval.low != value || interval.high != value;

			finger_point_load(space, &table->point, vector_of(table, a));
			links += link != finger_goal_distance(space, FINGER_GOAL_LINK, &table->point, other) ||
					 (link == 0) != same ||
					 finger_vector_is_copy(space, vector_of(table, a), other) != same;
			defects += finger_vector_defect(space, other) != NULL;
		}

		/* A changed bit shows in the count, and one past the end shows whatever that is. */
		*(uint8_t *) (vector_of(table, 2) + 1) ^= 0x80;
		defects += finger_vector_defect(space, vector_of(table, 2)) == NULL;
		if (dims % 64 != 0)
		{
			((uint8_t *) row_of(table, 3))[dims / 8] |= 0x80 >> dims % 8;
			store_rows(table);
			defects += finger_vector_defect(space, vector_of(table, 3)) == NULL;
		}
		free_table(table);
	}
	tap_ok(sizes == 0, "metric %d, %s codes: bits are stored as bits", metric,
		   bare ? "without" : "with");
	tap_ok(inexact == 0, "an interval is the operator's value: %d faults", inexact);
	tap_ok(links == 0, "only copies have a link distance of zero: %d faults", links);
	tap_ok(defects == 0, "damage is found, and only damage: %d faults", defects);
}

/* Rows with a large offset are centred, the last is not; 1100 is more than two chunks. */
static void
test_l1_links(FingerPrecision precision)
{
	Table *table = make_table(ROWS, 1100, FINGER_L1, precision);
	double worst = 0;

	table->space.bare_edges = true;
	fill_normal(table, 100, 1, 0);
	for (int j = 0; j < table->space.dims; j++)
		row_of(table, ROWS - 1)[j] = (float) gaussian();
	store_rows(table);
	for (int pair = 0; pair < ROWS * ROWS; pair++)
	{
		int a = pair / ROWS;
		int b = pair % ROWS;
		double link = finger_link_distance(&table->space, vector_of(table, a), vector_of(table, b));
		double l1 = 0;

		for (int j = 0; j < table->space.dims; j++)
			l1 += fabs((double) row_of(table, a)[j] - row_of(table, b)[j]);
		worst = worse(worst, fabs(sqrt(link) - l1) / (l1 + 1));
	}
	tap_ok(worst < (precision == FINGER_INT8 ? 1e-3 : 1e-5),
		   "precision %d: without codes, L1 links by L1: %.1e", precision, worst);
	free_table(table);
}

static void
test_bare_edges(FingerMetric metric, double scale)
{
	Table *table = make_table(FINGER_LANES + 1, 40, metric, FINGER_INT8);
	const FingerVector *node = vector_of(table, FINGER_LANES);
	FingerEdgeGroup *group = zeros(1, sizeof(FingerEdgeGroup));
	const uint8_t *bytes = (const uint8_t *) group;
	FingerModel model = {.code = FINGER_CODE_NONE, .basis = FINGER_BASIS_NONE};
	FingerEstimator estimator;
	float values[FINGER_LANES];
	float storage;
	double worst = 0;
	int faults = 0;

	table->space.bare_edges = true;
	fill_normal(table, 0, scale, 0);
	model.space = table->space;
	for (int lane = 1; lane < FINGER_LANES; lane++)
	{
		uint16_t flags = (lane & 1 ? FINGER_BARE_CORE : 0) | (lane & 2 ? FINGER_BARE_ANCHOR : 0);

		group->target[lane] = lane;
		group->along[lane] = flags;
		finger_edge_encode(&model, group, lane, (FingerEnd){node, NULL},
						   (FingerEnd){vector_of(table, lane), NULL});
		faults += (group->along[lane] & FINGER_BARE_FLAGS) != flags ||
				  !finger_edge_is_sound(&model.space, group, lane);
		worst =
			worse(worst, fabs(finger_edge_length(&model.space, node, group, lane) /
								  finger_link_distance(&model.space, node, vector_of(table, lane)) -
							  1));
	}
	for (size_t i = finger_group_size(&model); i < sizeof(FingerEdgeGroup); i++)
		faults += bytes[i] != 0;
	tap_ok(faults == 0 && worst < 0.03,
		   "metric %d, scale %g: a bare edge keeps its length and flags within its group: %.1e",
		   metric, scale, worst);

	finger_estimator_init(&estimator, &model, point_of(table, 0), FINGER_GOAL_LINK, &storage);
	finger_estimator_tune(&estimator, true, 0);
	finger_estimator_visit(&estimator, node, NULL,
						   finger_link_distance(&model.space, node, vector_of(table, 0)));
	finger_estimate(&estimator, group, values);
	worst = 0;
	for (int lane = 1; lane < FINGER_LANES; lane++)
		worst = worse(worst, fabs(estimator.unit * values[lane] /
									  finger_edge_length(&model.space, node, group, lane) -
								  1));
	group->along[1] = 0x7F80;
	tap_ok(!estimator.reliable && values[0] == INFINITY && worst < 1e-6 &&
			   !finger_edge_is_sound(&model.space, group, 1),
		   "its estimate adds that length and is not reliable, and an infinite one is damage");
	free(group);
	free_table(table);
}

int
main(void)
{
	finger_kernel_use(NULL);
	for (int bare = 0; bare < 2; bare++)
	{
		test_bits(FINGER_HAMMING, bare);
		test_bits(FINGER_JACCARD, bare);
	}
	for (FingerPrecision precision = FINGER_INT16; precision <= FINGER_INT8; precision++)
		test_l1_links(precision);
	for (FingerMetric metric = FINGER_L2; metric <= FINGER_L1; metric++)
	{
		test_bare_edges(metric, 1e-30);
		test_bare_edges(metric, 1);
		test_bare_edges(metric, 1e30);
	}
	return tap_done();
}
