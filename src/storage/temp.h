/*
 * temp.h
 *	  Temporary files that several processes read and write at any offset.
 *
 * A BufFile moves 8 kB at a time, and only one process can write it.
 */
#ifndef FINGER_TEMP_H
#define FINGER_TEMP_H

#include "storage/fd.h"

/* The file goes when its creator closes it, or aborts.  "path" gets MAXPGPATH bytes at most. */
extern File finger_temp_create(char *path);

/* Open the file of another process. */
extern File finger_temp_open(const char *path);

/* Only the creator's writes count against temp_file_limit, so it gives the file its length. */
extern void finger_temp_extend(File file, uint64 length);

extern void finger_temp_write(File file, const void *data, size_t size, uint64 offset);
extern void finger_temp_read(File file, void *data, size_t size, uint64 offset);

/* Tell the kernel that these bytes will soon be read. */
extern void finger_temp_announce(File file, size_t size, uint64 offset);

#endif /* FINGER_TEMP_H */
