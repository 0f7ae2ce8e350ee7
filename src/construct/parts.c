/*
 * parts.c
 *	  Cutting the rows of a build into parts that fit in memory, and linking each.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "construct/cells.h"
#include "construct/centres.h"
#include "construct/encode.h"
#include "construct/guests.h"
#include "construct/load.h"
#include "construct/parts.h"
#include "construct/placement.h"
#include "construct/training.h"

/* In place of the number of a piece. */
#define WHOLE (-1)

/* The rows of some consecutive keys. */
typedef struct Batch
{
	FingerRun rows;
	FingerKey key;  /* the first */
	FingerRun keys; /* needed only if there are several */
	uint64 nodes;
} Batch;

static uint64
nodes_for(int degree, uint64 rows)
{
	return rows > FINGER_MAX_NODES ? rows : finger_graph_nodes(degree, (uint32) rows);
}

uint64
finger_count_nodes(FingerSpool *spool, int degree)
{
	FingerChunk keys = finger_chunk_open(&spool->scratch, spool->keys, 0, true);
	uint64 count = 0;

	for (uint64 i = 0; i < spool->keys.count; i++)
		count += nodes_for(degree,
						   ((FingerKeyRows *) finger_chunk_seek(&spool->scratch, &keys, i))->rows);
	pfree(keys.records);
	return count;
}

void
finger_run_on_chunks(FingerParts *parts, FingerTask task, FingerPhase phase, FingerRun run)
{
	parts->workers.site.plan->run = run;
	finger_run_task(parts, task, finger_run_chunks(run), phase, (int64) run.count);
}

void
finger_part_open(FingerParts *parts, FingerOutline outline)
{
	FingerSite *site = &parts->workers.site;

	site->plan->drafts.part = outline;
	finger_drafts_fit(&site->plan->drafts, site->plan->arena_size);
	Assert(finger_drafts_memory(&site->plan->drafts) <= site->plan->arena_size);
	finger_drafts_create(&site->nodes, site->arena, parts->workers.count > 0);
}

/* Returns how many rows the task of linking seeds covers. */
static uint32
outline_graphs(FingerSite *site, const Batch *batch)
{
	int degree = site->plan->drafts.degree;
	FingerChunk keys = finger_chunk_open(site->scratch, batch->keys, 0, true);
	FingerIdRange graph = {FINGER_FIRST_NODE};
	uint32 covered = 0;

	for (uint32 i = 0; i < batch->keys.count; i++)
	{
		FingerKeyRows key = *(FingerKeyRows *) finger_chunk_seek(site->scratch, &keys, i);
		uint32 seeds;

		graph.rows = (uint32) (batch->keys.count > 1 ? key.rows : batch->rows.count);
		seeds = finger_level_rows(degree, graph.rows, 1);
		covered += seeds > 0 ? seeds : graph.rows;
		finger_outline_graph(&site->nodes, i, key.key, graph);
		graph.first += finger_graph_nodes(degree, graph.rows);
	}
	pfree(keys.records);
	return covered;
}

/* The part is left in the arena. */
static FingerPart *
link_part(FingerParts *parts, const Batch *batch, int level, int piece)
{
	FingerSite *site = &parts->workers.site;
	FingerDraftsPlan *plan = &site->plan->drafts;
	FingerPart *part = palloc0(sizeof(FingerPart));
	uint32 seed_rows;
	uint32 members;

	finger_part_open(parts, (FingerOutline){(uint32) batch->nodes, (uint32) batch->keys.count,
											level, piece != WHOLE, (uint16) piece, parts->placed});
	seed_rows = outline_graphs(site, batch);
	members = (uint32) batch->rows.count - seed_rows;
	finger_run_on_chunks(parts, FINGER_TASK_LOAD, FINGER_PHASE_LOAD, batch->rows);

	finger_run_task(parts, FINGER_TASK_LINK_SEEDS, plan->work, FINGER_PHASE_LINK, seed_rows);
	if (members > 0)
		finger_run_task(parts, FINGER_TASK_JOIN_CELLS, plan->part.count, FINGER_PHASE_LINK, 0);
	finger_order_cells(&site->nodes);
	if (members > 0)
		finger_run_task(parts, FINGER_TASK_LINK_MEMBERS, plan->work, FINGER_PHASE_LINK, members);
	finger_place_nodes(&site->nodes, parts->extent_slots);

	part->outline = plan->part;
	parts->placed += plan->part.placed;
	parts->linked = lappend(parts->linked, part);
	if (level == 0)
		parts->rows_to_come -= batch->rows.count;
	return part;
}

