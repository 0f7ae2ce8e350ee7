/*
 * slow_disk.c
 *	  A simulated network disk, as a library to preload into the server.
 *
 *		cc -O2 -shared -fPIC -o slow_disk.so slow_disk.c
 *		LD_PRELOAD=$PWD/slow_disk.so pg_ctl start
 *
 * Every read takes one latency, whatever its size, and any number can be in
 * flight.  A page that posix_fadvise has announced, in any process of the
 * server, waits only for what is left of that time.  A process's run of
 * consecutive reads is read ahead from its fifth read on, except under direct
 * I/O.  Writes cost nothing extra.  The model has no kernel cache, so give
 * shared_buffers the size of the cache that is meant.  Reads through io_uring
 * are not seen.
 *
 * The environment:
 *
 *	SLOW_DISK_MICROSECONDS	The latency; 500 by default.  With 0, nothing sleeps.
 *	SLOW_DISK_LEAST_BYTES	Smaller files are neither slowed nor counted.  The
 *							default, 1048576, leaves out the catalogs.
 *	SLOW_DISK_FILE			A file for counters and controls, made if missing.
 *
 * That file is an array of 16 native int64, which all processes map.  Others
 * may read it and overwrite it in place, but must never truncate it.
 *
 *	Counters
 *	 0	reads, that is, system calls
 *	 1	pages read
 *	 2	pages that had been announced before they were read
 *	 3	pages announced; announcing a page again before its read does not count
 *	 4	waits
 *	 5	the most reads that were in progress at once, in different processes
 *	 6	reads that were made to fail
 *	 7	the library's own; zeroing it forgets all announcements so far
 *	Controls, each off when 0
 *	 8	an inode: reads of that file fail with EIO, whatever the file's size,
 *	 9	if they include this block of the file
 *	10	an inode: only that file is counted
 *	11	if set, nothing sleeps
 *
 * So writing 64 zero bytes begins a measurement, and the pages that the disk
 * has delivered since are [1] + [3] - [2].
 *
 * Waits are the latencies that a reader would have waited one after another.
 * They are counted by a logical clock, so the machine's speed has no part in
 * them.  A read is one wait if any of its pages is unannounced, or was
 * announced since the process's last wait.  After a wait, all that was
 * announced before it has arrived.  A run that is read ahead costs none.
 *
 * Each I/O worker of PostgreSQL 18 is a reader of its own, with its own runs
 * and waits.  Counter 5 shows the overlap among workers, given a latency;
 * waits show it under io_method = sync, and for pages that a backend reads
 * itself.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

_Static_assert(sizeof(long) == sizeof(off64_t), "an offset must fit one argument of a system call");

#define PAGE_BYTES 8192
#define NS_PER_SECOND INT64_C(1000000000)

/* So many reads must have continued a run before it is read ahead. */
#define RUN_READS 4
#define RUN_DESCRIPTORS 1024

/* Pages that share a place displace each other's announcements. */
#define PLACES (1 << 18)

/* An unread page stays this long after it arrives, lest announcing act as a cache. */
#define KEPT_NS (NS_PER_SECOND / 5)

typedef _Atomic int64_t Cell;

/* The layout of SLOW_DISK_FILE. */
typedef struct Panel
{
	Cell reads;
	Cell pages_read;
	Cell pages_read_announced;
	Cell pages_announced;
	Cell waits;
	Cell most_in_progress;
	Cell failures;
	Cell first_tick; /* earlier announcements are forgotten */
	Cell failing_inode;
	Cell failing_block;
	Cell counted_inode;
	Cell instant;
	Cell reserved[4];
} Panel;

_Static_assert(sizeof(Panel) == 16 * sizeof(int64_t), "others rely on the file's layout");

typedef struct Announcement
{
	Cell inode;
	Cell page;
	Cell tick;    /* on the logical clock; 0 once the page is read */
	Cell arrival; /* on the monotonic clock */
} Announcement;

