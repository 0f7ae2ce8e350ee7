/*
 * settings.h
 *	  The finger.* settings.
 */
#ifndef FINGER_SETTINGS_H
#define FINGER_SETTINGS_H

#include "utils/relcache.h"

#include "graph/search.h"

extern void finger_settings_init(void);

/* The setting if this session has set it, else the index's option, else the setting. */
extern int finger_effective_ef_search(Relation index);

/* Likewise; but 0 if anybody has set an ef_search, which wins. */
extern double finger_effective_recall(Relation index);

extern FingerLookahead finger_current_lookahead(const FingerIndex *index);
extern FingerMethod finger_current_method(void);

/* What the planner may use.  A change of any of these drops the session's cached plans. */
extern bool finger_index_enabled(void);
extern bool finger_rewrites_enabled(void); /* false too if indexes are not enabled */
extern bool finger_scan_node_enabled(void);

/* A run of finger_compare.  It overrides finger.enable_index, and uses no other approximate index.
 */
typedef enum FingerTrial
{
	FINGER_TRIAL_NONE,
	FINGER_TRIAL_INDEX,
	FINGER_TRIAL_EXACT,
} FingerTrial;

/* It lasts until the subtransaction is rolled back, and as a setting it reaches parallel workers.
 */
extern void finger_begin_trial(FingerTrial value);
extern bool finger_in_trial(void);

/* May a cursor with no LIMIT pass over rows, and would it rather have them out of order? */
extern bool finger_cursors_are_approximate(void);
extern bool finger_cursors_take_late_rows(void);

extern const char *finger_mode_name(FingerMode mode);

#endif /* FINGER_SETTINGS_H */
