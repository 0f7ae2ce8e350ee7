/*
 * directory_balance.c
 *	  Splitting and joining the pages of the directory.
 *
 * Both work downward, with the root locked exclusively throughout.  Each step
 * changes at most the root, which heads the list of free pages, a parent and two
 * children.  That fits one WAL record, so the tree is whole after each.
 */
#include "postgres.h"

#include "storage/directory_balance.h"
#include "storage/testpoint.h"

/* Two pages become one if it is left with this much room, and else share their records. */
#define JOINED_RECORDS (FINGER_DIRECTORY_RECORDS * 3 / 4)

/* What stays on a page when it is split by records that arrive in order, as a build's do. */
#define PACKED_RECORDS (FINGER_DIRECTORY_RECORDS * 9 / 10)

typedef struct Descent
{
	FingerIndex *index;
	const FingerRecord *goal;
	Buffer root;
	Buffer parent;         /* may be the root */
	FingerRecord *records; /* room for those of two pages */
} Descent;

static FingerDirectoryPage *
contents(Page page)
{
	return (FingerDirectoryPage *) finger_page_data(page);
}

static void
fill(Page page, int height, const FingerRecord *records, int count)
{
	contents(page)->height = height;
	contents(page)->count = count;
	finger_page_put(page, offsetof(FingerDirectoryPage, records), records,
					count * sizeof(FingerRecord));
}

/* Append a page's records to the "count" that the descent has, and return the new count. */
static int
gather(Descent *descent, int count, Buffer buffer)
{
	const FingerDirectoryPage *page = finger_directory_page(buffer);

	memcpy(descent->records + count, page->records, page->count * sizeof(FingerRecord));
	return count + page->count;
}

static FingerRecord
downlink(const FingerRecord *least, Buffer child)
{
	return (FingerRecord){least->key, least->number, least->offset, least->section,
						  .link = BufferGetBlockNumber(child)};
}

/* Lock the first free page, or a new one. */
static Buffer
lock_spare(Descent *descent)
{
	FingerIndex *index = descent->index;
	BlockNumber block = finger_directory_page(descent->root)->next_free;
	FingerDirectoryPage empty = {.height = FINGER_HEIGHT_FREE};

	if (block == 0)
	{
		block = finger_extend(index->file.rel, 1);
		finger_page_create(&index->file, block, FINGER_PAGE_DIRECTORY, 0, &empty, sizeof(empty));
		FINGER_TEST_POINT("directory-page");
	}
	return finger_directory_lock_free(index, block, BUFFER_LOCK_EXCLUSIVE);
}

/* Begin a change that takes the spare page.  The root comes first, as it does for readers. */
static FingerChange *
begin_taking(Descent *descent, Buffer spare)
{
	FingerChange *change = finger_change_begin(&descent->index->file);

	contents(finger_change_page(change, descent->root))->next_free =
		finger_directory_page(spare)->next_free;
	return change;
}

static void
set_free(Page root, Page page, Buffer buffer)
{
	*contents(page) =
		(FingerDirectoryPage){.height = FINGER_HEIGHT_FREE, .next_free = contents(root)->next_free};
	contents(root)->next_free = BufferGetBlockNumber(buffer);
}

/* Move the root's records to a new child, so that the root can stay where it is. */
static void
deepen(Descent *descent)
{
	Buffer child = lock_spare(descent);
	int height = finger_directory_page(descent->root)->height;
	int count = gather(descent, 0, descent->root);
	FingerRecord link = {.link = BufferGetBlockNumber(child)};
	FingerChange *change = begin_taking(descent, child);

	fill(finger_change_page(change, descent->root), height + 1, &link, 1);
	fill(finger_change_page(change, child), height, descent->records, count);
	finger_change_commit(change);
	UnlockReleaseBuffer(child);
}

/* The reverse, for a root with one child. */
static void
flatten(Descent *descent)
{
	Buffer child =
		finger_directory_lock_child(descent->index, descent->root, 0, BUFFER_LOCK_EXCLUSIVE);
	int count = gather(descent, 0, child);
	FingerChange *change = finger_change_begin(&descent->index->file);
	Page root = finger_change_page(change, descent->root);

	fill(root, finger_directory_page(child)->height, descent->records, count);
	set_free(root, finger_change_page(change, child), child);
	finger_change_commit(change);
	UnlockReleaseBuffer(child);
}

/* Split the parent's child of this number.  The parent has room. */
static void
split_child(Descent *descent, int number, Buffer left)
{
	Buffer right = lock_spare(descent);
	FingerRecord *records = descent->records;
	int height = finger_directory_page(left)->height;
	int count = gather(descent, 0, left);
	int kept = count / 2;
	FingerChange *change;
	FingerRecord link;
	Page parent;

	finger_records_sort(records, count);
	if (finger_record_compare(descent->goal, &records[PACKED_RECORDS]) > 0)
		kept = PACKED_RECORDS;
	link = downlink(&records[kept], right);

	change = begin_taking(descent, right);
	parent = finger_change_page(change, descent->parent);
	fill(finger_change_page(change, left), height, records, kept);
	fill(finger_change_page(change, right), height, records + kept, count - kept);

	count = gather(descent, 0, descent->parent);
	memmove(&records[number + 2], &records[number + 1], (count - number - 1) * sizeof(link));
	records[number + 1] = link;
	fill(parent, height + 1, records, count + 1);
	finger_change_commit(change);
	UnlockReleaseBuffer(right);
}

