/*
 * library.h
 *	  Where this library is installed, which need not be in $libdir.
 */
#ifndef FINGER_LIBRARY_H
#define FINGER_LIBRARY_H

/* The path of the file that this code was loaded from. */
extern const char *finger_library_path(void);

#endif /* FINGER_LIBRARY_H */
