/*
 * progress.c
 *	  What pg_stat_progress_create_index shows of a build.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "pgstat.h"

#include "construct/progress.h"
#include "storage/testpoint.h"

char *
finger_phase_name(int64 phase)
{
	static char *const names[FINGER_PHASES] = {
		[PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE] = "initializing",
		[FINGER_PHASE_SCAN] = "scanning table",
		[FINGER_PHASE_DIVIDE] = "dividing rows",
		[FINGER_PHASE_LOAD] = "loading vectors",
		[FINGER_PHASE_LINK] = "linking graph",
		[FINGER_PHASE_SHELVE] = "storing part",
		[FINGER_PHASE_TRAIN] = "training basis",
		[FINGER_PHASE_PROJECT] = "projecting vectors",
		[FINGER_PHASE_ENCODE] = "encoding edges",
		[FINGER_PHASE_JOIN] = "joining parts",
		[FINGER_PHASE_WRITE] = "writing pages",
		[FINGER_PHASE_MEASURE] = "measuring recall",
	};

	return phase >= 0 && phase < FINGER_PHASES ? names[phase] : NULL;
}

void
finger_report_phase(FingerPhase phase, int64 total, int64 done)
{
	const int params[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_TOTAL,
						  PROGRESS_CREATEIDX_TUPLES_DONE};
	const int64 values[] = {phase, total, done};

	pgstat_progress_update_multi_param(lengthof(params), params, values);
	ereport(DEBUG1, (errmsg_internal("finger build: %s", finger_phase_name(phase))));
	FINGER_TEST_POINT(finger_phase_name(phase));
}

FingerStep
finger_progress_step(FingerProgress *progress, FingerPhase phase, int64 tuples)
{
	FingerStep step = {progress->done[phase], tuples};

	progress->done[phase] += tuples;
	if (progress->phase != phase)
		finger_report_phase(phase, Max(progress->total[phase], progress->done[phase]), step.done);
	progress->phase = phase;
	return step;
}
