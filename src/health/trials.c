/*
 * trials.c
 *	  Searching for an index's own nodes, and counting what is found when.
 *
 * A node's vector serves as a query, with the node left out of the graph.  Its
 * search is widened step by step until the nearest nodes have long stopped
 * changing, and then goes on from the node's own neighbours, in case it was stuck
 * somewhere else.  What it has by then is taken for the truth, and the step at
 * which each of those was found gives the recall at every window.
 *
 * Nodes are read in much the same order whatever ends a search.  So the same trial also
 * shows what a search would have read and found had it stopped at each *grade* of sureness.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "compat.h"
#include "graph/descent.h"
#include "health/trials.h"

/*
 * For each limit, a search by sureness is given this many times the reads of the window that it
 * stands for.  It needs fewer for rows as queries, and the rest is for queries that are unlike
 * them.  The first curve is of three rows, and the last has windows narrower than a scan's can be.
 */
static const double reads_allowed[FINGER_CURVE_LIMITS] = {1.15, 1.17, 1.3};

/*
 * Where a few hard rows need a wide window, its reads are more than any query needs.  So a stop
 * is high enough once it leaves this part of the window's misses.
 */
#define LEAST_MISS_SHARE 0.25

/* A grade that fewer of the trials have come to is not known. */
#define KNOWN_SHARE 0.8

#define GRADES 128
#define GRADES_PER_UNIT 4
#define LEAST_SURENESS (-16)

/* The least windows that are taken for the truth, and how far they must be past the last find. */
#define SHALLOW_WINDOW 128
#define DEEP_WINDOW 362
#define SHALLOW_CALM 4
#define DEEP_CALM 2

/* The share of the samples whose distance counts as usual. */
#define USUAL_SHARE 0.8

#define SEARCH_MEMORY ((size_t) 4 * 1024 * 1024)

/* What the searches for one limit did before each step, or each grade. */
typedef struct Progress
{
	double reads[GRADES + 1];
	double found[GRADES + 1]; /* since the one before */
	double wanted;
} Progress;

struct FingerTrials
{
	Progress steps[FINGER_CURVE_LIMITS];
	Progress grades[FINGER_CURVE_LIMITS];
	int trials[FINGER_CURVE_LIMITS];
	int reached[FINGER_CURVE_LIMITS][GRADES];
	int nsigns;
	float spreads[FINGER_MOST_TRIALS];
	float log_distances[FINGER_MOST_TRIALS];
	double usual; /* as in FingerQuestion, by the trials so far */
};

/* One sample's search. */
typedef struct Trial
{
	FingerTrials *tally;
	FingerSearch search;
	FingerId hidden;
	int limits;
	int step;
	int last_find;

	/* For each limit: negated distances, with the step and the grade that they came before. */
	FingerHeap nearest[FINGER_CURVE_LIMITS];
	int grade[FINGER_CURVE_LIMITS]; /* the least that has not been reached */
} Trial;

static double
grade_sureness(double grade)
{
	return LEAST_SURENESS + grade / GRADES_PER_UNIT;
}

/* Count the grades at which a search would have stopped before the present read. */
static void
note_sureness(Trial *trial, int limit, double least_estimate)
{
	FingerTrials *tally = trial->tally;
	const FingerHeap *nearest = &trial->nearest[limit];
	double sureness;

	if (nearest->count < (size_t) finger_curve_neighbours(limit))
		return;
	sureness = finger_sureness(&trial->search.doubt, (FingerQuestion){limit == 0, tally->usual},
							   least_estimate + nearest->items[0].key);
	for (int *grade = &trial->grade[limit]; *grade < GRADES && grade_sureness(*grade) <= sureness;
		 ++*grade)
	{
		tally->grades[limit].reads[*grade] += (double) trial->search.reads;
		tally->reached[limit][*grade]++;
	}
}

