/*
 * testpoint.h
 *	  Places where a test can pause a backend or make it fail.
 *
 * They exist only in a build with FINGER_TESTING.  Each stands between two
 * changes to the index.  No buffer is locked there, but for "between-records",
 * "list-page" and "directory-page", which are only good for failing.
 */
#ifndef FINGER_TESTPOINT_H
#define FINGER_TESTPOINT_H

extern void finger_test_points_init(void);

#ifdef FINGER_TESTING
extern void finger_test_point(const char *name);
extern int finger_test_level(int level);
#define FINGER_TEST_POINT(name) finger_test_point(name)
#define FINGER_TEST_LEVEL(level) finger_test_level(level)
#else
#define FINGER_TEST_POINT(name) ((void) 0)
#define FINGER_TEST_LEVEL(level) (level)
#endif

#endif /* FINGER_TESTPOINT_H */
