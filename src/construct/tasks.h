/*
 * tasks.h
 *	  The work of a build that processes share.
 */
#ifndef FINGER_TASKS_H
#define FINGER_TASKS_H

#include "construct/site.h"

/* Each is a number of items that can be done side by side.  Chunks are those of the plan's run. */
typedef enum FingerTask
{
	FINGER_TASK_DIVIDE_BY_KEY,    /* chunks of rows */
	FINGER_TASK_DIVIDE_BY_CENTRE, /* chunks of rows */
	FINGER_TASK_LOAD,             /* chunks of rows */
	FINGER_TASK_LINK_SEEDS,       /* the sequence of work */
	FINGER_TASK_JOIN_CELLS,       /* all nodes */
	FINGER_TASK_LINK_MEMBERS,     /* the sequence of work */
	FINGER_TASK_SHELVE,           /* chunks of sketches */
	FINGER_TASK_SEND_GUESTS,      /* the sequence of slots */
	FINGER_TASK_RESTORE,          /* chunks of sketches */
	FINGER_TASK_REMAKE,           /* all nodes */
	FINGER_TASK_ENCODE,           /* all nodes */
	FINGER_TASK_RECEIVE_GUESTS,   /* chunks of guests */
	FINGER_TASK_SAVE_IMAGES,      /* chunks of images */
	FINGER_TASK_LOAD_IMAGES,      /* chunks of images */
	FINGER_TASK_RECEIVE_REPLIES,  /* chunks of replies */
	FINGER_TASK_WRITE,            /* extents */
} FingerTask;

extern bool finger_task_has_chunks(FingerTask task);
extern bool finger_task_has_nodes(FingerTask task);

/* What the task needs until its end is allocated in "context".  Items leave garbage. */
extern void finger_task_begin(FingerSite *site, FingerTask task, MemoryContext context);
extern void finger_task_do(FingerSite *site, FingerTask task, uint32 item);
extern void finger_task_end(FingerSite *site, FingerTask task);

#endif /* FINGER_TASKS_H */
