/*
 * options.h
 *	  Index options.
 */
#ifndef FINGER_OPTIONS_H
#define FINGER_OPTIONS_H

#include "utils/relcache.h"

#include "construct/parameters.h"

#define FINGER_MAX_EF_SEARCH 10000
#define FINGER_MIN_RECALL 0.5

extern void finger_options_init(void);

/* The amoptions callback. */
extern bytea *finger_parse_options(Datum reloptions, bool validate);

/* Raise an error if a new index's options do not suit its operator class. */
extern void finger_check_options(Relation index);

/* The current options.  An index's shape, once it has one, overrides all but ef_construction. */
extern FingerParameters finger_parameters(Relation index);

/* These are 0 if the index does not set them. */
extern int finger_option_ef_search(Relation index);
extern double finger_option_recall(Relation index);

/* The names that users know the values by. */
extern const char *finger_code_name(FingerCode code);
extern const char *finger_basis_name(FingerBasis basis);
extern const char *finger_precision_name(FingerPrecision precision);

#endif /* FINGER_OPTIONS_H */
