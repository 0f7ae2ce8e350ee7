/*
 * path.h
 *	  The planner's hooks.
 */
#ifndef FINGER_PATH_H
#define FINGER_PATH_H

extern void finger_path_init(void);

#endif /* FINGER_PATH_H */
