/*
 * expression.h
 *	  Recognizing the distance in a query's expressions.
 */
#ifndef FINGER_EXPRESSION_H
#define FINGER_EXPRESSION_H

#include "nodes/primnodes.h"

/* Can this be evaluated once, when the scan starts? */
extern bool finger_is_fixed(Node *node);

/*
 * If a node applies the operator of "distance" to the same indexed value and to
 * something fixed, either way round, return the latter.  In "distance" itself the
 * indexed value is on the left.
 */
extern Expr *finger_distance_operand(Node *node, const OpExpr *distance);

/* Is there such a node in the tree? */
extern bool finger_mentions_distance(Node *tree, const OpExpr *distance);

/* A copy of a tree with something else wherever it has exactly this distance. */
extern Node *finger_replace_distance(Node *tree, const OpExpr *distance, Node *replacement,
									 bool *replaced);

#endif /* FINGER_EXPRESSION_H */
