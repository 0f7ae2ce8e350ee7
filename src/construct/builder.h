/*
 * builder.h
 *	  The phases of a build.
 */
#ifndef FINGER_BUILDER_H
#define FINGER_BUILDER_H

#include "construct/parameters.h"
#include "construct/spool.h"

/* As pg_stat_progress_create_index shows them; 1 is PostgreSQL's "initializing". */
typedef enum FingerPhase
{
	FINGER_PHASE_SCAN = 2,
	FINGER_PHASE_LOAD,
	FINGER_PHASE_LINK,
	FINGER_PHASE_TRAIN,
	FINGER_PHASE_PROJECT,
	FINGER_PHASE_ENCODE,
	FINGER_PHASE_LOG,
} FingerPhase;

/* The ambuildphasename callback. */
extern char *finger_phase_name(int64 phase);

extern void finger_report_phase(FingerPhase phase, int64 tuples);

/* The memory for the sort of a spool whose rows have keys. */
extern size_t finger_sort_memory(void);

/* Write the model and the graph of a spool that is not empty to an index that has neither. */
extern void finger_build_graph(const FingerFile *file, const FingerParameters *parameters,
							   FingerSpool *spool, int workers);

#endif /* FINGER_BUILDER_H */
