"""Inserts, queries beside them, and VACUUM. Each engine changes its own copy of the database in the same way."""

import os
import struct
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial

from psycopg import pq

from bench import table
from bench.console import BenchError, Progress, say
from bench.database import Connection, value
from bench.engines import FINGER, PGVECTOR
from bench.results import Outcome, Row, number, ratio
from bench.searcher import PLANNER_SETTINGS, Searcher, checked
from bench.sweep import pinned
from bench.testbed import Testbed

PREPARE_ADD = "PREPARE add (integer, vector) AS INSERT INTO items (id, embedding) VALUES ($1, $2)"

# VACUUM may otherwise leave the indexes alone when few rows are dead.
VACUUM = "VACUUM (INDEX_CLEANUP on) items"

_TURNS = 5
_ROWS_A_TURN = 100
_DELETED_STRIDE = 50
_POLL_SECONDS = 0.005

# Prepares to write the spare rows at these positions, and returns what then writes them.
_Writer = Callable[[Testbed, Connection, range], Callable[[], None]]


def spare_parameters(bed: Testbed, positions: range) -> list[list[bytes]]:
    """For the statement `add`."""
    first_id, spare = len(bed.dataset.base), bed.dataset.spare
    return [[struct.pack("!i", first_id + n), bed.dataset.column.encode(spare[n])] for n in positions]


def _singly(bed: Testbed, connection: Connection, positions: range) -> Callable[[], None]:
    rows = spare_parameters(bed, positions)

    def write() -> None:
        for row in rows:
            checked(connection.pgconn.exec_prepared(b"add", row, [pq.Format.BINARY] * 2))

    return write


def _by_copy(
    bed: Testbed, connection: Connection, positions: range, target: str = "items (id, embedding)"
) -> Callable[[], None]:
    data = table.copy_data(bed.dataset.column, bed.dataset.spare[positions], len(bed.dataset.base) + positions.start)
    return partial(table.copy_in, connection, target, [data])


