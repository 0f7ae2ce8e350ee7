/*
 * temp.c
 *	  Temporary files that several processes read and write at any offset.
 */
#include "postgres.h"

#include <fcntl.h>

#include "commands/tablespace.h"
#include "utils/wait_event.h"

#include "storage/temp.h"

File
finger_temp_create(char *path)
{
	File file;

	PrepareTempTablespaces();
	file = OpenTemporaryFile(false);
	strlcpy(path, FilePathName(file), MAXPGPATH);
	return file;
}

File
finger_temp_open(const char *path)
{
	File file = PathNameOpenTemporaryFile(path, O_RDWR);

	if (file < 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not open temporary file \"%s\": %m", path)));
	return file;
}

void
finger_temp_extend(File file, uint64 length)
{
	char zero = 0;

	finger_temp_write(file, &zero, 1, length - 1);
}

void
finger_temp_write(File file, const void *data, size_t size, uint64 offset)
{
	errno = 0;
	if (FileWrite(file, (char *) data, (int) size, (off_t) offset, WAIT_EVENT_BUFFILE_WRITE) ==
		(int) size)
		return;
	if (errno == 0)
		errno = ENOSPC;
	ereport(ERROR, (errcode_for_file_access(),
					errmsg("could not write to file \"%s\": %m", FilePathName(file))));
}

void
finger_temp_read(File file, void *data, size_t size, uint64 offset)
{
	int done = (int) FileRead(file, data, (int) size, (off_t) offset, WAIT_EVENT_BUFFILE_READ);

	if (done < 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read file \"%s\": %m", FilePathName(file))));
	if (done != (int) size)
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
						errmsg("could not read file \"%s\": read %d of %zu", FilePathName(file),
							   done, size)));
}

void
finger_temp_announce(File file, size_t size, uint64 offset)
{
	(void) FilePrefetch(file, (off_t) offset, (int) size, WAIT_EVENT_DATA_FILE_PREFETCH);
}
