/*
 * path.h
 *	  Putting the scan node in place of ordered Index Scans.
 */
#ifndef FINGER_PATH_H
#define FINGER_PATH_H

extern void finger_path_init(void);

#endif /* FINGER_PATH_H */
