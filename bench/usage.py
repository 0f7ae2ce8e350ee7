"""What a command costs the server that runs it, by Linux's /proc and the server's own files."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

from bench.console import BenchError
from bench.database import Connection, value

_PROC = Path("/proc")
_SETTLING_SECONDS = 10
_GONE = (FileNotFoundError, ProcessLookupError)

# Samples are this far apart, or further if they would take more than this share of a CPU.
_SAMPLE_SECONDS = 0.02
_SAMPLE_SHARE = 0.02


@contextmanager
def repeating(action: Callable[[], float]) -> Iterator[None]:
    """Run the action again and again in a thread. The action returns the seconds to wait after it."""
    stop = Event()

    def repeat() -> None:
        while not stop.wait(action()):
            pass

    with ThreadPoolExecutor(1) as pool:
        thread = pool.submit(repeat)
        try:
            yield
        finally:
            stop.set()
        thread.result()


def _read(process: int, name: str) -> str:
    """Empty if the process has gone."""
    try:
        return (_PROC / str(process) / name).read_text(errors="replace")
    except _GONE:
        return ""


def _state_and_parent(process: int) -> tuple[str, int]:
    fields = _read(process, "stat").rpartition(")")[2].split()
    return (fields[0], int(fields[1])) if fields else ("", 0)


def _private_bytes(process: int) -> int:
    found = re.search(r"RssAnon:\s*(\d+) kB", _read(process, "status"))
    return int(found[1]) * 1024 if found else 0


def _segments(process: int) -> set[Path]:
    """The dynamic shared memory that the process has mapped. Shared buffers are no part of that."""
    return set(map(Path, re.findall(r"/dev/shm/PostgreSQL\.\d+$", _read(process, "maps"), re.MULTILINE)))


def _allocated_bytes(file: Path) -> int:
    try:
        return file.stat().st_blocks * 512
    except FileNotFoundError:
        return 0


def files_below(directory: Path) -> list[Path]:
    """Files and directories may come and go meanwhile."""
    found = []
    with suppress(FileNotFoundError):
        for path in directory.iterdir():
            found += files_below(path) if path.is_dir() else [path]
    return found


@dataclass(frozen=True)
class Traffic:
    read_calls: int
    bytes_read: int
    bytes_written: int

    def since(self, earlier: "Traffic") -> "Traffic":
        return Traffic(*(now - then for now, then in zip(vars(self).values(), vars(earlier).values(), strict=True)))


class Server:
    """The processes of a server that serves little but one connection, whose backend is the leader."""

    def __init__(self, connection: Connection) -> None:
        self.leader = connection.info.backend_pid
        self.temporary_directory = Path(value(connection, "SHOW data_directory"), "base", "pgsql_tmp")
        self._connection = connection
        self._postmaster = _state_and_parent(self.leader)[1]
        self._parents: dict[int, int] = {}
        self._standing = self._children()
        self._wal_writer = value(connection, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'walwriter'")

    def _children(self) -> set[int]:
        alive = [int(path.name) for path in _PROC.iterdir() if path.name.isdigit()]
        self._parents = {
            pid: self._parents[pid] if pid in self._parents else _state_and_parent(pid)[1] for pid in alive
        }
        return {pid for pid, parent in self._parents.items() if parent == self._postmaster}

    def workers(self) -> list[int]:
        title = f"parallel worker for PID {self.leader}"
        return [pid for pid in self._children() - self._standing if title in _read(pid, "cmdline")]

    def _settled_children(self) -> set[int]:
        """Wait until all processes that came later have gone, and the postmaster has collected them."""
        deadline = time.monotonic() + _SETTLING_SECONDS
        while (children := self._children()) - self._standing:
            if time.monotonic() > deadline:
                raise BenchError("another client is using the server, so its reads and writes cannot be told apart")
            time.sleep(_SAMPLE_SECONDS)
        return children

    def traffic(self) -> Traffic:
        """Of all processes so far, without the WAL, and after a checkpoint that writes what is still in buffers.

        Linux adds the counters of a process that has ended to its parent's, so those of the workers are in the
        postmaster's. The I/O workers and the checkpointer read and write for the leader, and count too.
        """
        self._connection.execute("CHECKPOINT")
        self._connection.execute("SELECT pg_stat_force_next_flush()")
        processes = self._settled_children() - {self._wal_writer} | {self._postmaster}
        counters = "".join(_read(pid, "io") for pid in processes)
        calls, read, written = (
            sum(map(int, re.findall(rf"{name}: (\d+)", counters))) for name in ("syscr", "rchar", "wchar")
        )
        wal = "SELECT sum(write_bytes) FROM pg_stat_io WHERE object = 'wal' AND backend_type <> 'walwriter'"
        return Traffic(calls, read, written - int(value(self._connection, wal)))


@dataclass
class Samples:
    """The most memory and temporary space that were seen, and the stretches of time in which no worker worked."""

    server: Server
    memory_bytes: int = 0
    temporary_bytes: int = 0
    _alone: list[tuple[float, float]] = field(default_factory=list)
    _last: float = field(default_factory=time.perf_counter)

    def take(self) -> float:
        """Returns the seconds until the next sample is due."""
        started = time.thread_time()
        workers = self.server.workers()
        now = time.perf_counter()
        # A worker works if it runs, is ready to, or waits for a disk.
        if not any(_state_and_parent(pid)[0] in ("R", "D") for pid in workers):
            self._alone.append((self._last, now))
        self._last = now

        processes = [self.server.leader, *workers]
        segments = {segment for pid in processes for segment in _segments(pid)}
        memory = sum(map(_private_bytes, processes)) + sum(map(_allocated_bytes, segments))
        temporary = sum(map(_allocated_bytes, files_below(self.server.temporary_directory)))
        self.memory_bytes = max(self.memory_bytes, memory)
        self.temporary_bytes = max(self.temporary_bytes, temporary)
        return max(_SAMPLE_SECONDS, (time.thread_time() - started) / _SAMPLE_SHARE)

    def seconds_alone(self, begin: float, end: float) -> float:
        """Between these readings of time.perf_counter."""
        return sum(max(min(stop, end) - max(start, begin), 0) for start, stop in self._alone)
