/*
 * eigen.c
 *	  Calling LAPACK safely from a backend.
 */
#include "postgres.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "miscadmin.h"
#include "storage/fd.h"

#include "construct/eigen.h"
#include "construct/library.h"
#include "lapack/finger_lapack.h"

/*
 * A backend's signal handling assumes one thread.  Some implementations of
 * LAPACK read these when they are loaded, and some at their first call.
 */
static const char *const thread_variables[] = {
	"OPENBLAS_NUM_THREADS",
	"OMP_NUM_THREADS",
	"BLIS_NUM_THREADS",
	"MKL_NUM_THREADS",
};

/* Well above what OpenBLAS maps for its code and for the buffers of one thread. */
#define LAPACK_ADDRESS_SPACE ((size_t) 384 * 1024 * 1024)

static FingerEigenFunction lapack_eigen;

static bool
has_limit(int resource)
{
	struct rlimit limit;

	return getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
}

/* Linux's mode 2, in which untouched address space counts too. */
static bool
overcommit_is_off(void)
{
	FILE *file = AllocateFile("/proc/sys/vm/overcommit_memory", "r");
	bool off;

	if (file == NULL)
		return false;
	off = fgetc(file) == '2';
	FreeFile(file);
	return off;
}

/* When OpenBLAS cannot map a buffer it tries again for ever, deaf to signals. */
static bool
has_room_for_lapack(void)
{
	void *trial;

	if (!has_limit(RLIMIT_AS) && !has_limit(RLIMIT_DATA) && !overcommit_is_off())
		return true;
	trial = mmap(NULL, LAPACK_ADDRESS_SPACE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
				 -1, 0);
	if (trial == MAP_FAILED)
		return false;
	munmap(trial, LAPACK_ADDRESS_SPACE);
	return true;
}

/* finger_lapack is installed beside this library, which need not be in $libdir. */
static void
find_lapack_module(char *path)
{
	char directory[MAXPGPATH];

	strlcpy(directory, finger_library_path(), sizeof(directory));
	get_parent_directory(directory);
	join_path_components(path, directory, "finger_lapack" DLSUFFIX);
}

/*
 * load_external_function() will not do.  Parallel workers load every library
 * that their leader has loaded that way, and would start LAPACK's threads.
 */
static FingerEigenFunction
load_lapack(void)
{
	char path[MAXPGPATH];
	void *module;
	void *function = NULL;

	find_lapack_module(path);
	module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
	if (module != NULL)
		function = dlsym(module, "finger_lapack_eigen");
	if (function == NULL)
	{
		const char *reason = dlerror();

		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FILE),
						errmsg("could not load library \"%s\": %s", path,
							   reason != NULL ? reason : "unknown error"),
						errhint("Install LAPACK, or create the index with basis = random.")));
	}
	return (FingerEigenFunction) function;
}

static bool
eigen_in_one_thread(double *matrix, int n, double *values)
{
	for (size_t i = 0; i < lengthof(thread_variables); i++)
	{
		if (setenv(thread_variables[i], "1", 1) != 0)
			ereport(ERROR,
					(errcode(ERRCODE_OUT_OF_MEMORY),
					 errmsg("could not set environment variable \"%s\": %m", thread_variables[i])));
	}
	if (lapack_eigen == NULL)
		lapack_eigen = load_lapack();
	return lapack_eigen(matrix, n, values);
}

/* Other libraries in this backend, and its child processes, keep their own settings. */
bool
finger_eigen(double *matrix, int n, double *values)
{
	char *saved[lengthof(thread_variables)];
	volatile bool solved = false;

	if (!has_room_for_lapack())
		return false;
	for (size_t i = 0; i < lengthof(thread_variables); i++)
	{
		const char *value = getenv(thread_variables[i]);

		saved[i] = value != NULL ? pstrdup(value) : NULL;
	}
	PG_TRY();
	{
		solved = eigen_in_one_thread(matrix, n, values);
	}
	PG_FINALLY();
	{
		for (size_t i = 0; i < lengthof(thread_variables); i++)
		{
			if (saved[i] == NULL)
				unsetenv(thread_variables[i]);
			else
			{
				setenv(thread_variables[i], saved[i], 1);
				pfree(saved[i]);
			}
		}
	}
	PG_END_TRY();
	return solved;
}
