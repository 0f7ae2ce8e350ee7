/*
 * graph.c
 *	  The graphs of an index: one for each key.
 */
#include "postgres.h"

#include "storage/graph.h"

static FingerHead
head_of_record(const FingerIndex *index, const FingerRecord *record)
{
	if (record->entry_level > FINGER_MAX_LEVEL)
		finger_corrupt(index->file.rel, index->meta.directory, "The entry point has level %u.",
					   record->entry_level);
	return (FingerHead){record->link, record->entry_level, record->innermost};
}

static FingerHead
read_head(FingerIndex *index, FingerKey key)
{
	const FingerMeta *meta = &index->meta;
	FingerRecord record = {.key = key, .section = FINGER_SECTION_HEADS};

	if (!finger_index_has_keys(index))
		return (FingerHead){meta->entry, (int) meta->entry_level, meta->innermost};
	finger_directory_find(index, &record);
	return head_of_record(index, &record);
}

void
finger_graph_open(FingerGraph *graph, FingerIndex *index, FingerKey key)
{
	*graph = (FingerGraph){finger_page_store(index), index, key, read_head(index, key)};
}

uint64
finger_graph_refresh(FingerGraph *graph)
{
	uint64 epoch;

	if (!graph->index)
		return 0;
	finger_meta_read(graph->store.rel, &graph->index->meta);
	epoch = finger_epoch(graph);
	graph->head = read_head(graph->index, graph->key);
	return epoch;
}

double
finger_graph_slots(FingerIndex *index, FingerKey key)
{
	if (finger_index_has_keys(index))
		return finger_directory_estimate(index, finger_key_range(FINGER_SECTION_SLOTS, key));
	return finger_index_slots(index);
}

Buffer
finger_head_lock(FingerGraph *graph)
{
	Buffer buffer;

	finger_directory_prepare(graph->index);
	buffer = finger_meta_lock(graph->store.rel, BUFFER_LOCK_EXCLUSIVE, &graph->index->meta);
	graph->head = read_head(graph->index, graph->key);
	return buffer;
}

void
finger_head_write(FingerGraph *graph, Buffer buffer)
{
	FingerIndex *index = graph->index;
	FingerRecord record = {
		.key = graph->key,
		.section = FINGER_SECTION_HEADS,
		.entry_level = graph->head.level,
		.link = graph->head.entry,
		.innermost = graph->head.innermost,
	};

	if (!finger_index_has_keys(index))
	{
		index->meta.entry = graph->head.entry;
		index->meta.entry_level = graph->head.level;
		index->meta.innermost = graph->head.innermost;
		finger_meta_write(&index->file, buffer, &index->meta);
	}
	else if (record.link != FINGER_NO_ID)
		finger_directory_put(index, record, finger_change_begin(&index->file));
	else
		finger_directory_remove(index, record, finger_change_begin(&index->file));
}

void
finger_graphs_begin(FingerGraphCursor *cursor, FingerIndex *index, FingerKeyList keys)
{
	*cursor = (FingerGraphCursor){.index = index, .finished = !index->model};
	if (finger_index_has_keys(index))
		cursor->heads = finger_cursor_begin(index, FINGER_SECTION_HEADS, keys);
}

/* Announce where the searches of the next graphs begin, and where their slots are listed. */
static void
announce_graphs(FingerGraphCursor *cursor)
{
	const FingerCursor *heads = cursor->heads;
	int last = Min(heads->position + FINGER_IN_FLIGHT / 2, heads->count);

	if (heads->position == 1)
		cursor->announced = 0;
	for (int i = Max(cursor->announced, heads->position - 1); i < last; i++)
	{
		finger_slot_announce(cursor->index, heads->records[i].link);
		finger_directory_announce(
			cursor->index, finger_key_range(FINGER_SECTION_SLOTS, heads->records[i].key).first);
	}
	cursor->announced = last;
}

bool
finger_graphs_next(FingerGraphCursor *cursor, FingerGraph *graph)
{
	FingerIndex *index = cursor->index;
	const FingerRecord *record;

	if (cursor->finished)
		return false;
	if (!cursor->heads)
	{
		cursor->finished = true;
		finger_graph_open(graph, index, 0);
		return graph->head.entry != FINGER_NO_ID;
	}
	record = finger_cursor_next(cursor->heads);
	if (record && cursor->reads_ahead && finger_disk_is_slow())
		announce_graphs(cursor);
	if (record)
		*graph = (FingerGraph){finger_page_store(index), index, record->key,
							   head_of_record(index, record)};
	return record != NULL;
}

void
finger_graphs_end(FingerGraphCursor *cursor)
{
	if (cursor->heads)
		finger_cursor_end(cursor->heads);
}

int64
finger_count_keys(FingerIndex *index)
{
	FingerCursor *cursors[FINGER_SECTION_HEADS + 1];
	const FingerRecord *records[lengthof(cursors)];
	FingerKey last = 0;
	int64 count = 0;

	for (size_t i = 0; i < lengthof(cursors); i++)
	{
		cursors[i] = finger_cursor_begin(index, (int) i, FINGER_ALL_KEYS);
		records[i] = finger_cursor_next(cursors[i]);
	}
	for (;;)
	{
		size_t least = 0;

		for (size_t i = 1; i < lengthof(cursors); i++)
			if (records[i] && (!records[least] || records[i]->key < records[least]->key))
				least = i;
		if (!records[least])
			break;
		count += count == 0 || records[least]->key != last;
		last = records[least]->key;
		records[least] = finger_cursor_next(cursors[least]);
	}
	for (size_t i = 0; i < lengthof(cursors); i++)
		finger_cursor_end(cursors[i]);
	return count;
}

int
finger_count_levels(FingerIndex *index)
{
	FingerGraphCursor cursor;
	FingerGraph graph;
	int levels = 0;

	finger_graphs_begin(&cursor, index, FINGER_ALL_KEYS);
	while (finger_graphs_next(&cursor, &graph))
		levels = Max(levels, graph.head.level + 1);
	finger_graphs_end(&cursor);
	return levels;
}

uint64
finger_epoch(const FingerGraph *graph)
{
	FingerIndex *index = graph->index;
	Buffer root;
	uint64 epoch;

	if (!index || index->meta.directory == 0)
		return 0;
	root = finger_directory_lock_root(index, BUFFER_LOCK_SHARE);
	epoch = finger_directory_page(root)->epoch;
	UnlockReleaseBuffer(root);
	return epoch;
}

void
finger_epoch_advance(FingerIndex *index)
{
	Buffer root;
	uint64 epoch;

	if (index->meta.directory == 0)
		return;
	root = finger_directory_lock_root(index, BUFFER_LOCK_EXCLUSIVE);
	epoch = finger_directory_page(root)->epoch + 1;
	finger_pages_write(&index->file, &root, offsetof(FingerDirectoryPage, epoch), &epoch,
					   sizeof(epoch));
	UnlockReleaseBuffer(root);
}
