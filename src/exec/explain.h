/*
 * explain.h
 *	  What EXPLAIN shows of the scan node.
 */
#ifndef FINGER_EXPLAIN_H
#define FINGER_EXPLAIN_H

#include "commands/explain.h"
#include "nodes/execnodes.h"

/* The ExplainCustomScan callback. */
extern void finger_explain_node(CustomScanState *css, List *ancestors, ExplainState *es);

#endif /* FINGER_EXPLAIN_H */
