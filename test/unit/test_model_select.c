/*
 * test_model_select.c
 *	  Choosing edges, against the plain definition.
 */
#include "model/select.h"
#include "model_fixture.h"

/* Stands in for the projection of a candidate that was marked as kept. */
static const float kept_mark;

#define MAX_CANDIDATES 80

typedef struct Faults
{
	int order;
	int counts;
	int kept;
	int core;
} Faults;

/* Apply the heuristic to the candidates that are not core yet.  Only kept ones hide at first. */
static void
add_layer(const FingerSpace *space, const FingerCandidate *candidates, int count, bool first,
		  bool *core, int *room)
{
	bool hides[MAX_CANDIDATES];

	for (int i = 0; i < count; i++)
	{
		bool fresh = !candidates[i].projection && !core[i] && *room > 0;

		for (int j = 0; j < i && fresh; j++)
			fresh = !hides[j] ||
					finger_link_distance(space, candidates[j].vector, candidates[i].vector) >=
						candidates[i].distance;
		hides[i] = fresh || (first && candidates[i].projection);
		core[i] |= fresh;
		*room -= fresh;
	}
}

/* Row 0 is the node. */
static void
run_trial(const Table *table, Faults *faults)
{
	const FingerSpace *space = &table->space;
	FingerCandidate candidates[MAX_CANDIDATES];
	int count = table->rows - 1;
	int limit = 4 + (int) (36 * uniform());
	int core_limit = 1 + (int) ((limit - 1) * uniform());
	int kept = 0;
	bool core[MAX_CANDIDATES] = {false};
	int room;
	int chosen;

	for (int i = 0; i < count; i++)
	{
		const FingerVector *vector = vector_of(table, i + 1);
		bool keep = kept < 3 && uniform() < 0.05;

		kept += keep;
		candidates[i] = (FingerCandidate){
			.vector = vector,
			.distance = finger_link_distance(space, vector_of(table, 0), vector),
			.id = i + 1,
			.choice = keep ? FINGER_KEPT : FINGER_UNCHOSEN,
			.projection = keep ? &kept_mark : NULL,
		};
	}
	finger_sort_candidates(candidates, count);
	chosen = finger_select(space, candidates, count, core_limit / 2, core_limit, limit);
	faults->counts += chosen != (count < limit ? count : limit);

	room = core_limit - kept;
	add_layer(space, candidates, count, true, core, &room);
	for (int layer = 0; layer < core_limit && core_limit - room < core_limit / 2; layer++)
		add_layer(space, candidates, count, false, core, &room);
	for (int i = 0; i < count; i++)
	{
		const FingerCandidate *candidate = &candidates[i];

		faults->order += candidate->vector != vector_of(table, candidate->id) ||
						 (i > 0 && candidates[i - 1].distance > candidate->distance);
		faults->kept += (candidate->projection != NULL) != (candidate->choice == FINGER_KEPT);
		faults->core += core[i] != (candidate->choice == FINGER_CORE);
		chosen -= candidate->choice != FINGER_UNCHOSEN;
	}
	faults->counts += chosen != 0;
}

static void
test_metric(FingerMetric metric)
{
	Faults faults = {0};

	for (int trial = 0; trial < 400; trial++)
	{
		Table *table =
			make_table(1 + trial % (MAX_CANDIDATES + 1), 2 + trial % 30, metric, FINGER_INT16);

		fill_normal(table, 0, pow(10, 60 * uniform() - 30), 0);
		run_trial(table, &faults);
		free_table(table);
	}
	tap_ok(faults.order == 0, "metric %d: candidates are sorted", metric);
	tap_ok(faults.counts == 0, "the list is filled to its limit, and no further");
	tap_ok(faults.kept == 0, "kept edges stay");
	tap_ok(faults.core == 0, "the core edges are those that no nearer one hides");
}

/* Around a node in the plane: a tight cluster on one side, and one far point on the other. */
static void
test_cluster(void)
{
	Table *table = make_table(21, 2, FINGER_L2, FINGER_SINGLE);
	FingerCandidate candidates[20];

	for (int i = 1; i <= 20; i++)
		row_of(table, i)[0] = i < 20 ? 1 + 0.01F * (float) i : -50;
	store_rows(table);
	for (int i = 0; i < 20; i++)
		candidates[i] = (FingerCandidate){.vector = vector_of(table, i + 1),
										  .distance = vector_of(table, i + 1)->square};
	finger_select(&table->space, candidates, 20, 2, 4, 4);
	tap_ok(candidates[0].choice == FINGER_CORE && candidates[19].choice == FINGER_CORE &&
			   candidates[1].choice == FINGER_FILL,
		   "a cluster gets one core edge, and does not crowd out a far point");
	free_table(table);
}

/* The node and the candidates lie on axes of their own, but for one candidate at the origin. */
static void
test_central_row(void)
{
	Table *table = make_table(41, 40, FINGER_L2, FINGER_SINGLE);
	FingerCandidate candidates[40];
	int core = 0;

	for (int i = 0; i < 40; i++)
		row_of(table, i)[i] = 1;
	store_rows(table);
	for (int i = 0; i < 40; i++)
		candidates[i] =
			(FingerCandidate){.vector = vector_of(table, i + 1),
							  .distance = finger_link_distance(&table->space, vector_of(table, 0),
															   vector_of(table, i + 1))};
	finger_sort_candidates(candidates, 40);
	finger_select(&table->space, candidates, 40, 8, 16, 32);
	for (int i = 0; i < 40; i++)
		core += candidates[i].choice == FINGER_CORE;
	tap_ok(core == 16, "a row that is nearest to all others leaves a node %d core edges", core);
	free_table(table);
}

int
main(void)
{
	finger_kernel_use(NULL);
	for (FingerMetric metric = FINGER_L2; metric <= FINGER_COSINE; metric++)
		test_metric(metric);
	test_cluster();
	test_central_row();
	return tap_done();
}
