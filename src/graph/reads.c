/*
 * reads.c
 *	  The slots that a search has chosen and not yet read.
 */
#include "postgres.h"

#include "graph/reads.h"

void
finger_reads_refill(FingerReads *reads, double reach, FingerVisited *visited, FingerHeap *frontier)
{
	const unsigned next = FINGER_PIPELINE - 1;

	while (reads->count > next)
	{
		FingerItem item = *finger_reads_item(reads, next);

		if (!(item.key > reach))
		{
			finger_reads_hold(reads, next, item.value);
			return;
		}
		finger_set_visit(visited, item.value, FINGER_UNVISITED, false);
		finger_heap_push(frontier, item);

		/* Close the gap with the few that are in hand. */
		for (unsigned position = next; position > 0; position--)
			*finger_reads_item(reads, position) = *finger_reads_item(reads, position - 1);
		reads->first++;
		reads->count--;
	}
}

double
finger_reads_least(const FingerReads *reads)
{
	double least = INFINITY;

	for (unsigned position = 0; position < reads->count; position++)
		least = Min(least, reads->items[(reads->first + position) % FINGER_IN_FLIGHT].key);
	return least;
}