def _turns(bed: Testbed, count: int) -> list[range]:
    """Positions of spare rows, for so many turns."""
    size = min(_ROWS_A_TURN, len(bed.dataset.spare) // count)
    if size == 0:
        raise BenchError(f"this experiment needs {count} spare rows, and the set has {len(bed.dataset.spare)}")
    return [range(start, start + size) for start in range(0, size * count, size)]


def _write_in_turns(bed: Testbed, connections: Mapping[str, Connection], writer: _Writer, turns: list[range]) -> Row:
    seconds = dict.fromkeys(connections, 0.0)
    wal = dict(seconds)
    next(iter(connections.values())).execute("CHECKPOINT")
    progress = Progress("inserting rows")
    for positions in turns:
        progress.update(positions.start, 0)
        for name, connection in connections.items():
            write = writer(bed, connection, positions)
            before = value(connection, "SELECT pg_current_wal_insert_lsn()")
            started = time.perf_counter()
            write()
            seconds[name] += time.perf_counter() - started
            wal[name] += float(value(connection, "SELECT pg_current_wal_insert_lsn() - %s::pg_lsn", before))

    rows = sum(map(len, turns))
    rates = {name: rows / total for name, total in seconds.items()}
    kilobytes = {name: total / rows / 1000 for name, total in wal.items()}
    return {
        "finger, rows/s": number(rates.get(FINGER.name)),
        "pgvector, rows/s": number(rates.get(PGVECTOR.name)),
        "Speed-up": ratio(rates.get(FINGER.name), rates.get(PGVECTOR.name)),
        "finger, kB of WAL": number(kilobytes.get(FINGER.name)),
        "pgvector, kB of WAL": number(kilobytes.get(PGVECTOR.name)),
        "WAL": ratio(kilobytes.get(FINGER.name), kilobytes.get(PGVECTOR.name)),
    }


def inserts(bed: Testbed) -> Outcome:
    writers: dict[str, _Writer] = {"INSERT": _singly, "COPY": _by_copy}
    # Long after a checkpoint every page has been logged whole already, which is as if none had to be.
    times = {"after a checkpoint": "on", "between checkpoints": "off"}
    turns = _turns(bed, 1 + len(writers) * len(times) * _TURNS)
    rows = []
    with bed.copies(bed.engines) as copies, ExitStack() as stack:
        connections = {name: stack.enter_context(copy.connect()) for name, copy in copies.items()}
        warm_up = turns.pop()
        for connection in connections.values():
            connection.execute(PREPARE_ADD)
            _singly(bed, connection, warm_up)()
        stack.enter_context(pinned(each.info.backend_pid for each in connections.values()))
        for when, setting in times.items():
            with bed.cluster.reloaded({"full_page_writes": setting}):
                for how, writer in writers.items():
                    mine, turns = turns[:_TURNS], turns[_TURNS:]
                    rows.append({"Write": f"{how}, {when}"} | _write_in_turns(bed, connections, writer, mine))
    return Outcome(rows)


def _read_while_writing(reader: Searcher, writer: Connection, first_id: int, count: int) -> list[float]:
    """The server runs the loop, so that this process has only the reader to serve."""
    loop = f"""DO $$ BEGIN FOR n IN {first_id}..{first_id + count - 1} LOOP
        INSERT INTO items (id, embedding) SELECT * FROM spare WHERE id = n; COMMIT; END LOOP; END $$"""
    writer.pgconn.send_query(loop.encode())
    latencies: list[float] = []
    while not latencies or writer.pgconn.is_busy():
        latencies += reader.run_for(_POLL_SECONDS, min_queries=1)
        writer.pgconn.consume_input()
    while result := writer.pgconn.get_result():
        checked(result)
    return latencies


def mixed(bed: Testbed) -> Outcome:
    turns = _turns(bed, 2 * _TURNS)
    written = range(turns[-1].stop)
    alone: dict[str, list[float]] = {engine.name: [] for engine in bed.engines}
    beside: dict[str, list[float]] = {engine.name: [] for engine in bed.engines}
    with bed.copies(bed.engines) as copies, ExitStack() as stack:
        pairs = {}
        for engine in bed.engines:
            copy = copies[engine.name]
            reader = Searcher(stack.enter_context(copy.connect(PLANNER_SETTINGS)), bed.query(engine))
            writer = stack.enter_context(copy.connect())
            writer.execute("CREATE TABLE spare (id integer PRIMARY KEY, embedding vector)")
            _by_copy(bed, writer, written, "spare")()
            os.sched_setaffinity(writer.info.backend_pid, {min(os.sched_getaffinity(0))})
            reader.run_for(0.4)
            pairs[engine.name] = reader, writer
        stack.enter_context(pinned(reader.backend for reader, _ in pairs.values()))
        for turn in turns:
            for name, (reader, writer) in pairs.items():
                alone[name] += reader.run_for(0.1)
                beside[name] += _read_while_writing(reader, writer, len(bed.dataset.base) + turn.start, len(turn))
    return Outcome(
        [
            {
                "Index": name,
                "Alone, queries/s": number(len(alone[name]) / sum(alone[name])),
                "Beside the writer, queries/s": number(len(beside[name]) / sum(beside[name])),
                "The writer, rows/s": number(len(written) / sum(beside[name])),
            }
            for name in reversed(alone)
        ]
    )


def vacuum(bed: Testbed) -> Outcome:
    seconds = {}
    for engine in bed.engines:
        settings = {"maintenance_work_mem": f"{bed.build_megabytes}MB"}
        with bed.copies([engine]) as copies, copies[engine.name].connect(settings) as connection:
            connection.execute(f"DELETE FROM items WHERE id % {_DELETED_STRIDE} = 0")
            connection.execute("CHECKPOINT")
            say(f"vacuuming {engine.index}")
            started = time.perf_counter()
            connection.execute(VACUUM)
            seconds[engine.name] = time.perf_counter() - started
    ours, theirs = seconds.get(FINGER.name), seconds.get(PGVECTOR.name)
    return Outcome([{"finger, s": number(ours), "pgvector, s": number(theirs), "Speed-up": ratio(theirs, ours)}])
