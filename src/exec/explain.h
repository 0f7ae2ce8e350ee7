/*
 * explain.h
 *	  What EXPLAIN shows of the scan node and the limit node.
 */
#ifndef FINGER_EXPLAIN_H
#define FINGER_EXPLAIN_H

#include "commands/explain.h"
#include "nodes/execnodes.h"

#include "compat.h"

/* The ExplainCustomScan callbacks. */
extern void finger_explain_node(CustomScanState *css, List *ancestors, ExplainState *es);
extern void finger_explain_limit(CustomScanState *css, List *ancestors, ExplainState *es);

#endif /* FINGER_EXPLAIN_H */
