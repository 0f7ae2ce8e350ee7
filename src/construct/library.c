/*
 * library.c
 *	  Where this library is installed, which need not be in $libdir.
 */
#include "postgres.h"

#include <dlfcn.h>

#include "miscadmin.h"

#include "construct/library.h"

const char *
finger_library_path(void)
{
	static char path[MAXPGPATH];
	Dl_info self;

	if (dladdr(path, &self) != 0 && self.dli_fname != NULL)
		return self.dli_fname;
	join_path_components(path, pkglib_path, "finger" DLSUFFIX);
	return path;
}
