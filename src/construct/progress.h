/*
 * progress.h
 *	  What pg_stat_progress_create_index shows of a build.
 */
#ifndef FINGER_PROGRESS_H
#define FINGER_PROGRESS_H

/* 1 is PostgreSQL's "initializing".  A build of several parts comes to most phases once for each.
 */
typedef enum FingerPhase
{
	FINGER_PHASE_SCAN = 2,
	FINGER_PHASE_DIVIDE,
	FINGER_PHASE_LOAD,
	FINGER_PHASE_LINK,
	FINGER_PHASE_SHELVE,
	FINGER_PHASE_TRAIN,
	FINGER_PHASE_PROJECT,
	FINGER_PHASE_ENCODE,
	FINGER_PHASE_JOIN,
	FINGER_PHASE_WRITE,
	FINGER_PHASE_MEASURE,
} FingerPhase;

#define FINGER_PHASES (FINGER_PHASE_MEASURE + 1)

/* The ambuildphasename callback. */
extern char *finger_phase_name(int64 phase);

extern void finger_report_phase(FingerPhase phase, int64 total, int64 done);

/* The tuples of a phase that are done before a task, and those that it adds. */
typedef struct FingerStep
{
	int64 done;
	int64 adds;
} FingerStep;

/* The tuples of each phase, over all parts. */
typedef struct FingerProgress
{
	FingerPhase phase;
	int64 total[FINGER_PHASES];
	int64 done[FINGER_PHASES];
} FingerProgress;

/* Go to a phase, or on with it, for a task that does this many of its tuples. */
extern FingerStep finger_progress_step(FingerProgress *progress, FingerPhase phase, int64 tuples);

#endif /* FINGER_PROGRESS_H */
