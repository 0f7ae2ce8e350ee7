/*
 * test_model_edge.c
 *	  The decomposition, and the estimates that are made from edge codes.
 */
#include "model/edge.h"
#include "model_fixture.h"

#define DIMS 100
#define WIDTH 112
#define MAX_RANK 256

/* Each trial has a query, a node, and the node's neighbours; the last lane is left empty. */
#define EDGES (FINGER_LANES - 1)
#define TRIAL_ROWS (2 + EDGES)
#define TRIALS 60

typedef struct Setting
{
	const char *name;
	FingerMetric metric;
	FingerGoal goal;
	double offset;
	double scale;
	double astray; /* how far each coordinate of the centre is from the rows' mean */
} Setting;

static const Setting settings[] = {
	{"L2", FINGER_L2, FINGER_GOAL_QUERY, 0, 1},
	{"L2 far from the origin", FINGER_L2, FINGER_GOAL_QUERY, 1e4, 1},
	{"L2 far from the centre", FINGER_L2, FINGER_GOAL_QUERY, 0, 1, 30},
	{"tiny L2", FINGER_L2, FINGER_GOAL_QUERY, 0, 1e-30},
	{"huge L2", FINGER_L2, FINGER_GOAL_QUERY, 0, 1e36},
	{"inner product", FINGER_IP, FINGER_GOAL_QUERY, 0.1, 1},
	{"tiny inner product", FINGER_IP, FINGER_GOAL_QUERY, 0, 1e-30},
	{"huge inner product", FINGER_IP, FINGER_GOAL_QUERY, 0, 1e36},
	{"inner product links", FINGER_IP, FINGER_GOAL_LINK, 0.1, 1},
	{"inner product links far from the origin", FINGER_IP, FINGER_GOAL_LINK, 10, 1},
	{"tiny inner product links", FINGER_IP, FINGER_GOAL_LINK, 0, 1e-30},
	{"huge inner product links", FINGER_IP, FINGER_GOAL_LINK, 0, 1e36},
};

typedef struct Trial
{
	Table *table;
	int query;
	int node;
	FingerEdgeGroup *group;
	int16_t direction[MAX_RANK];
	FingerEstimator estimator;
	void *storage;
} Trial;

static FingerEnd
end_of(const FingerModel *model, Table *table, int row, float *projection)
{
	finger_point_load(&table->space, &table->point, vector_of(table, row));
	project(model, table->point.centred, table->point.norm, projection);
	return (FingerEnd){vector_of(table, row), projection};
}

static void
begin_trial(Trial *trial, const FingerModel *model, Table *table, int number, FingerGoal goal)
{
	float from_projection[MAX_RANK];
	float to_projection[MAX_RANK];
	FingerEnd from;

	trial->table = table;
	trial->query = number * TRIAL_ROWS;
	trial->node = trial->query + 1;
	trial->group = zeros(1, finger_group_size(model));
	trial->storage = zeros(1, finger_estimator_storage_size(model));
	from = end_of(model, table, trial->node, from_projection);
	finger_direction_store(model, from_projection, trial->direction);
	for (int lane = 0; lane < EDGES; lane++)
	{
		trial->group->target[lane] = trial->node + 1 + lane;
		finger_edge_encode(model, trial->group, lane, from,
						   end_of(model, table, trial->node + 1 + lane, to_projection));
	}
	finger_estimator_init(&trial->estimator, model, point_of(table, trial->query), goal,
						  trial->storage);
}

static void
end_trial(Trial *trial)
{
	free(trial->group);
	free(trial->storage);
}

static double
true_distance(const Trial *trial, int row)
{
	return finger_goal_distance(&trial->table->space, trial->estimator.goal, trial->estimator.point,
								vector_of(trial->table, row));
}

static double
estimate(Trial *trial, int lane)
{
	float values[FINGER_LANES];

	finger_estimator_visit(&trial->estimator, vector_of(trial->table, trial->node),
						   trial->direction, true_distance(trial, trial->node));
	finger_estimate(&trial->estimator, trial->group, values);
	return trial->estimator.base + trial->estimator.unit * values[lane];
}

static double
true_cosine(const Table *table, int node, int first, int second)
{
	float a[WIDTH] = {0};
	float b[WIDTH] = {0};

	true_residual(table, node, first, a);
	true_residual(table, node, second, b);
	return dot(a, b, DIMS);
}

static FingerSplit
split_of(const Table *table, int node, int row)
{
	return finger_split(
		vector_of(table, node)->norm, vector_of(table, row)->norm,
		finger_vector_l2(&table->space, vector_of(table, node), vector_of(table, row)));
}

static void
test_split(void)
{
	Table *table = make_table(300, DIMS, FINGER_IP, FINGER_SINGLE);
	double l2_error = 0;
	double dot_error = 0;

	/* The first node is zero, and the second has a neighbour with no residual. */
	fill_normal(table, 0.5, 1, 0);
	for (int j = 0; j < DIMS; j++)
	{
		row_of(table, 0)[j] = 0;
		row_of(table, 4)[j] = 2 * row_of(table, 3)[j];
	}
	store_rows(table);
	for (int c = 0; c < table->rows; c += 3)
	{
		FingerSplit q = split_of(table, c, c + 1);
		FingerSplit d = split_of(table, c, c + 2);
		double norm = vector_of(table, c)->norm;
		double cross = q.across * d.across * true_cosine(table, c, c + 1, c + 2);
		double l2 = pow(q.along - d.along, 2) + pow(q.across, 2) + pow(d.across, 2) - 2 * cross;
		double product = dot(row_of(table, c + 1), row_of(table, c + 2), DIMS);
		double squares = vector_of(table, c + 1)->square + vector_of(table, c + 2)->square;

		l2_error = worse(l2_error, fabs(l2 - (squares - 2 * product)) / squares);
		dot_error =
			worse(dot_error, fabs((norm + q.along) * (norm + d.along) + cross - product) / squares);
	}
	tap_ok(l2_error < 1e-5, "the decomposition gives the L2 distance: error %.1e", l2_error);
	tap_ok(dot_error < 1e-5, "and the inner product: error %.1e", dot_error);
	free_table(table);
}

