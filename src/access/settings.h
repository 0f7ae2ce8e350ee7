/*
 * settings.h
 *	  The finger.* settings.
 */
#ifndef FINGER_SETTINGS_H
#define FINGER_SETTINGS_H

#include "utils/relcache.h"

#include "graph/search.h"

typedef enum FingerOrdering
{
	FINGER_STRICT,
	FINGER_RELAXED,
} FingerOrdering;

extern void finger_settings_init(void);

/* The setting if this session has set it, else the index's option, else the setting. */
extern int finger_effective_ef_search(Relation index);

extern FingerLookahead finger_current_lookahead(const FingerIndex *index);
extern FingerMethod finger_current_method(void);
extern FingerOrdering finger_current_ordering(void);

extern const char *finger_mode_name(FingerMode mode);

#endif /* FINGER_SETTINGS_H */