/* Shared by the process that loaded the library and all that it forks. */
typedef struct Disk
{
	Cell clock; /* advances with each announcement */
	Cell in_progress;
	Announcement announcements[PLACES];
} Disk;

typedef struct Run
{
	ino_t inode;
	off_t end;
	int64_t continued;
} Run;

static int64_t latency_ns;
static int64_t least_bytes;
static Panel *panel;
static Disk *disk;

/* This process's own. */
static Run runs[RUN_DESCRIPTORS];
static int64_t last_wait_tick;

static void
die(const char *subject)
{
	fputs("slow_disk: ", stderr);
	perror(subject);
	_exit(EXIT_FAILURE);
}

static int64_t
setting(const char *name, int64_t standard)
{
	const char *text = getenv(name);
	char *end;
	int64_t value;

	if (!text)
		return standard;
	value = strtoll(text, &end, 10);
	if (end == text || *end != '\0' || value < 0 || value > INT32_MAX)
	{
		errno = EINVAL;
		die(name);
	}
	return value;
}

/* Without a path, the memory is anonymous. */
static void *
map_shared(const char *path, size_t size)
{
	int fd = path ? open(path, O_RDWR | O_CREAT, 0666) : -1;
	void *memory;

	if (path && (fd < 0 || ftruncate(fd, size) != 0))
		die(path);
	memory =
		mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | (path ? 0 : MAP_ANONYMOUS), fd, 0);
	if (memory == MAP_FAILED)
		die("mmap");
	if (path)
		close(fd);
	return memory;
}

__attribute__((constructor)) static void
start(void)
{
	latency_ns = setting("SLOW_DISK_MICROSECONDS", 500) * 1000;
	least_bytes = setting("SLOW_DISK_LEAST_BYTES", 1 << 20);
	panel = map_shared(getenv("SLOW_DISK_FILE"), sizeof(Panel));
	disk = map_shared(NULL, sizeof(Disk));

	/* The default slack would add 50 microseconds to each sleep. */
	prctl(PR_SET_TIMERSLACK, 1UL);
}

static int64_t
now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

static void
sleep_until(int64_t moment)
{
	struct timespec time = {moment / NS_PER_SECOND, moment % NS_PER_SECOND};

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == EINTR)
		;
}

/* False also if another library's constructor reads before this one's has run. */
static bool
is_regular(int fd, struct stat *file)
{
	return disk && fstat(fd, file) == 0 && S_ISREG(file->st_mode);
}

static bool
is_counted(ino_t inode)
{
	int64_t only = panel->counted_inode;

	return only == 0 || only == (int64_t) inode;
}

static Announcement *
place_of(ino_t inode, int64_t page)
{
	return &disk->announcements[(inode * UINT64_C(2654435761) + page) % PLACES];
}

static bool
is_announced(const Announcement *place, ino_t inode, int64_t page)
{
	/* A tick beyond the clock is left from an earlier server. */
	if (panel->first_tick == 0 || panel->first_tick > disk->clock + 1)
		panel->first_tick = disk->clock + 1;
	return place->tick >= panel->first_tick && place->inode == (int64_t) inode &&
		   place->page == page;
}

static void
announce(ino_t inode, off_t offset, off_t end)
{
	int64_t time = now();

	for (int64_t page = offset / PAGE_BYTES; page * PAGE_BYTES < end; page++)
	{
		Announcement *place = place_of(inode, page);
		bool is_new = !is_announced(place, inode, page);

		if (is_new || time > place->arrival + KEPT_NS)
			place->arrival = time + latency_ns;
		if (is_new)
		{
			place->inode = inode;
			place->page = page;
			place->tick = ++disk->clock;
			panel->pages_announced += is_counted(inode);
		}
	}
}

/* Adds a read to its descriptor's run, and tells whether the kernel would have read it ahead. */
static bool
continue_run(int fd, ino_t inode, off_t offset, off_t end)
{
	Run *run = &runs[fd % RUN_DESCRIPTORS];

	run->continued = run->inode == inode && run->end == offset ? run->continued + 1 : 0;
	run->inode = inode;
	run->end = end;
	return run->continued >= RUN_READS && !(fcntl(fd, F_GETFL) & O_DIRECT);
}

