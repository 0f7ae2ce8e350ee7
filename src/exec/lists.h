/*
 * lists.h
 *	  Filters that compare a row's value with a list that is known only when the query runs.
 */
#ifndef FINGER_LISTS_H
#define FINGER_LISTS_H

#include "nodes/execnodes.h"

typedef struct FingerTest FingerTest;

/* Would PostgreSQL go through a list that may be long, for each row that meets these quals? */
extern bool finger_has_list(List *quals);

/* The quals, with such lists looked up by hash. */
extern FingerTest *finger_test_compile(List *quals, PlanState *parent);

/* As ExecQual. */
extern bool finger_test_passes(FingerTest *test, ExprContext *context);

/* Forget the values of the lists. */
extern void finger_test_reset(FingerTest *test);

#endif /* FINGER_LISTS_H */
