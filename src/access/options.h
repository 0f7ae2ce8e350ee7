/*
 * options.h
 *	  Index options and settings.
 */
#ifndef FINGER_OPTIONS_H
#define FINGER_OPTIONS_H

#include "utils/relcache.h"

#include "construct/parameters.h"
#include "graph/search.h"

#define FINGER_MAX_EF_SEARCH 10000

typedef enum FingerOrdering
{
	FINGER_STRICT,
	FINGER_RELAXED,
} FingerOrdering;

extern void finger_options_init(void);

/* The amoptions callback. */
extern bytea *finger_parse_options(Datum reloptions, bool validate);

/* The current options.  An index's shape, once it has one, overrides all but ef_construction. */
extern FingerParameters finger_parameters(Relation index);

/* The setting if this session has set it, else the index's option, else the setting. */
extern int finger_effective_ef_search(Relation index);

extern FingerMethod finger_current_method(void);
extern FingerOrdering finger_current_ordering(void);

/* The names that users know the values by. */
extern const char *finger_mode_name(FingerMode mode);
extern const char *finger_code_name(FingerCode code);
extern const char *finger_basis_name(FingerBasis basis);
extern const char *finger_precision_name(FingerPrecision precision);

#endif /* FINGER_OPTIONS_H */