/* Counts a read that began at the given time, and returns when its last page arrives. */
static int64_t
deliver(int fd, ino_t inode, off_t offset, off_t end, int64_t began)
{
	int64_t pages = 0;
	int64_t announced = 0;
	int64_t ready = began;
	bool waits = false;

	for (int64_t page = offset / PAGE_BYTES; page * PAGE_BYTES < end; page++, pages++)
	{
		Announcement *place = place_of(inode, page);
		int64_t arrival = began + latency_ns;

		if (is_announced(place, inode, page))
		{
			announced++;
			waits |= place->tick > last_wait_tick;
			if (began <= place->arrival + KEPT_NS)
				arrival = place->arrival;
			place->tick = 0;
		}
		else
			waits = true;
		if (arrival > ready)
			ready = arrival;
	}
	if (continue_run(fd, inode, offset, end))
	{
		waits = false;
		ready = began;
	}
	if (waits)
		last_wait_tick = disk->clock;
	if (is_counted(inode))
	{
		panel->reads++;
		panel->pages_read += pages;
		panel->pages_read_announced += announced;
		panel->waits += waits;
	}
	return ready;
}

static bool
must_fail(ino_t inode, off_t offset, off_t end)
{
	int64_t block = panel->failing_block;

	return panel->failing_inode == (int64_t) inode && block >= offset / PAGE_BYTES &&
		   block <= (end - 1) / PAGE_BYTES;
}

static ssize_t
slow_read(int fd, const struct iovec *parts, int count, off_t offset)
{
	int64_t began = now();
	ssize_t size = syscall(SYS_preadv, fd, parts, count, offset, 0L);
	struct stat file;

	if (size <= 0 || !is_regular(fd, &file))
		return size;
	if (must_fail(file.st_ino, offset, offset + size))
	{
		panel->failures++;
		errno = EIO;
		return -1;
	}
	if (file.st_size >= least_bytes)
	{
		int64_t in_progress = ++disk->in_progress;
		int64_t most = panel->most_in_progress;
		int64_t ready = deliver(fd, file.st_ino, offset, offset + size, began);

		while (is_counted(file.st_ino) && in_progress > most &&
			   !atomic_compare_exchange_weak(&panel->most_in_progress, &most, in_progress))
			;
		if (!panel->instant && ready > began)
			sleep_until(ready);
		disk->in_progress--;
	}
	return size;
}

/* The functions of the C library that are replaced, under its names for their parameters. */

int
posix_fadvise(int fd, off_t offset, off_t len, int advise)
{
	struct stat file;

	if (syscall(SYS_fadvise64, fd, offset, len, advise) != 0)
		return errno;
	if (advise == POSIX_FADV_WILLNEED && offset >= 0 && is_regular(fd, &file) &&
		file.st_size >= least_bytes)
	{
		bool to_the_end = len == 0 || len > file.st_size - offset;

		announce(file.st_ino, offset, to_the_end ? file.st_size : offset + len);
	}
	return 0;
}

int
posix_fadvise64(int fd, off64_t offset, off64_t len, int advise)
{
	return posix_fadvise(fd, offset, len, advise);
}

ssize_t
pread(int fd, void *buf, size_t nbytes, off_t offset)
{
	struct iovec part = {buf, nbytes};

	return slow_read(fd, &part, 1, offset);
}

ssize_t
pread64(int fd, void *buf, size_t nbytes, off64_t offset)
{
	return pread(fd, buf, nbytes, offset);
}

ssize_t
preadv(int fd, const struct iovec *iovec, int count, off_t offset)
{
	return slow_read(fd, iovec, count, offset);
}

ssize_t
preadv64(int fd, const struct iovec *iovec, int count, off64_t offset)
{
	return slow_read(fd, iovec, count, offset);
}
