/*
 * hide.h
 *	  Hiding indexes from the planner.
 */
#ifndef FINGER_HIDE_H
#define FINGER_HIDE_H

extern void finger_hide_init(void);

#endif /* FINGER_HIDE_H */
