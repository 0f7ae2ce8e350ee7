"""A server whose data is mostly on a disk: this machine's own, or the network disk of slow_disk.c."""

import os
import shutil
import struct
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench.cluster import Cluster, scratch_directory
from bench.console import BenchError
from bench.database import Connection, Database, value

NETWORK_MICROSECONDS = 500

_SOURCE = Path(__file__).with_name("slow_disk.c")

# Places in the library's file.
_CELLS = 16
_COUNTERS = 8
_FAILING_INODE, _FAILING_BLOCK, _COUNTED_INODE, _INSTANT = range(_COUNTERS, _COUNTERS + 4)
_CELL_BYTES = 8


@dataclass(frozen=True)
class Counts:
    reads: int
    pages_read: int
    pages_read_announced: int
    pages_announced: int
    waits: int
    most_in_progress: int
    failures: int

    @property
    def pages(self) -> int:
        """All that the disk delivered, with those that were announced and never read."""
        return self.pages_read + self.pages_announced - self.pages_read_announced


class Simulator:
    """slow_disk.c, built in a directory, with its counters and controls."""

    def __init__(self, directory: Path) -> None:
        self._library = directory / "slow_disk.so"
        self._panel = directory / "slow_disk.panel"
        if not self._library.exists():
            command = ["cc", "-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-o", str(self._library), str(_SOURCE)]
            if subprocess.run(command, check=False).returncode != 0:
                raise BenchError(f"could not compile {_SOURCE}")
        self._panel.touch()
        shutil.chown(self._panel, directory.stat().st_uid)
        self._write(0, [0] * _CELLS)

    def environment(self, microseconds: int) -> dict[str, str]:
        return {
            "LD_PRELOAD": str(self._library),
            "SLOW_DISK_FILE": str(self._panel),
            "SLOW_DISK_MICROSECONDS": str(microseconds),
        }

    def _write(self, place: int, cells: Sequence[int]) -> None:
        with self._panel.open("r+b") as file:
            file.seek(place * _CELL_BYTES)
            file.write(struct.pack(f"{len(cells)}q", *cells))

    def reset(self) -> None:
        """Zero the counters, and forget what has been announced."""
        self._write(0, [0] * _COUNTERS)

    def counts(self) -> Counts:
        return Counts(*struct.unpack_from(f"{_COUNTERS - 1}q", self._panel.read_bytes()))

    @contextmanager
    def _controlled(self, place: int, *cells: int) -> Iterator[None]:
        self._write(place, cells)
        try:
            yield
        finally:
            self._write(place, [0] * len(cells))

    def instant(self) -> AbstractContextManager[None]:
        return self._controlled(_INSTANT, 1)

    def counting_only(self, file: Path) -> AbstractContextManager[None]:
        return self._controlled(_COUNTED_INODE, file.stat().st_ino)

    def failing(self, file: Path, block: int) -> AbstractContextManager[None]:
        return self._controlled(_FAILING_INODE, file.stat().st_ino, block)


def file_of(connection: Connection, relation: str) -> Path:
    """The first segment of its main fork."""
    return Path(
        value(connection, "SHOW data_directory"), value(connection, "SELECT pg_relation_filepath(%s)", relation)
    )


def files_of(database: Database) -> list[Path]:
    """Those of the user's tables and indexes, TOAST included, in all their forks and segments."""
    with database.connect() as connection:
        names = connection.execute("SELECT oid::regclass::text FROM pg_class WHERE oid >= 16384 AND relfilenode <> 0")
        firsts = [file_of(connection, name) for (name,) in names.fetchall()]
    return [path for first in firsts for path in (first, *first.parent.glob(f"{first.name}[._]*"))]


def bring_into_cache(files: Sequence[Path]) -> None:
    for path in files:
        with path.open("rb", buffering=0) as file, Path(os.devnull).open("wb") as nowhere:
            while os.sendfile(nowhere.fileno(), file.fileno(), None, 1 << 30):
                pass


def drop_from_cache(files: Sequence[Path]) -> None:
    """From the kernel's, which lets go only of pages that are on the disk. A file may have been removed meanwhile."""
    for path in files:
        with suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
            os.fdatasync(file)
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@dataclass(frozen=True)
class Disk:
    """On the local disk the simulator only counts."""

    is_local: bool
    simulator: Simulator

    def prepare(self, files: Sequence[Path]) -> None:
        """Under the network disk the files must be in the kernel's cache, or both disks' times would add up."""
        if not self.is_local:
            bring_into_cache(files)

    def forget(self, files: Sequence[Path]) -> None:
        """Leave no page of these files nearer than the disk, except in shared buffers."""
        self.simulator.reset()
        if self.is_local:
            drop_from_cache(files)


@contextmanager
def on_disk(cluster: Cluster, buffer_bytes: int, is_local: bool) -> Iterator[Disk]:
    """Restart the server with so many bytes of buffers on that disk, and afterwards as usual."""
    simulator = Simulator(scratch_directory())
    with cluster.shared_buffers(buffer_bytes, simulator.environment(0 if is_local else NETWORK_MICROSECONDS)):
        yield Disk(is_local, simulator)
