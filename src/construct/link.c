/*
 * link.c
 *	  Taking the rows of a build through the linker.
 */
#include "postgres.h"

#include "construct/link.h"
#include "graph/backlink.h"

/* The window in which a row's cell is looked for, and the reads that this may take. */
#define CELL_WINDOW 6
#define CELL_READS 41

/* A copy of a vector takes up to twice its size. */
size_t
finger_linking_memory(const FingerDraftsPlan *plan)
{
	if (plan->nodes.lines == plan->nodes.count)
		return 0;
	return 2 * finger_vector_size(&plan->space) * FINGER_LINK_CANDIDATES *
		   finger_link_window(plan->ef_construction, plan->degree);
}

/* Set up "graph" as that of a row, and return a linker for the row. */
static FingerLinker *
begin_row(FingerDrafts *nodes, FingerId id, FingerGraph *graph)
{
	const FingerDraft *row = finger_draft_read(nodes, id);
	FingerLinker *linker;

	*graph = finger_draft_graph(nodes, row->graph);
	linker = finger_linker_for_node(graph, finger_draft_slot(row), nodes->plan->ef_construction);
	finger_draft_end_read(nodes, id);
	return linker;
}

/* Find the candidates of a row whose descent was made when it was given its cell. */
static void
search_from_cell(FingerLinker *linker, FingerId start)
{
	FingerSearch *search = &linker->search;

	finger_search_start(search, 0, linker->window);
	finger_search_seed(search, start);
	finger_search_run(search);
	finger_linker_gather(linker, FINGER_NO_ID, linker->window);
}

/* Link a node to the best of the candidates, and those to the node. */
static void
connect_node(FingerDrafts *nodes, FingerLinker *linker, FingerId id)
{
	FingerDraft *draft;

	finger_linker_choose(linker, NULL);
	draft = finger_draft_write(nodes, id);
	draft->linked = true;
	finger_projection_store(&nodes->model, linker->end.projection,
							finger_draft_projection(nodes, draft));
	finger_linker_add_edges(linker, finger_draft_slot(draft));
	finger_draft_end_write(nodes, id);
	finger_link_back(linker, id, true);
}

void
finger_link_row(FingerDrafts *nodes, FingerId id)
{
	FingerDraft row = finger_draft_get(nodes, id);
	int degree = nodes->plan->degree;
	uint32 number = id - row.graph.first;
	FingerLinker *linker;
	FingerGraph graph;

	if (row.linked || row.original != FINGER_NO_ID)
		return;
	linker = begin_row(nodes, id, &graph);
	if (row.cell == FINGER_NO_ID)
		finger_linker_search(linker, FINGER_NO_ID, false, linker->window);
	else
		search_from_cell(linker, row.cell - row.graph.rows);
	if (nodes->plan->part.level == 0 && finger_linker_has_copy(linker))
	{
		finger_draft_write(nodes, id)->original = linker->candidates[0].id;
		finger_draft_end_write(nodes, id);
		return;
	}

	/* From the bottom up, so that a descent never comes to a node without edges. */
	connect_node(nodes, linker, id);
	while (linker->level < finger_row_level(degree, row.graph.rows, number))
	{
		linker->level++;
		finger_linker_search(linker, FINGER_NO_ID, false, linker->window);
		connect_node(nodes, linker, finger_graph_node(degree, row.graph, linker->level, number));
	}
}

FingerId
finger_nearest_on_level(FingerDrafts *nodes, FingerId id, int level)
{
	FingerGraph graph;
	FingerSearch *search = &begin_row(nodes, id, &graph)->search;
	FingerItem nearest = {0};

	search->level_budget = (int64) FINGER_READ_COST * CELL_READS;
	finger_search_descend(search, level, CELL_WINDOW);
	finger_search_run(search);
	while (search->near.count > 0)
		nearest = finger_heap_pop(&search->near);
	return nearest.value;
}