static bool
note_node(void *arg, const FingerSlot *slot, double distance)
{
	Trial *trial = arg;
	bool counts = trial->step < FINGER_CURVE_STEPS;
	double least_estimate = finger_search_least_estimate(&trial->search);

	if (slot->self == trial->hidden)
		return false;
	for (int limit = 0; limit < trial->limits; limit++)
	{
		FingerHeap *nearest = &trial->nearest[limit];
		FingerItem item;

		if (counts)
			note_sureness(trial, limit, least_estimate);
		item = (FingerItem){-distance, trial->step, counts ? trial->grade[limit] : GRADES};

		/* Of several equal nodes the first will do. */
		if (nearest->count < (size_t) finger_curve_neighbours(limit))
			finger_heap_push(nearest, item);
		else if (item.key > nearest->items[0].key)
			finger_heap_replace_top(nearest, item);
		else
			continue;
		trial->last_find = trial->step;
	}
	return true;
}

static int
compare_floats(const void *a, const void *b)
{
	return (*(const float *) a > *(const float *) b) - (*(const float *) a < *(const float *) b);
}

static float
quantile(float *values, int count, double share)
{
	qsort(values, count, sizeof(float), compare_floats);
	return values[(int) (count * share)];
}

static void
count_signs(FingerTrials *tally, const FingerDoubt *doubt, bool lengths)
{
	FingerSigns signs = finger_doubt_signs(doubt);
	int count = ++tally->nsigns;

	tally->spreads[count - 1] = signs.spread;
	tally->log_distances[count - 1] = signs.log_distance;
	if (lengths && count >= FINGER_CLOSEST && (count & (count - 1)) == 0)
		tally->usual = exp((double) quantile(tally->log_distances, count, USUAL_SHARE));
}

/*
 * The nearest row alone would need many more samples for its curve, so the next two count too,
 * which are a little harder.  Sureness of the nearest says nothing of those.
 */
static void
count_finds(Trial *trial, int limit)
{
	FingerHeap *nearest = &trial->nearest[limit];
	Progress *steps = &trial->tally->steps[limit];
	Progress *grades = &trial->tally->grades[limit];

	trial->tally->trials[limit]++;
	while (nearest->count > 0)
	{
		FingerItem item = finger_heap_pop(nearest);

		steps->wanted++;
		steps->found[item.value]++;
		if (nearest->count >= (size_t) finger_curve_limit(limit))
			continue;
		grades->wanted++;
		grades->found[item.tag]++;
	}
}

/* Search up to each window.  Those that the trial does not come to count the reads that it made. */
static void
run_steps(Trial *trial, bool deep)
{
	FingerTrials *tally = trial->tally;
	FingerSearch *search = &trial->search;
	bool calm = false;

	finger_search_descend(search, 0, finger_curve_window(0));
	for (; trial->step < FINGER_CURVE_STEPS; trial->step++)
	{
		int window = finger_curve_window(trial->step);

		if (!calm)
		{
			finger_vacuum_delay_point();
			finger_search_widen(search, window);
			finger_search_run(search);
			calm =
				window >= (deep ? DEEP_WINDOW : SHALLOW_WINDOW) &&
				window >= (deep ? DEEP_CALM : SHALLOW_CALM) * finger_curve_window(trial->last_find);
		}
		for (int limit = 0; limit < trial->limits; limit++)
			tally->steps[limit].reads[trial->step] += (double) search->reads;
	}
	for (int limit = 0; limit < trial->limits; limit++)
		for (int grade = trial->grade[limit]; grade < GRADES; grade++)
			tally->grades[limit].reads[grade] += (double) search->reads;
}

FingerTrials *
finger_trials_begin(void)
{
	return palloc0(sizeof(FingerTrials));
}