/* Move the part that has just been linked from the arena to disk. */
static void
shelve_part(FingerParts *parts, FingerPart *part)
{
	FingerSite *site = &parts->workers.site;

	if (part->outline.level == 0 && site->plan->drafts.final_rank > 0)
		finger_pairs_keep(&parts->pairs, &site->nodes, parts->rows_to_come);
	part->sketches =
		finger_run_reserve(site->scratch, FINGER_SCRATCH_PARTS,
						   finger_sketch_size(&site->plan->drafts), part->outline.count);
	finger_run_on_chunks(parts, FINGER_TASK_SHELVE, FINGER_PHASE_SHELVE, part->sketches);
	if (part->outline.piece)
		finger_run_task(parts, FINGER_TASK_SEND_GUESTS, part->outline.placed, FINGER_PHASE_SHELVE,
						0);
	finger_drafts_close(&site->nodes);
}

/* Send rows to the buckets.  The table's rows are then all there. */
static void
divide(FingerParts *parts, FingerTask task, FingerRun rows, uint32 buckets)
{
	FingerSite *site = &parts->workers.site;

	site->plan->buckets = buckets;
	finger_run_on_chunks(parts, task, FINGER_PHASE_DIVIDE, rows);
	finger_scratch_close(site->scratch, FINGER_SCRATCH_TABLE);
}

static FingerRun
reserve_parcels(FingerSite *site, uint64 count)
{
	return finger_run_reserve(site->scratch, FINGER_SCRATCH_ROWS,
							  finger_parcel_size(&site->nodes.model.space), count);
}

/* Returns the rows of each piece, and leaves its bucket ready for its guests. */
static FingerRun *
cut_level(FingerParts *parts, FingerRun rows)
{
	FingerSite *site = &parts->workers.site;
	const FingerSpace *space = &site->nodes.model.space;
	FingerCentres *centres = (FingerCentres *) site->arena;
	uint32 capacity = parts->capacity - parts->capacity / site->plan->drafts.degree - 1;
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "finger centres", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FingerRun *pieces;

	finger_progress_step(&parts->progress, FINGER_PHASE_DIVIDE, 0);
	finger_centres_fit(centres, site->plan->arena_size, space, site->scratch, rows, capacity,
					   (int) site->plan->most_buckets);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);

	for (int i = 0; i < centres->pieces; i++)
		finger_bucket_init(&site->buckets[i], reserve_parcels(site, capacity));
	divide(parts, FINGER_TASK_DIVIDE_BY_CENTRE, rows, centres->pieces);

	pieces = palloc(centres->pieces * sizeof(FingerRun));
	for (int i = 0; i < centres->pieces; i++)
	{
		FingerBucket *bucket = &site->buckets[i];

		pieces[i] = finger_bucket_contents(bucket);
		finger_bucket_init(bucket, finger_run_reserve(site->scratch, FINGER_SCRATCH_PARTS,
													  finger_guest_size(space),
													  pg_atomic_read_u32(&bucket->guests)));
	}
	return pieces;
}

static uint64
count_sent(FingerSite *site)
{
	uint64 count = 0;

	for (uint32 i = 0; i < site->plan->buckets; i++)
		count += finger_bucket_contents(&site->buckets[i]).count;
	return count;
}

