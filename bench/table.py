"""The table `items`: loading it, and building and caching its indexes."""

import struct
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bench.columns import Column
from bench.console import Progress
from bench.database import Connection, Database, value
from bench.vectors import Ids, Vectors

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + struct.pack("!ii", 0, 0)
_COPY_TRAILER = struct.pack("!h", -1)
_COPY_BATCH_ROWS = 2000
_POLL_SECONDS = 0.25


def copy_data(column: Column, rows: Vectors, first_id: int = 0, owners: Ids | None = None) -> bytes:
    """Rows in the binary format of COPY, without its header: an id, perhaps a tenant, and the vector."""
    parts = []
    for position, field in enumerate(map(column.encode, rows)):
        integers = [first_id + position] + ([] if owners is None else [owners[position]])
        parts.append(struct.pack("!h", len(integers) + 1))
        parts += [struct.pack("!ii", 4, integer) for integer in integers]
        parts += [struct.pack("!i", len(field)), field]
    return b"".join(parts)


def copy_in(connection: Connection, target: str, data: Iterable[bytes], freeze: bool = False) -> None:
    with connection.cursor().copy(f"COPY {target} FROM STDIN (FORMAT binary, FREEZE {freeze})") as copy:
        for part in chain([_COPY_HEADER], data, [_COPY_TRAILER]):
            copy.write(part)


def batches(column: Column, rows: Vectors, owners: Ids | None = None) -> Iterator[bytes]:
    progress = Progress("loading rows")
    for start in range(0, len(rows), _COPY_BATCH_ROWS):
        progress.update(start, len(rows))
        batch = slice(start, start + _COPY_BATCH_ROWS)
        yield copy_data(column, rows[batch], start, None if owners is None else owners[batch])


def load(connection: Connection, column: Column, rows: Vectors, owners: Ids | None = None) -> None:
    """Create the table, in which a row's id is its position."""
    declaration = column.declaration.format(dimensions=rows.shape[1])
    tenant = "" if owners is None else "tenant integer, "
    with connection.transaction():
        connection.execute(f"CREATE TABLE items (id integer NOT NULL, {tenant}embedding {declaration})")
        copy_in(connection, "items", batches(column, rows, owners), freeze=True)
    connection.execute("VACUUM ANALYZE items")


def _plain_batches(rows: Vectors, ids: Ids) -> Iterator[bytes]:
    """As batches does for a column of type vector, but with no step in Python for each row."""
    head = [("fields", ">i2"), ("id_bytes", ">i4"), ("id", ">i4"), ("bytes", ">i4"), ("dimensions", ">i2")]
    dimensions = rows.shape[1]
    records = np.zeros(_COPY_BATCH_ROWS, [*head, ("unused", ">i2"), ("values", ">f4", dimensions)])
    records[:] = (2, 4, 0, 4 + 4 * dimensions, dimensions, 0, 0)
    progress = Progress("loading rows")
    for start in range(0, len(ids), _COPY_BATCH_ROWS):
        progress.update(start, len(ids))
        chosen = ids[start : start + _COPY_BATCH_ROWS]
        batch = records[: len(chosen)]
        batch["id"], batch["values"] = chosen, rows[chosen]
        yield batch.tobytes()


def load_plain(connection: Connection, rows: Vectors, order: Ids | None, is_logged: bool) -> None:
    """Create the table with only an id and a vector. In whatever order the rows lie, an id is a position in rows."""
    kind = "TABLE" if is_logged else "UNLOGGED TABLE"
    ids = np.arange(len(rows), dtype=np.int32) if order is None else order
    with connection.transaction():
        connection.execute(f"CREATE {kind} items (id integer NOT NULL, embedding vector({rows.shape[1]}))")
        copy_in(connection, "items", _plain_batches(rows, ids), freeze=True)
    connection.execute("VACUUM ANALYZE items")


def prewarm(connection: Connection, indexes: Sequence[str] | None = None) -> None:
    """Read the table, its TOAST data and these of its indexes, or all, into shared buffers.

    A server without pg_prewarm is warmed by the queries that measure its recall.
    """
    if value(connection, "SELECT to_regproc('pg_prewarm')") is not None:
        connection.execute(
            """
            WITH heap AS (SELECT oid, reltoastrelid AS toast FROM pg_class WHERE oid = 'items'::regclass)
            SELECT pg_prewarm(c.oid) FROM heap, pg_class c LEFT JOIN pg_index i ON i.indexrelid = c.oid
            WHERE c.oid IN (heap.oid, toast) OR indrelid = toast
               OR indrelid = heap.oid AND coalesce(relname = ANY (%s::text[]), true)""",
            (None if indexes is None else list(indexes),),
        )


def relation_bytes(connection: Connection, name: str) -> int:
    return int(value(connection, "SELECT pg_relation_size(%s)", name))


@dataclass(frozen=True)
class Build:
    """The start is a reading of time.perf_counter."""

    started: float
    seconds: float
    notices: list[str]


def build_index(database: Database, connection: Connection, title: str, command: str) -> Build:
    """Time a CREATE INDEX, while another connection shows its progress."""
    notices: list[str] = []
    connection.add_notice_handler(lambda notice: notices.append(notice.message_primary or ""))
    backend = connection.info.backend_pid

    def timed() -> Build:
        started = time.perf_counter()
        connection.execute(command)
        return Build(started, time.perf_counter() - started, notices)

    progress = Progress(title)
    with database.connect() as watcher, ThreadPoolExecutor(1) as pool:
        build = pool.submit(timed)
        try:
            while wait([build], _POLL_SECONDS).not_done:
                for step, tuples_done, tuples, blocks_done, blocks in watcher.execute(
                    "SELECT phase, tuples_done, tuples_total, blocks_done, blocks_total"
                    " FROM pg_stat_progress_create_index WHERE pid = %s",
                    (backend,),
                ):
                    phase = step.removeprefix("building index: ")
                    if tuples or tuples_done:
                        progress.update(tuples_done, tuples, phase)
                    else:
                        progress.update(blocks_done, blocks, phase)
        finally:
            if not build.done():
                connection.cancel()
    return build.result()
