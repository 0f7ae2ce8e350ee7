/*
 * expression.c
 *	  Recognizing the distance in a query's expressions.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "exec/expression.h"

typedef struct Replacement
{
	const OpExpr *distance;
	Node *node;
	bool done;
} Replacement;

bool
finger_is_fixed(Node *node)
{
	return !contain_var_clause(node) && !contain_volatile_functions(node) &&
		   !contain_subplans(node);
}

Expr *
finger_distance_operand(Node *node, const OpExpr *distance)
{
	const OpExpr *op = (OpExpr *) node;
	Node *value = linitial(distance->args);
	Node *other = NULL;

	if (!IsA(node, OpExpr) || list_length(op->args) != 2)
		return NULL;
	if (op->opno == distance->opno && equal(linitial(op->args), value))
		other = lsecond(op->args);
	else if (equal(lsecond(op->args), value) && op->opno == get_commutator(distance->opno))
		other = linitial(op->args);
	return other && (equal(other, lsecond(distance->args)) || finger_is_fixed(other))
			   ? (Expr *) other
			   : NULL;
}

static bool
mentions_distance(Node *node, void *distance)
{
	return node && (finger_distance_operand(node, distance) ||
					expression_tree_walker(node, mentions_distance, distance));
}

bool
finger_mentions_distance(Node *tree, const OpExpr *distance)
{
	return mentions_distance(tree, (void *) distance);
}

static Node *
replace_distance(Node *node, void *arg)
{
	Replacement *replacement = arg;
	const OpExpr *distance = replacement->distance;

	if (!node)
		return NULL;
	if (!equal(finger_distance_operand(node, distance), lsecond(distance->args)))
		return expression_tree_mutator(node, replace_distance, arg);
	replacement->done = true;
	return replacement->node;
}

Node *
finger_replace_distance(Node *tree, const OpExpr *distance, Node *replacement, bool *replaced)
{
	Replacement state = {distance, replacement, false};
	Node *result = replace_distance(tree, &state);

	*replaced = state.done;
	return result;
}
