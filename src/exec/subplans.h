/*
 * subplans.h
 *	  Running copies of expressions whose subplans other copies share.
 *
 * Each compiled copy of a hashed subplan has its own hash table.  But all copies share
 * the plan that fills those tables, and with that plan its chgParam, the one mark that
 * says that a table is stale.  The first copy to run clears the mark for all.
 *
 * So only the node's filter and output go by the mark.  The node's other copies, those
 * in the scan keys and in the exact plan, run between a borrow and a return.
 */
#ifndef FINGER_SUBPLANS_H
#define FINGER_SUBPLANS_H

#include "nodes/execnodes.h"

/*
 * Make the hash tables of all copies of a node's subplans stale, if their rows depend
 * on any parameter.  Returns the marks as they were.
 */
extern List *finger_subplans_borrow(const PlanState *node);

/* Put the marks back, and free their list. */
extern void finger_subplans_return(const PlanState *node, List *marks);

#endif /* FINGER_SUBPLANS_H */