double
finger_trials_run(FingerTrials *tally, FingerIndex *index, FingerId id, FingerKey key, bool deep)
{
	const FingerSpace *space = &index->model->space;
	FingerSlot *node = finger_slot_alloc(index);
	Trial trial = {.tally = tally, .hidden = id, .limits = FINGER_CURVE_LIMITS - !deep};
	FingerSearch *search = &trial.search;
	FingerGraph graph;
	FingerPoint point;

	finger_slot_read(index, id, node);
	finger_graph_open(&graph, index, key);
	if (!finger_is_live_node(&graph, node, 0))
		return 0;
	finger_point_attach(space, &point, palloc(2 * sizeof(float) * space->width));
	finger_point_load(space, &point, finger_slot_vector(index->layout, node));

	finger_search_init(search, &graph, &point, FINGER_GOAL_QUERY, FINGER_DEFAULT_METHOD);
	search->visitor = note_node;
	search->visitor_arg = &trial;
	search->memory_limit = SEARCH_MEMORY;
	search->trims = true;
	search->doubts = true;
	search->margin_shrinks = false;
	run_steps(&trial, deep);

	for (int edge = 0; edge < index->layout->degree; edge++)
		finger_search_seed(search, finger_edge_target(index->layout, node, edge));
	finger_search_run(search);
	for (int limit = 0; limit < trial.limits; limit++)
		count_finds(&trial, limit);
	if (search->doubt.found == FINGER_CLOSEST)
		count_signs(tally, &search->doubt, finger_traits(space->metric)->is_length);
	return (double) search->reads;
}

/* Turn what was found at each point into the recall by then. */
static void
accumulate(Progress *progress)
{
	double found = 0;

	for (int i = 0; i <= GRADES; i++)
	{
		found += progress->found[i];
		progress->found[i] = found / progress->wanted;
	}
}

/* Where among the grades some rising values come to this one, or GRADES if they do not. */
static double
grade_for(const double *values, double value)
{
	int grade = 0;

	while (grade < GRADES && values[grade] < value)
		grade++;
	if (grade == 0 || grade == GRADES)
		return grade;
	return grade - (values[grade] - value) / (values[grade] - values[grade - 1]);
}

/* The sureness that takes the reads that a window allows, and finds no less than the window. */
static int16
stop_for(const FingerTrials *tally, int limit, int step)
{
	const Progress *steps = &tally->steps[limit];
	const Progress *grades = &tally->grades[limit];
	double grade = grade_for(grades->reads, reads_allowed[limit] * steps->reads[step]);

	/* The nearest rows are too few to judge their recall by. */
	if (limit > 0)
	{
		double unreached = 1 - grades->found[GRADES - 1];
		double misses = Max(1 - steps->found[step] - unreached, 0);

		if (misses > 0)
			grade = Min(grade, grade_for(grades->found, 1 - unreached - misses * LEAST_MISS_SHARE));
		grade = Max(grade, grade_for(grades->found, steps->found[step]));
	}
	if (grade >= GRADES || tally->reached[limit][(int) grade] < KNOWN_SHARE * tally->trials[limit])
		return FINGER_NO_STOP;
	return (int16) (grade_sureness(grade) * FINGER_STOP_UNIT);
}

bool
finger_trials_finish(FingerTrials *tally, int least_trials, FingerCurve *curve, FingerStops *stops)
{
	if (tally->nsigns < least_trials || tally->steps[FINGER_CURVE_LIMITS - 1].wanted == 0)
		return false;
	curve->usual = (FingerSigns){quantile(tally->spreads, tally->nsigns, 0.5),
								 quantile(tally->log_distances, tally->nsigns, USUAL_SHARE)};
	curve->widening = 1;
	stops->slots = curve->slots;
	for (int limit = 0; limit < FINGER_CURVE_LIMITS; limit++)
	{
		accumulate(&tally->steps[limit]);
		accumulate(&tally->grades[limit]);
		for (int step = 0; step < FINGER_CURVE_STEPS; step++)
		{
			curve->recall[limit][step] = (uint16) (PG_UINT16_MAX * tally->steps[limit].found[step]);
			stops->sureness[limit][step] = stop_for(tally, limit, step);
		}
	}
	return true;
}