/* Join the parent's child of this number with the next, or even them out. */
static void
join_children(Descent *descent, int number)
{
	FingerIndex *index = descent->index;
	const FingerRecord *links = finger_directory_page(descent->parent)->records;
	int height = finger_directory_page(descent->parent)->height - 1;
	FingerDirectoryPage *parent;
	FingerChange *change;
	Buffer left;
	Buffer right;
	Page root;
	int count;
	int kept;

	if (links[number].link == links[number + 1].link)
		finger_corrupt(index->file.rel, BufferGetBlockNumber(descent->parent),
					   "The directory page has the same child twice.");
	left = finger_directory_lock_child(index, descent->parent, number, BUFFER_LOCK_EXCLUSIVE);
	right = finger_directory_lock_child(index, descent->parent, number + 1, BUFFER_LOCK_EXCLUSIVE);
	count = gather(descent, gather(descent, 0, left), right);
	kept = count <= JOINED_RECORDS ? count : count / 2;
	finger_records_sort(descent->records, count);

	change = finger_change_begin(&index->file);
	root = finger_change_page(change, descent->root);
	parent = contents(finger_change_page(change, descent->parent));
	fill(finger_change_page(change, left), height, descent->records, kept);
	if (kept < count)
	{
		fill(finger_change_page(change, right), height, descent->records + kept, count - kept);
		parent->records[number + 1] = downlink(&descent->records[kept], right);
	}
	else
	{
		set_free(root, finger_change_page(change, right), right);
		memmove(&parent->records[number + 1], &parent->records[number + 2],
				(--parent->count - number - 1) * sizeof(FingerRecord));
	}
	finger_change_commit(change);
	UnlockReleaseBuffer(left);
	UnlockReleaseBuffer(right);
}

static Descent
begin_descent(FingerIndex *index, const FingerRecord *goal)
{
	FingerRecord *records = palloc(sizeof(FingerRecord) * 2 * FINGER_DIRECTORY_RECORDS);
	Buffer root = finger_directory_lock_root(index, BUFFER_LOCK_EXCLUSIVE);

	return (Descent){index, goal, root, root, records};
}

static void
move_to(Descent *descent, Buffer page)
{
	if (descent->parent != descent->root)
		UnlockReleaseBuffer(descent->parent);
	descent->parent = page;
}

static void
end_descent(Descent *descent)
{
	move_to(descent, descent->root);
	UnlockReleaseBuffer(descent->root);
	pfree(descent->records);
}

void
finger_directory_split(FingerIndex *index, const FingerRecord *record)
{
	Descent descent = begin_descent(index, record);

	if (finger_directory_page(descent.root)->count == FINGER_DIRECTORY_RECORDS)
		deepen(&descent);
	while (finger_directory_page(descent.parent)->height > 0)
	{
		int number = finger_directory_child(finger_directory_page(descent.parent), record);
		Buffer child =
			finger_directory_lock_child(index, descent.parent, number, BUFFER_LOCK_EXCLUSIVE);

		if (finger_directory_page(child)->count < FINGER_DIRECTORY_RECORDS)
			move_to(&descent, child);
		else if (finger_directory_page(descent.parent)->count < FINGER_DIRECTORY_RECORDS)
		{
			split_child(&descent, number, child);
			UnlockReleaseBuffer(child);
		}
		else
			finger_corrupt(index->file.rel, BufferGetBlockNumber(child),
						   "The records of the directory page are out of place.");
	}
	end_descent(&descent);
}

void
finger_directory_join(FingerIndex *index, const FingerRecord *record)
{
	Descent descent = begin_descent(index, record);
	const FingerDirectoryPage *root = finger_directory_page(descent.root);

	while (finger_directory_page(descent.parent)->height > 0)
	{
		const FingerDirectoryPage *parent = finger_directory_page(descent.parent);
		int number = finger_directory_child(parent, record);
		Buffer child =
			finger_directory_lock_child(index, descent.parent, number, BUFFER_LOCK_EXCLUSIVE);

		if (finger_directory_page(child)->count >= FINGER_SPARSE_RECORDS || parent->count == 1)
			move_to(&descent, child);
		else
		{
			UnlockReleaseBuffer(child);
			join_children(&descent, Max(number - 1, 0));
		}
	}
	move_to(&descent, descent.root);
	while (root->height > 0 && root->count == 1)
		flatten(&descent);
	end_descent(&descent);
}