/* Link one level of a graph, and make the batch that of the rows above it. */
static void
link_pieces(FingerParts *parts, Batch *batch, int level)
{
	FingerSite *site = &parts->workers.site;
	int degree = site->plan->drafts.degree;
	FingerRun *pieces = cut_level(parts, batch->rows);
	uint32 count = site->plan->buckets;
	FingerAppender promoted = finger_append_begin(
		site->scratch, reserve_parcels(site, batch->rows.count / degree + count));
	int number = list_length(parts->linked);

	for (uint32 i = 0; i < count; i++)
		if (pieces[i].count > 0)
		{
			uint64 sent = count_sent(site);
			FingerPart *part;

			batch->rows = pieces[i];
			batch->nodes = nodes_for(degree, pieces[i].count);
			part = link_part(parts, batch, level, (int) i);
			finger_promote_rows(&site->nodes, &promoted);
			shelve_part(parts, part);
			part->visits = count_sent(site) - sent;
		}
	for (uint32 i = 0; i < count; i++)
		if (pieces[i].count > 0)
			((FingerPart *) list_nth(parts->linked, number++))->guests =
				finger_bucket_contents(&site->buckets[i]);
	pfree(pieces);

	batch->rows = finger_append_end(&promoted);
	batch->nodes = nodes_for(degree, batch->rows.count);
}

/* Group the keys so that each batch fits a part, or has one key. */
static List *
make_batches(FingerParts *parts, FingerSpool *spool)
{
	FingerChunk keys = finger_chunk_open(&spool->scratch, spool->keys, 0, true);
	List *batches = NIL;
	Batch *batch = NULL;

	for (uint64 i = 0; i < spool->keys.count; i++)
	{
		const FingerKeyRows *key = finger_chunk_seek(&spool->scratch, &keys, i);
		uint64 nodes = nodes_for(parts->workers.site.plan->drafts.degree, key->rows);

		if (!batch || batch->nodes + nodes > parts->capacity)
		{
			batches = lappend(batches, batch = palloc(sizeof(Batch)));
			*batch = (Batch){spool->run, key->key, spool->keys};
			batch->keys.offset += i * sizeof(FingerKeyRows);
			batch->rows.count = batch->keys.count = 0;
		}
		batch->rows.count += key->rows;
		batch->keys.count++;
		batch->nodes += nodes;
	}
	pfree(keys.records);
	return batches;
}

static void
fill_batches(FingerParts *parts, FingerSpool *spool, List *batches)
{
	FingerSite *site = &parts->workers.site;
	int count = list_length(batches);

	Assert((uint32) count <= site->plan->most_buckets);
	for (int i = 0; i < count; i++)
	{
		Batch *batch = list_nth(batches, i);

		batch->rows = reserve_parcels(site, batch->rows.count);
		finger_bucket_init(&site->buckets[i], batch->rows);
		site->buckets[i].least_key = batch->key;
	}
	divide(parts, FINGER_TASK_DIVIDE_BY_KEY, spool->run, count);
}

void
finger_link_parts(FingerParts *parts, FingerSpool *spool)
{
	FingerSite *site = &parts->workers.site;
	bool shelved = finger_parts_are_shelved(site->plan);
	List *batches = make_batches(parts, spool);

	parts->rows_to_come = spool->rows;
	if (shelved)
		parts->pairs = finger_pairs_begin(site->scratch, &site->plan->drafts, spool->rows);
	if (list_length(batches) > 1)
		fill_batches(parts, spool, batches);
	for (int i = 0; i < list_length(batches); i++)
	{
		Batch *batch = list_nth(batches, i);
		FingerPart *part;
		int level = 0;

		while (batch->nodes > parts->capacity)
			link_pieces(parts, batch, level++);
		part = link_part(parts, batch, level, WHOLE);
		if (shelved)
			shelve_part(parts, part);
	}
	list_free_deep(batches);
	finger_scratch_close(site->scratch, FINGER_SCRATCH_TABLE);
	finger_scratch_close(site->scratch, FINGER_SCRATCH_ROWS);
}
