"""Each index with nothing set, beside the least that any such query costs."""

import struct
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bench.database import Connection
from bench.engines import FINGER, PGVECTOR
from bench.results import Outcome, Row, micros, ratio, share
from bench.searcher import PLANNER_SETTINGS, Query, Searcher
from bench.sweep import UNTUNED, Schedule, pinned, time_in_turns
from bench.testbed import Testbed
from bench.vectors import Workload

_FLOOR = "floor"
_TID_OID = 27

# Long enough for a thousand queries of the slower index, which a 99th percentile needs.
_SLICE_SECONDS = 0.3


@dataclass(frozen=True)
class _Floor(Query):
    """Fetches the right rows by their addresses, and computes their distances."""

    addresses: dict[int, tuple[int, int]] = field(default_factory=dict)

    def _answers(self, number: int) -> list[tuple[int, int]]:
        return [self.addresses[row] for row in self.workload.truth[number].tolist()]

    @cached_property
    def parameters(self) -> list[list[bytes]]:
        header = struct.pack("!iiiii", 1, 0, _TID_OID, self.workload.truth.shape[1], 1)
        return [
            [self.column.encode(query), header + b"".join(struct.pack("!iIH", 6, *tid) for tid in self._answers(n))]
            for n, query in enumerate(self.workload.queries)
        ]

    @property
    def sql(self) -> str:
        return f"SELECT id, {self.distance} FROM items WHERE ctid = ANY ($2::tid[])"

    def literals(self, number: int) -> list[str]:
        return [*super().literals(number), f"ARRAY{[str(tid) for tid in self._answers(number)]}::tid[]"]


def _floor(bed: Testbed, connection: Connection, workload: Workload) -> Searcher:
    found = connection.execute(
        "SELECT id, (ctid::text::point)[0]::integer, (ctid::text::point)[1]::integer FROM items WHERE id = ANY (%s)",
        (np.unique(workload.truth).tolist(),),
    )
    addresses = {row: (block, offset) for row, block, offset in found}
    return Searcher(connection, _Floor(workload, bed.dataset.column, None, addresses=addresses))


def _measure(bed: Testbed, workload: Workload) -> Row:
    with bed.searchers(workload) as searchers, bed.database.connect(PLANNER_SETTINGS) as connection:
        everyone = searchers | {_FLOOR: _floor(bed, connection, workload)}
        with pinned(searcher.backend for searcher in everyone.values()):
            entries = {name: (searcher, [UNTUNED]) for name, searcher in everyone.items()}
            curves = time_in_turns("untuned", entries, Schedule(bed.options.rounds, seconds=_SLICE_SECONDS))

    seconds = {name: point.seconds for name, (point,) in curves.items()}
    row = {}
    for name in (FINGER.name, PGVECTOR.name):
        if name in searchers:
            row[f"{name}, µs"] = micros(seconds[name])
            row[f"{name}, p99"] = micros(float(np.percentile(searchers[name].latencies, 99)))
            row[f"{name}, recall"] = share(curves[name][0].recall)
    speed_up = ratio(seconds.get(PGVECTOR.name), seconds.get(FINGER.name))
    return row | {"Speed-up": speed_up, "Floor, µs": micros(seconds[_FLOOR])}


def run(bed: Testbed) -> Outcome:
    return Outcome([{"Queries": kind} | _measure(bed, each) for kind, each in bed.dataset.workloads().items()])
