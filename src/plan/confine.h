/*
 * confine.h
 *	  What confines a key column to some values, where no index condition does.
 */
#ifndef FINGER_CONFINE_H
#define FINGER_CONFINE_H

#include "nodes/pathnodes.h"

/*
 * A condition that each row meets if it meets the table's own, or NULL.  It is made of AND,
 * OR, conditions without Vars, and =, = ANY, IN (SELECT) or IS NULL with the column on the left.
 */
extern Expr *finger_confinement(PlannerInfo *root, const IndexOptInfo *info, int number);

/* How many values such a condition is likely to leave. */
extern double finger_confined_values(PlannerInfo *root, Node *node);

/* Each row that survives the level's joins has in a key column a value from another relation. */
typedef struct FingerKeyJoin
{
	int column;
	Oid operator; /* with the key on its left */
	Var *other;
	double rows; /* that the other relation is likely to keep */
} FingerKeyJoin;

/* NULL if there is none, or the other relation is large. */
extern FingerKeyJoin *finger_key_join(PlannerInfo *root, const IndexOptInfo *info, int number);

/* The best path that gives those values alone, once all joins have theirs.  May be NULL. */
extern Path *finger_key_join_path(PlannerInfo *root, const Path *scan, const FingerKeyJoin *join);

#endif /* FINGER_CONFINE_H */
