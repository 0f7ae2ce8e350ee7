/*
 * best.h
 *	  The rows from which the rest of a plan can make the first rows of its result.
 */
#ifndef FINGER_BEST_H
#define FINGER_BEST_H

#include "executor/executor.h"

#include "exec/lead.h"
#include "exec/private.h"

/* The same for all loops of a limit node. */
typedef struct FingerRules
{
	int flags;              /* FINGER_LIMIT_... */
	const FingerLead *lead; /* for the rows that come first */
	TupleDesc descriptor;   /* of the rows, whose last column is the distance */
	ExprContext *context;
	ExprState *tied; /* see FINGER_LIMIT_TIED; may be NULL */
	List *groups;    /* ExprStates */
	List *sets;      /* SetExprStates */
} FingerRules;

/* Must the search go on until a row has a worse score than the last result? */
static inline bool
finger_rules_look_for_ties(const FingerRules *rules)
{
	return rules->tied && rules->flags & FINGER_LIMIT_TIES;
}

typedef struct FingerBest FingerBest;

/* Is this many more than memory can keep count of? */
extern bool finger_best_keeps_all(int64 wanted);

/* Start to gather the rows of this many results, in a child of the current memory context. */
extern FingerBest *finger_best_begin(const FingerRules *rules, int64 wanted);

extern double finger_best_sortkey(TupleTableSlot *row);

/* Rows may come in any order. */
extern void finger_best_add(FingerBest *best, TupleTableSlot *row);

/* Has a row come whose group cannot be ranked without all of its rows? */
extern bool finger_best_is_spoilt(const FingerBest *best);

/* How many results the rows so far make, up to the number wanted. */
extern int64 finger_best_found(const FingerBest *best);

/* A further row is of no use if its sortkey is higher, unless it is one that comes first. */
extern double finger_best_bound(const FingerBest *best);

/* The rows by ascending distance, into a slot for minimal tuples.  No row may be added then. */
extern bool finger_best_next(FingerBest *best, TupleTableSlot *slot);

/* Accepts NULL. */
extern void finger_best_end(FingerBest *best);

#endif /* FINGER_BEST_H */
