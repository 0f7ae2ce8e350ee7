/*
 * subplans.h
 *	  Running copies of expressions whose subplans other copies share.
 *
 * Each compiled copy of a hashed subplan has its own hash table.  But all copies share
 * the plan that fills those tables, and with that plan its chgParam, the one mark that
 * says that a table is stale.  The first copy to run clears the mark for all.
 *
 * The scan nodes of a table's partitions run in turns, and so do the children of a limit
 * node.  Each therefore has marks of its own, which it swaps in while it runs.  Within a
 * scan node only the filter and the output go by those.  Its other copies, in the scan
 * keys and in the exact plan, run between a borrow and a return.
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

/* The plans of the hashed subplans that have parameters, of a node and of all below it. */
extern List *finger_subplans_under(PlanState *node);

/* Marks that make the tables of such plans stale, in place of others, which are freed. */
extern List *finger_subplans_stale_marks(List *plans, List *marks);

/* Exchange the marks of the plans with those in the list. */
extern void finger_subplans_swap(List *plans, List *marks);

#endif /* FINGER_SUBPLANS_H */
