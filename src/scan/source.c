/*
 * source.c
 *	  All rows that a scan may return, by their lower bounds.
 *
 * Around the rows of the graphs come those of the lists.  A stage whose sortkeys
 * the judge does not admit is not read.
 */
#include "postgres.h"

#include "scan/source.h"

static const FingerListKind stage_lists[] = {
	[FINGER_STAGE_UNBOUNDED] = FINGER_LIST_UNBOUNDED,
	[FINGER_STAGE_ZERO] = FINGER_LIST_ZERO,
	[FINGER_STAGE_NULL] = FINGER_LIST_NULL,
};

static FingerInterval
stage_sortkey(const FingerRequest *request, FingerStage stage)
{
	const FingerMetricTraits *traits;
	const FingerSpace *space;

	if (stage == FINGER_STAGE_NULL)
		return (FingerInterval){FINGER_SORTKEY_NULL, FINGER_SORTKEY_NULL};
	if (!request->query)
		return (FingerInterval){request->common_sortkey, request->common_sortkey};
	if (stage == FINGER_STAGE_ZERO)
		return (FingerInterval){FINGER_SORTKEY_NAN, FINGER_SORTKEY_NAN};

	space = &request->index.model->space;
	traits = finger_traits(space->metric);
	if (stage == FINGER_STAGE_UNBOUNDED || !traits->is_length)
		return (FingerInterval){-INFINITY, FINGER_SORTKEY_NAN};
	if (traits->unit_vectors && request->single_sums &&
		finger_cosine_unbounded(finger_length(request->query, space->dims)))
		return (FingerInterval){0, FINGER_SORTKEY_NAN};
	return (FingerInterval){0, finger_sortkey(traits->greatest, false)};
}

static bool
may_have_rows(const FingerRequest *request, FingerStage stage)
{
	const FingerModel *model = request->index.model;

	if (stage == FINGER_STAGE_NULL)
		return true;
	if (!model)
		return false;
	if (stage == FINGER_STAGE_GRAPH)
		return true;
	return finger_traits(model->space.metric)->unit_vectors &&
		   (stage == FINGER_STAGE_ZERO || request->single_sums);
}

/* Go to the first stage from this one on that is worth reading. */
static void
enter_stage(FingerSource *source, FingerStage stage)
{
	FingerRequest *request = source->request;

	for (; stage != FINGER_STAGE_DONE; stage++)
		if (may_have_rows(request, stage))
		{
			source->hit.sortkey = stage_sortkey(request, stage);
			if (finger_request_admits(request, source->hit.sortkey))
				break;
		}
	source->stage = stage;
	if (stage == FINGER_STAGE_GRAPH && request->query)
		source->nearest = finger_nearest_begin(request);
	else if (stage == FINGER_STAGE_GRAPH)
		finger_walk_begin_keys(&source->walk, &request->index, request->keys, NULL, false);
	else if (stage != FINGER_STAGE_DONE)
		finger_list_begin(&source->list, &request->index, stage_lists[stage], request->keys);
}

static bool
next_walked_row(FingerSource *source, ItemPointer tid)
{
	FingerIndex *index = &source->request->index;

	while (source->ntids == 0)
	{
		FingerId id;
		const FingerSlot *slot = finger_walk_next(&source->walk, &id);

		if (!slot)
		{
			finger_walk_end(&source->walk);
			return false;
		}
		source->tids = finger_slot_tids(index->layout, slot);
		source->ntids = slot->ntids;
		for (int i = 0; i < slot->ntids; i++)
			finger_tid_verify(index->file.rel, finger_slot_block(index->layout, id),
							  &source->tids[i]);
	}
	source->ntids--;
	*tid = *source->tids++;
	return true;
}

static bool
next_listed_row(FingerSource *source, ItemPointer tid)
{
	if (finger_list_next(&source->list, tid))
		return true;
	finger_list_end(&source->list);
	return false;
}

static const FingerHit *
unordered_top(FingerSource *source)
{
	if (!source->has_hit)
		source->has_hit = source->stage == FINGER_STAGE_GRAPH
							  ? next_walked_row(source, &source->hit.tid)
							  : next_listed_row(source, &source->hit.tid);
	return source->has_hit ? &source->hit : NULL;
}

static bool
is_searching(const FingerSource *source)
{
	return source->stage == FINGER_STAGE_GRAPH && source->nearest;
}

void
finger_source_begin(FingerSource *source, FingerRequest *request)
{
	*source = (FingerSource){.request = request};
	enter_stage(source, FINGER_STAGE_UNBOUNDED);
}

const FingerHit *
finger_source_top(FingerSource *source)
{
	while (source->stage != FINGER_STAGE_DONE && !source->request->abandoned)
	{
		const FingerHit *top =
			is_searching(source) ? finger_nearest_top(source->nearest) : unordered_top(source);

		if (top)
			return top;
		enter_stage(source, source->stage + 1);
	}
	return NULL;
}

FingerHit
finger_source_pop(FingerSource *source)
{
	if (is_searching(source))
		return finger_nearest_pop(source->nearest);
	source->has_hit = false;
	return source->hit;
}

bool
finger_source_is_complete(FingerSource *source)
{
	if (!source->request->query || source->stage > FINGER_STAGE_GRAPH)
		return true;
	return source->nearest && finger_nearest_is_complete(source->nearest);
}

void
finger_source_end(FingerSource *source)
{
	if (source->nearest)
		finger_nearest_end(source->nearest);
}
