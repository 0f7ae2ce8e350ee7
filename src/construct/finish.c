/*
 * finish.c
 *	  Taking the linked parts of a build to pages.
 *
 * A part of whole graphs is encoded and written.  The pieces of a level each come into
 * memory twice: to be encoded and receive their guests, and once all have, to
 * receive the replies to their own nodes and be written.
 */
#include "postgres.h"

#include "construct/encode.h"
#include "construct/finish.h"
#include "construct/replies.h"
#include "construct/write.h"
#include "storage/space.h"

/* Bring a part into the arena, with the index's layout and codes. */
static void
encode_part(FingerParts *parts, const FingerPart *part)
{
	FingerSite *site = &parts->workers.site;
	uint32 count = part->outline.count;
	bool encoded = false;

	if (part->sketches.count > 0)
	{
		finger_part_open(parts, part->outline);
		finger_run_on_chunks(parts, FINGER_TASK_RESTORE, FINGER_PHASE_PROJECT, part->sketches);
	}
	else
	{
		encoded = finger_drafts_have_codes_of(&site->nodes, site->index.model);
		finger_run_task(parts, FINGER_TASK_REMAKE, count, FINGER_PHASE_PROJECT, count);
	}
	finger_run_task(parts, FINGER_TASK_ENCODE, encoded ? 0 : count, FINGER_PHASE_ENCODE, count);
}

/* The part is in the arena, and leaves it. */
static void
write_part(FingerParts *parts, const FingerPart *part, FingerInnermost *innermost)
{
	FingerSite *site = &parts->workers.site;

	finger_run_task(parts, FINGER_TASK_WRITE, finger_part_extents(site), FINGER_PHASE_WRITE,
					part->outline.placed);
	if (part == llast(parts->linked))
		finger_advertise_rest(site);
	finger_finish_part(site, innermost);
	finger_drafts_close(&site->nodes);
}

static FingerPart *
part_at(const FingerParts *parts, int number)
{
	return list_nth(parts->linked, number);
}

/* The pieces from "first" up to "end" are those of one level. */
static void
write_pieces(FingerParts *parts, int first, int end, FingerInnermost *innermost)
{
	FingerSite *site = &parts->workers.site;
	size_t reply_size = finger_reply_size(site->index.model);
	int replies = finger_most_replies(site->plan->drafts.degree);

	/* Scattering takes the size of a record from the first bucket, whose piece may have no rows. */
	finger_bucket_init(site->buckets, (FingerRun){.size = reply_size});
	for (int i = first; i < end; i++)
		finger_bucket_init(&site->buckets[part_at(parts, i)->outline.number],
						   finger_run_reserve(site->scratch, FINGER_SCRATCH_JOINED, reply_size,
											  part_at(parts, i)->visits * replies));

	for (int i = first; i < end; i++)
	{
		FingerPart *part = part_at(parts, i);

		encode_part(parts, part);
		finger_run_on_chunks(parts, FINGER_TASK_RECEIVE_GUESTS, FINGER_PHASE_JOIN, part->guests);
		part->images =
			finger_run_reserve(site->scratch, FINGER_SCRATCH_JOINED,
							   finger_image_size(site->index.layout), part->outline.count);
		site->plan->run = part->images;
		finger_run_task(parts, FINGER_TASK_SAVE_IMAGES, finger_run_chunks(part->images),
						FINGER_PHASE_JOIN, 0);
		finger_drafts_close(&site->nodes);
	}

	for (int i = first; i < end; i++)
	{
		const FingerPart *part = part_at(parts, i);

		finger_part_open(parts, part->outline);
		site->plan->run = part->images;
		finger_run_task(parts, FINGER_TASK_LOAD_IMAGES, finger_run_chunks(part->images),
						FINGER_PHASE_WRITE, 0);
		site->plan->run = finger_bucket_contents(&site->buckets[part->outline.number]);
		finger_run_task(parts, FINGER_TASK_RECEIVE_REPLIES, finger_run_chunks(site->plan->run),
						FINGER_PHASE_WRITE, 0);
		write_part(parts, part, innermost);
	}
	finger_scratch_close(site->scratch, FINGER_SCRATCH_JOINED);
}

static void
count_work(FingerParts *parts)
{
	int64 *totals = parts->progress.total;

	totals[FINGER_PHASE_WRITE] = parts->placed;
	totals[FINGER_PHASE_PROJECT] = totals[FINGER_PHASE_JOIN] = 0;
	for (int i = 0; i < list_length(parts->linked); i++)
	{
		totals[FINGER_PHASE_PROJECT] += part_at(parts, i)->outline.count;
		totals[FINGER_PHASE_JOIN] += (int64) part_at(parts, i)->guests.count;
	}
	totals[FINGER_PHASE_ENCODE] = totals[FINGER_PHASE_PROJECT];
}

void
finger_finish_parts(FingerParts *parts)
{
	FingerSite *site = &parts->workers.site;
	FingerInnermost innermost = {0};

	finger_index_open(&site->index, site->rel);
	site->plan->first_extent = finger_reserve_extents(
		&site->index, (parts->placed - 1) / site->index.layout->extent_slots + 1);
	count_work(parts);

	/* The pieces of a level are followed by a part of the next. */
	for (int first = 0, end = 1; first < list_length(parts->linked); first = end++)
	{
		const FingerPart *part = part_at(parts, first);

		while (part->outline.piece && part_at(parts, end)->outline.level == part->outline.level)
			end++;
		if (part->outline.piece)
			write_pieces(parts, first, end, &innermost);
		else
		{
			encode_part(parts, part);
			write_part(parts, part, &innermost);
		}
	}
}
