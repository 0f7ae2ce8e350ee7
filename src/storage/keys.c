/*
 * keys.c
 *	  The graphs of an index: one for each key.
 */
#include "postgres.h"

#include "storage/keys.h"

static void
take_head(FingerIndex *index, const FingerRecord *head)
{
	if (head->entry_level > FINGER_MAX_LEVEL)
		finger_corrupt(index->file.rel, index->meta.directory, "The entry point has level %u.",
					   head->entry_level);
	index->key = head->key;
	index->meta.entry = head->link;
	index->meta.entry_level = head->entry_level;
	index->meta.innermost = head->innermost;
}

void
finger_index_select(FingerIndex *index, FingerKey key)
{
	FingerRecord head = {.key = key, .section = FINGER_SECTION_HEADS};

	if (!finger_index_has_keys(index))
		return;
	finger_directory_find(index, &head);
	take_head(index, &head);
}

void
finger_index_refresh(FingerIndex *index)
{
	finger_meta_read(index->file.rel, &index->meta);
	finger_index_select(index, index->key);
}

double
finger_graph_slots(FingerIndex *index)
{
	if (finger_index_has_keys(index))
		return finger_directory_estimate(index, finger_key_range(FINGER_SECTION_SLOTS, index->key));
	return index->model ? finger_index_slots(index) : 0;
}

Buffer
finger_head_lock(FingerIndex *index)
{
	Buffer buffer;

	if (finger_index_has_keys(index))
		finger_directory_prepare(index);
	buffer = finger_meta_lock(index->file.rel, BUFFER_LOCK_EXCLUSIVE, &index->meta);
	finger_index_select(index, index->key);
	return buffer;
}

void
finger_head_write(FingerIndex *index, Buffer buffer)
{
	FingerRecord head = {
		.key = index->key,
		.section = FINGER_SECTION_HEADS,
		.entry_level = index->meta.entry_level,
		.link = index->meta.entry,
		.innermost = index->meta.innermost,
	};

	if (!finger_index_has_keys(index))
		finger_meta_write(&index->file, buffer, &index->meta);
	else if (head.link != FINGER_NO_ID)
		finger_directory_put(index, head, finger_change_begin(&index->file));
	else
		finger_directory_remove(index, head, finger_change_begin(&index->file));
}

void
finger_keys_begin(FingerKeyCursor *cursor, FingerIndex *index, FingerKeyList keys)
{
	*cursor = (FingerKeyCursor){.index = index};
	if (finger_index_has_keys(index))
		cursor->heads = finger_cursor_begin(index, FINGER_SECTION_HEADS, keys);
}

bool
finger_keys_next(FingerKeyCursor *cursor)
{
	const FingerRecord *head;

	if (!cursor->heads)
	{
		bool first = !cursor->finished;

		cursor->finished = true;
		return first && cursor->index->meta.entry != FINGER_NO_ID;
	}
	head = finger_cursor_next(cursor->heads);
	if (head)
		take_head(cursor->index, head);
	return head != NULL;
}

void
finger_keys_end(FingerKeyCursor *cursor)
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
	FingerKeyCursor cursor;
	int levels = 0;

	finger_keys_begin(&cursor, index, FINGER_ALL_KEYS);
	while (finger_keys_next(&cursor))
		levels = Max(levels, (int) index->meta.entry_level + 1);
	finger_keys_end(&cursor);
	return levels;
}

uint64
finger_epoch(FingerIndex *index)
{
	Buffer root;
	uint64 epoch;

	if (index->meta.directory == 0)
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
