"""One build of finger's index, with all that it costs, on a table that has nothing else."""

import re
import time
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from psycopg.errors import Diagnostic

from bench import table
from bench.console import say
from bench.database import set_option, value
from bench.disks import bring_into_cache, drop_from_cache, file_of, files_of
from bench.results import Row, number, ratio
from bench.testbed import Testbed
from bench.usage import Samples, Server, Traffic, files_below, repeating

_MB = 1 << 20
_DROP_SECONDS = 1.0

# The files of catalogs have lower numbers.
_FIRST_USER_FILE = 16384

_PHASE_PREFIX = "finger build: "


def own_table(bed: Testbed, is_logged: bool = True, by_topic: bool = False) -> Testbed:
    """The set's rows in a database of their own, loaded unless a kept cluster has them."""
    dataset = bed.dataset
    name = f"rows_{len(dataset.base)}{'' if is_logged else '_unlogged'}{'_by_topic' if by_topic else ''}"
    home = Testbed(dataset, bed.cluster, bed.options, replace(bed.database, name=name))
    home.install()
    with home.database.connect() as connection:
        # A crash empties an unlogged table.
        if not value(connection, "SELECT pg_relation_size(to_regclass('items'))"):
            connection.execute("DROP TABLE IF EXISTS items")
            table.load_plain(connection, dataset.base, dataset.order_by_topic() if by_topic else None, is_logged)
    return home


@dataclass
class _Dropper:
    """Drops a database's tables and indexes, and the server's temporary files, from the kernel's cache."""

    database_directory: Path
    temporary_directory: Path
    rounds: int = 0

    def drop(self) -> float:
        """Returns the seconds until the next round is due."""
        started = time.monotonic()
        relations = [
            path
            for path in self.database_directory.iterdir()
            if (digits := re.match(r"\d+", path.name)) and int(digits[0]) >= _FIRST_USER_FILE
        ]
        drop_from_cache(relations + files_below(self.temporary_directory))
        self.rounds += 1
        return max(started + _DROP_SECONDS - time.monotonic(), 0)


@dataclass
class _Messages:
    """When each phase began, and what the build told its user."""

    phases: list[tuple[str, float]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def receive(self, message: Diagnostic) -> None:
        text = message.message_primary or ""
        if text.startswith(_PHASE_PREFIX):
            self.phases.append((text.removeprefix(_PHASE_PREFIX), time.perf_counter()))
        elif message.severity_nonlocalized != "DEBUG":
            self.notices.append(text)


def describe_phases(starts: list[tuple[str, float]], end: float, samples: Samples) -> str:
    """The seconds of each phase, however often it came, and in brackets those of the leader alone."""
    seconds: dict[str, float] = {}
    alone: dict[str, float] = {}
    for (name, begin), (_, finish) in pairwise([*starts, ("", end)]):
        seconds[name] = seconds.get(name, 0) + finish - begin
        alone[name] = alone.get(name, 0) + samples.seconds_alone(begin, finish)
    return "; ".join(f"{name} {seconds[name]:.1f} ({alone[name]:.1f})" for name in seconds)


@dataclass(frozen=True)
class Metered:
    """The remarks are long, and belong at the end of a line."""

    seconds: float
    index_bytes: int
    figures: Row
    remarks: Row


def _traffic_figures(traffic: Traffic, rows: int, index_bytes: int) -> Row:
    return {
        "Read calls a row": number(traffic.read_calls / rows),
        "Bytes read a row": number(traffic.bytes_read / rows),
        "Bytes written a row": number(traffic.bytes_written / rows),
        "Written, to the index": ratio(traffic.bytes_written, index_bytes),
    }


def build(bed: Testbed, memory_bytes: int, is_cold: bool) -> Metered:
    """Build anew. Unless the build is cold, the table begins in the kernel's cache, and nothing is dropped from it."""
    index, rows = bed.finger.index, len(bed.dataset.base)
    with bed.database.connect() as connection:
        connection.execute(f"DROP INDEX IF EXISTS {index}")
        connection.execute(f"ALTER TABLE items SET (parallel_workers = {bed.options.workers})")
        set_option(connection, "max_parallel_maintenance_workers", bed.options.workers)
        set_option(connection, "maintenance_work_mem", f"{memory_bytes // 1024}kB")
        server = Server(connection)
        (drop_from_cache if is_cold else bring_into_cache)(files_of(bed.database))
        dropper = _Dropper(file_of(connection, "items").parent, server.temporary_directory)
        before = server.traffic()

        messages = _Messages()
        connection.add_notice_handler(messages.receive)
        set_option(connection, "client_min_messages", "debug1")
        with ExitStack() as stack:
            if is_cold:
                stack.enter_context(repeating(dropper.drop))
            samples = Samples(server)
            stack.enter_context(repeating(samples.take))
            built = table.build_index(bed.database, connection, f"building {index}", bed.create_index(bed.finger))
        connection.execute("RESET client_min_messages")
        traffic = server.traffic().since(before)
        connection.execute("ALTER TABLE items RESET (parallel_workers)")
        index_bytes = table.relation_bytes(connection, index)
    say(f"built {index} in {built.seconds:.1f} s")

    end = built.started + built.seconds
    figures = {
        "Setting, MB": number(memory_bytes / _MB),
        "Seconds": number(built.seconds),
        "µs a row": number(built.seconds * 1e6 / rows),
        "Leader alone": f"{samples.seconds_alone(built.started, end) / built.seconds:.1%}",
        "Peak memory, MB": number(samples.memory_bytes / _MB),
        "Memory, bytes a row": number(samples.memory_bytes / rows),
        "Temporary files, MB": number(samples.temporary_bytes / _MB),
        "Index, MB": number(index_bytes / _MB),
        **_traffic_figures(traffic, rows, index_bytes),
        "Cache dropped, times": str(dropper.rounds) if is_cold else "",
    }
    # What comes before the first message is counted with the first phase.
    starts = [(name, at if place else built.started) for place, (name, at) in enumerate(messages.phases)]
    remarks = {
        "Phases, s (leader alone)": describe_phases(starts, end, samples),
        "Note": "; ".join(dict.fromkeys(messages.notices)),
    }
    return Metered(built.seconds, index_bytes, figures, remarks)
