"""A connection that runs one prepared nearest-neighbour query, with little client overhead."""

import json
import struct
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, cycle, islice
from typing import Any

import numpy as np
from psycopg import pq
from psycopg.pq.abc import PGresult

from bench.columns import Column
from bench.console import BenchError
from bench.database import Connection, value
from bench.sweep import UNTUNED
from bench.vectors import Ids, Workload

# One plan for the life of the statement, so that checking it checks every execution.
PLANNER_SETTINGS = {"plan_cache_mode": "force_generic_plan", "enable_seqscan": "off"}

_COUNTED_QUERIES = 200
_MIN_TIMED_QUERIES = 20
_ENOUGH_SECONDS = 0.1
_FIRST_WARM_UP_SECONDS = 0.4

# Searchers start far apart in the queries, lest one warm the CPU's caches for the next.
_STARTS = count(step=379)

Plan = Mapping[str, Any]


def nodes_of(plan: Plan) -> Iterator[Plan]:
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes_of(child)


def index_of(plan: Plan) -> str | None:
    """The index nearest to the top. Below finger's node there may be a plan that it holds in reserve."""
    return next((node["Index Name"] for node in nodes_of(plan) if "Index Name" in node), None)


@dataclass(frozen=True)
class Query:
    """What to ask, and the index that has to answer, if any. The condition may use the tenant as $2."""

    workload: Workload
    column: Column
    index: str | None
    condition: str = ""
    tenant: int | None = None
    is_exact: bool = False
    selects_distance: bool = True

    @cached_property
    def parameters(self) -> list[list[bytes]]:
        rest = [] if self.tenant is None else [struct.pack("!i", self.tenant)]
        return [[self.column.encode(query), *rest] for query in self.workload.queries]

    @property
    def distance(self) -> str:
        return f"embedding {self.workload.metric.operator} $1::{self.column.name}"

    @property
    def sql(self) -> str:
        where = f" WHERE {self.condition}" if self.condition else ""
        # No index can sort by a sum.
        distance = f"({self.distance}) + 0" if self.is_exact else self.distance
        columns, order = (f"id, {distance} AS distance", "distance") if self.selects_distance else ("id", distance)
        return f"SELECT {columns} FROM items{where} ORDER BY {order} LIMIT {self.workload.limit}"

    def literals(self, number: int) -> list[str]:
        vector = f"{self.column.literal(self.workload.queries[number])}::{self.column.name}"
        return [vector] if self.tenant is None else [vector, str(self.tenant)]

    def explain(self, connection: Connection, options: str, number: int = 0) -> Plan:
        """The plan of the statement `knn` for one query; an error unless it scans the index."""
        command = f"EXPLAIN (FORMAT json, {options}) EXECUTE knn({', '.join(self.literals(number))})"
        plan: Plan = value(connection, command)[0]["Plan"]
        if self.index is not None and index_of(plan) != self.index:
            raise BenchError(f"{self.index} does not answer the query: {json.dumps(plan)[:500]}")
        return plan


def checked(result: PGresult) -> PGresult:
    if result.status not in (pq.ExecStatus.TUPLES_OK, pq.ExecStatus.COMMAND_OK):
        raise BenchError(result.error_message.decode(errors="replace"))
    return result


def found_rows(results: Sequence[PGresult], limit: int) -> Ids:
    """The ids that each query returned, filled up with -1."""
    found = np.full((len(results), limit), -1, np.int32)
    for answers, result in zip(found, results, strict=True):
        for row in range(result.ntuples):
            answers[row] = int.from_bytes(result.get_value(row, 0) or b"", "big")
    return found


def show_only(connection: Connection, indexes: Sequence[str]) -> None:
    """Hide the table's other indexes from the planner of every connection."""
    connection.execute(
        "UPDATE pg_index SET indisvalid = NOT indisvalid WHERE indrelid = 'items'::regclass"
        " AND indisvalid <> (indexrelid::regclass::text = ANY (%s))",
        (list(indexes),),
    )