/*
 * Errors are measured against the change in the distance when the cosine
 * changes by 1.  With the true cosine, only the edge's bfloat16s are inexact.
 */
static void
test_estimates(const Setting *setting, FingerCode code, FingerBasis basis,
			   FingerPrecision precision)
{
	Table *table = make_table(TRIALS * TRIAL_ROWS, DIMS, setting->metric, precision);
	int rank = code == FINGER_CODE_SIGN ? MAX_RANK : 48;
	FingerTraining training = {basis, rank, rank, 1 << 24, 3};
	FingerModel model = {.space = table->space, .code = code};
	Statistics statistics = {0};
	double exact_error = 0;
	double length_error = 0;
	double error = 0;
	bool sound = true;

	fill_normal(table, setting->offset, setting->scale, 0.4);
	for (int j = 0; j < DIMS; j++)
		table->centre[j] += (float) setting->astray;
	store_rows(table);
	finger_train(&model, &training, &table->sample, &host);
	for (int number = 0; number < TRIALS; number++)
	{
		Trial trial;

		begin_trial(&trial, &model, table, number, setting->goal);
		for (int lane = 0; lane < EDGES; lane++)
		{
			int row = trial.node + 1 + lane;
			const FingerVector *node = vector_of(table, trial.node);
			double truth = true_distance(&trial, row);
			double estimated;
			double exact;
			double reach;

			finger_estimator_tune(&trial.estimator, true, 0);
			estimated = estimate(&trial, lane);
			finger_estimator_tune(&trial.estimator, true, 1);
			sound &= estimate(&trial, lane) < estimated && trial.estimator.reliable;

			trial.estimator.slope = 0;
			trial.estimator.table_noise = trial.estimator.least_noise = 0;
			trial.estimator.offset = true_cosine(table, trial.node, trial.query, row);
			exact = estimate(&trial, lane);
			trial.estimator.offset--;
			reach = estimate(&trial, lane) - exact;

			exact_error = worse(exact_error, fabs((exact - truth) / reach));
			error += fabs((estimated - truth) / reach) / (TRIALS * EDGES);
			tally(&statistics, truth / trial.estimator.unit, estimated / trial.estimator.unit);
			length_error =
				worse(length_error,
					  fabs(finger_edge_length(&table->space, node, trial.group, lane) /
							   finger_link_distance(&table->space, node, vector_of(table, row)) -
						   1));
		}
		sound &= estimate(&trial, EDGES) == INFINITY;
		end_trial(&trial);
	}
	error /= model.calibration.epsilon;
	tap_ok(exact_error < 0.02 && length_error < 0.02,
		   "%s, code %d: the true cosine gives the true distance: %.1e, length %.1e", setting->name,
		   code, exact_error, length_error);
	tap_ok(sound && error < 1.25 &&
			   summarize(&statistics).correlation > fmax(0.8, model.calibration.correlation - 0.05),
		   "and the codes come close: %.2f epsilon, correlation %.3f", error,
		   summarize(&statistics).correlation);
	free_model(&model);
	free_table(table);
}

/* The query, the node and the neighbours are each zero, equal, opposite or extreme. */
static void
test_degenerate(FingerMetric metric, FingerGoal goal, FingerCode code)
{
	static const float multiples[] = {0, 1, -1, 1e-44F, 1e-20F, 1e20F, 3e38F, -3e38F};
	const int n = COUNT(multiples);
	Table *table = make_table(n * n * TRIAL_ROWS, DIMS, metric, FINGER_INT16);
	FingerModel model = random_model(&table->space, code, 64, 1);
	int faults = 0;

	for (int i = 0; i < table->rows; i++)
	{
		int number = i / TRIAL_ROWS;
		int position = i % TRIAL_ROWS;
		int choice = position == 0 ? number / n : (position == 1 ? number : position) % n;

		for (int j = 0; j < DIMS; j++)
			row_of(table, i)[j] = multiples[choice] * (float) (position < 2 + n ? 1 : uniform());
	}
	store_rows(table);
	for (int number = 0; number < n * n; number++)
	{
		Trial trial;

		begin_trial(&trial, &model, table, number, goal);
		finger_estimator_tune(&trial.estimator, true, 0.5);
		for (int lane = 0; lane < EDGES; lane++)
			faults += !isfinite(estimate(&trial, lane));
		end_trial(&trial);
	}
	tap_ok(faults == 0, "metric %d, goal %d, code %d: %d degenerate estimates are not finite",
		   metric, goal, code, faults);
	free_model(&model);
	free_table(table);
}

int
main(void)
{
	finger_kernel_use(NULL);
	test_split();
	for (FingerCode code = FINGER_CODE_SIGN; code <= FINGER_CODE_INT8; code++)
	{
		for (int i = 0; i < COUNT(settings); i++)
			test_estimates(&settings[i], code, i % 2 ? FINGER_BASIS_RANDOM : FINGER_BASIS_SVD,
						   i % 3 == 2 ? FINGER_SINGLE : FINGER_INT16);
		test_degenerate(FINGER_L2, FINGER_GOAL_QUERY, code);
		test_degenerate(FINGER_IP, FINGER_GOAL_QUERY, code);
		test_degenerate(FINGER_IP, FINGER_GOAL_LINK, code);
	}
	return tap_done();
}
