"""One table with one finger index at a time, which can be searched, read and thinned."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from psycopg.errors import Diagnostic

from bench import machine, table
from bench.cluster import Cluster
from bench.columns import VECTOR
from bench.console import BenchError, say
from bench.database import value
from bench.engines import FINGER
from bench.paper.pages import IndexPages, Mask
from bench.searcher import PLANNER_SETTINGS, Query, Searcher
from bench.vectors import Workload

_PHASE_PREFIX = "finger build: "


@dataclass(frozen=True)
class Index:
    info: dict[str, Any]
    pages: IndexPages
    phase_seconds: dict[str, float]


class Lab:
    def __init__(self, cluster: Cluster, workload: Workload, build_bytes: int, workers: int) -> None:
        self._cluster = cluster
        # The paper times the search alone.
        self._query = Query(workload, VECTOR, FINGER.index, selects_distance=False)
        self._build_settings = {
            "maintenance_work_mem": f"{build_bytes >> 20}MB",
            "max_parallel_maintenance_workers": workers,
            # At this level the build announces each phase.
            "client_min_messages": "debug1",
        }
        with cluster.database.connect() as connection:
            connection.execute("CREATE EXTENSION pg_prewarm; CREATE EXTENSION finger_pgvector CASCADE")
            table.load(connection, VECTOR, workload.base)
            connection.execute(f"ALTER TABLE items SET (parallel_workers = {workers})")
            self.setting = machine.describe(connection)

    def build(self, options: str) -> Index:
        """Replace the index."""
        starts: list[tuple[str, float]] = []

        def note_phase(notice: Diagnostic) -> None:
            message = notice.message_primary or ""
            if message.startswith(_PHASE_PREFIX):
                starts.append((message.removeprefix(_PHASE_PREFIX), time.perf_counter()))

        database = self._cluster.database
        with database.connect(self._build_settings) as connection:
            connection.execute(f"DROP INDEX IF EXISTS {FINGER.index}")
            connection.add_notice_handler(note_phase)
            # The paper's vectors are not rounded to bytes, and pages.py does not read those.
            given = ", ".join(filter(None, [options, "precision = int16"]))
            command = replace(FINGER, options=given).create_index(self._query.workload.metric)
            build = table.build_index(database, connection, f"building with {options}", command)
            starts.append(("", time.perf_counter()))
            connection.execute("CHECKPOINT")
            info = value(connection, "SELECT to_json(i) FROM finger_index_info(%s) i", FINGER.index)
            path = "SELECT current_setting('data_directory') || '/' || pg_relation_filepath(%s)"
            self._file = Path(value(connection, path, FINGER.index))
        say(f"built in {build.seconds:.1f} s: {info['code']}, {info['basis']}, rank {info['rank']}")

        if self._file.with_suffix(".1").exists():
            raise BenchError("the index is larger than one file of 1 GB; use --rows")
        pages = IndexPages(np.memmap(self._file, np.uint32, "r+"))
        seconds = dict.fromkeys((phase for phase, _ in starts), 0.0)
        for (phase, start), (_, end) in pairwise(starts):
            seconds[phase] += end - start
        return Index(info, pages, seconds)

    def keep_edges(self, index: Index, kept: Mask) -> None:
        """Leave only these of the edges that the build made, for the server's own search to use."""
        with self._cluster.stopped():
            index.pages.keep_edges(kept)
        with self._cluster.database.connect() as connection:
            table.prewarm(connection)

    @contextmanager
    def searcher(self, mode: str, matching: bool = True) -> Iterator[Searcher]:
        settings = {"finger.search": mode, "finger.distribution_matching": matching, "work_mem": "64MB"}
        with self._cluster.database.connect(PLANNER_SETTINGS | settings) as connection:
            yield Searcher(connection, self._query, *FINGER.ef_settings)