class Searcher:
    """The plan is made, and checked, at once.

    Given the indexes that it may see, it hides the others whenever its turn begins, so that
    several searchers can take turns on one table.
    """

    def __init__(
        self, connection: Connection, query: Query, *ef_settings: str, visible: Sequence[str] | None = None
    ) -> None:
        self.connection = connection
        self.query = query
        self.backend = connection.info.backend_pid
        self.latencies: list[float] = []
        self._ef_settings = ef_settings
        self._visible = visible
        self._recalls: dict[int, float] = {}
        self._is_warm = False
        self._formats = [pq.Format.BINARY] * len(query.parameters[0])
        start = next(_STARTS) % len(query.parameters)
        self._upcoming: Iterator[list[bytes]] = islice(cycle(query.parameters), start, None)
        connection.execute(f"PREPARE knn AS {query.sql}")
        self.check_plan()

    def check_plan(self) -> Plan:
        if self._visible is not None:
            show_only(self.connection, self._visible)
        return self.query.explain(self.connection, "COSTS off")

    def begin_turn(self, ef_search: int) -> None:
        if self._visible is not None:
            show_only(self.connection, self._visible)
        for name in self._ef_settings:
            self.connection.execute(f"RESET {name}" if ef_search == UNTUNED else f"SET {name} = {ef_search}")

    def remember_in(self, recalls: dict[int, float]) -> None:
        """Share the recall of each ef_search with others who search in just this way."""
        self._recalls = recalls

    def _execute(self, parameter: list[bytes]) -> PGresult:
        pgconn = self.connection.pgconn
        return checked(pgconn.exec_prepared(b"knn", parameter, self._formats, pq.Format.BINARY))

    def recall(self, ef_search: int) -> float:
        if ef_search not in self._recalls:
            self.begin_turn(ef_search)
            workload = self.query.workload
            found = found_rows(list(map(self._execute, self.query.parameters)), workload.limit)
            self._recalls[ef_search] = workload.recall(found)
        return self._recalls[ef_search]

    def run_for(self, seconds: float, min_queries: int = _MIN_TIMED_QUERIES) -> list[float]:
        """Go on through the queries for a while, and return the seconds of each. Slow ones may be fewer."""
        execute, clock, formats = self.connection.pgconn.exec_prepared, time.perf_counter, self._formats
        binary, rows_returned = pq.Format.BINARY, pq.ExecStatus.TUPLES_OK
        times = [clock()]
        end, latest = times[0] + seconds, times[0] + _ENOUGH_SECONDS
        while times[-1] < end or (len(times) <= min_queries and times[-1] < latest):
            result = execute(b"knn", next(self._upcoming), formats, binary)
            if result.status != rows_returned:
                checked(result)
            times.append(clock())
        return list(np.diff(times).tolist())

    def time_slice(self, ef_search: int, warm_up: float, seconds: float) -> float:
        self.begin_turn(ef_search)
        # A new backend takes a page fault on its first touch of each shared buffer.
        self.run_for(warm_up if self._is_warm else _FIRST_WARM_UP_SECONDS, min_queries=1)
        self._is_warm = True
        latencies = self.run_for(seconds)
        self.latencies += latencies
        return sum(latencies) / len(latencies)

    def last_scans(self, ef_search: int, columns: str) -> list[tuple[Any, ...]]:
        """Those columns of finger_last_scan() after each of the first queries."""
        self.begin_turn(ef_search)
        rows = []
        for parameter in self.query.parameters[:_COUNTED_QUERIES]:
            self._execute(parameter)
            rows += self.connection.execute(f"SELECT {columns} FROM finger_last_scan()").fetchall()
        return rows

    def node_reads(self, ef_search: int) -> float:
        """The mean of finger's own count, by search and by sweep."""
        return float(np.mean(self.last_scans(ef_search, "coalesce(node_reads + swept_nodes, 0)")))

    def buffers(self, ef_search: int) -> tuple[float, float]:
        """Mean buffers touched, heap included, and how many were not in shared buffers."""
        self.begin_turn(ef_search)
        plans = [
            self.query.explain(self.connection, "ANALYZE, BUFFERS, TIMING off", number)
            for number in range(min(_COUNTED_QUERIES, len(self.query.parameters)))
        ]
        read = float(np.mean([plan["Shared Read Blocks"] for plan in plans]))
        return float(np.mean([plan["Shared Hit Blocks"] for plan in plans])) + read, read
