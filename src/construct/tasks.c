/*
 * tasks.c
 *	  The work of a build that processes share.
 */
#include "postgres.h"

#include "construct/cells.h"
#include "construct/divide.h"
#include "construct/encode.h"
#include "construct/guests.h"
#include "construct/load.h"
#include "construct/replies.h"
#include "construct/tasks.h"
#include "construct/write.h"

#define READS 0x01    /* a chunk for each item */
#define WRITES 0x02   /* likewise */
#define SCATTERS 0x04 /* records to the buckets */
#define NODES 0x08    /* the arena holds drafts */
#define MODEL 0x10    /* the index has one */
#define REMADE 0x20   /* and the drafts have its layout */

static const uint8 needs[] = {
	[FINGER_TASK_DIVIDE_BY_KEY] = READS | SCATTERS,
	[FINGER_TASK_DIVIDE_BY_CENTRE] = READS | SCATTERS,
	[FINGER_TASK_LOAD] = NODES | READS,
	[FINGER_TASK_LINK_SEEDS] = NODES,
	[FINGER_TASK_JOIN_CELLS] = NODES,
	[FINGER_TASK_LINK_MEMBERS] = NODES,
	[FINGER_TASK_SHELVE] = NODES | WRITES,
	[FINGER_TASK_SEND_GUESTS] = NODES | SCATTERS,
	[FINGER_TASK_RESTORE] = NODES | MODEL | READS,
	[FINGER_TASK_REMAKE] = NODES | MODEL,
	[FINGER_TASK_ENCODE] = NODES | MODEL | REMADE,
	[FINGER_TASK_RECEIVE_GUESTS] = NODES | MODEL | REMADE | READS | SCATTERS,
	[FINGER_TASK_SAVE_IMAGES] = NODES | MODEL | REMADE | WRITES,
	[FINGER_TASK_LOAD_IMAGES] = NODES | MODEL | REMADE | READS,
	[FINGER_TASK_RECEIVE_REPLIES] = NODES | MODEL | REMADE | READS,
	[FINGER_TASK_WRITE] = NODES | MODEL | REMADE,
};

bool
finger_task_has_chunks(FingerTask task)
{
	return (needs[task] & (READS | WRITES)) != 0;
}

bool
finger_task_has_nodes(FingerTask task)
{
	return (needs[task] & NODES) != 0;
}

void
finger_task_begin(FingerSite *site, FingerTask task, MemoryContext context)
{
	if (needs[task] & MODEL)
		finger_index_open(&site->index, site->rel);
	if (needs[task] & REMADE)
	{
		site->nodes.model = *site->index.model;
		site->nodes.layout = *site->index.layout;
	}
	if (needs[task] & SCATTERS)
	{
		MemoryContext caller = MemoryContextSwitchTo(context);

		site->scatter =
			finger_scatter_begin(site->scratch, site->buckets, site->plan->scatter_memory);
		MemoryContextSwitchTo(caller);
	}
}

void
finger_task_do(FingerSite *site, FingerTask task, uint32 item)
{
	FingerDrafts *nodes = &site->nodes;
	FingerChunk chunk = {0};

	if (finger_task_has_chunks(task))
		chunk = finger_chunk_open(site->scratch, site->plan->run, item, needs[task] & READS);
	switch (task)
	{
		case FINGER_TASK_DIVIDE_BY_KEY:
			finger_divide_by_key(site, &chunk);
			break;
		case FINGER_TASK_DIVIDE_BY_CENTRE:
			finger_divide_by_centre(site, &chunk);
			break;
		case FINGER_TASK_LOAD:
			finger_load_rows(nodes, &chunk);
			break;
		case FINGER_TASK_LINK_SEEDS:
			finger_link_seed(nodes, item);
			break;
		case FINGER_TASK_JOIN_CELLS:
			finger_join_cell(nodes, FINGER_FIRST_NODE + item);
			break;
		case FINGER_TASK_LINK_MEMBERS:
			finger_link_member(nodes, item);
			break;
		case FINGER_TASK_SHELVE:
			finger_sketch_nodes(nodes, &chunk);
			break;
		case FINGER_TASK_SEND_GUESTS:
			finger_send_guest(site, finger_sequence_get(nodes, FINGER_SEQUENCE_SLOTS, item));
			break;
		case FINGER_TASK_RESTORE:
			finger_restore_nodes(nodes, &site->index, &chunk);
			break;
		case FINGER_TASK_REMAKE:
			finger_remake_node(nodes, &site->index, FINGER_FIRST_NODE + item);
			break;
		case FINGER_TASK_ENCODE:
			finger_encode_node(nodes, FINGER_FIRST_NODE + item);
			break;
		case FINGER_TASK_RECEIVE_GUESTS:
			finger_receive_guests(site, &chunk);
			break;
		case FINGER_TASK_SAVE_IMAGES:
			finger_save_images(nodes, &chunk);
			break;
		case FINGER_TASK_LOAD_IMAGES:
			finger_load_images(nodes, &chunk);
			break;
		case FINGER_TASK_RECEIVE_REPLIES:
			finger_receive_replies(nodes, &chunk);
			break;
		case FINGER_TASK_WRITE:
			finger_write_extent(site, item);
			break;
	}
	if (needs[task] & WRITES)
		finger_run_write(site->scratch, chunk.run, chunk.first, chunk.count, chunk.records);
}

void
finger_task_end(FingerSite *site, FingerTask task)
{
	if (needs[task] & SCATTERS)
		finger_scatter_flush(&site->scatter);
}
