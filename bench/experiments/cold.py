"""An index twenty times its cache: queries, inserts and VACUUM.

pgvector takes up to seconds for a statement here, so it gets few, and whatever need not be timed is done
with the data cached or the latency suspended.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import mean

from bench import crowd, tenants
from bench.console import BenchError, say
from bench.crowd import Answer, Parameters
from bench.database import Connection, set_option
from bench.disks import NETWORK_MICROSECONDS, Disk, file_of, files_of, on_disk
from bench.engines import FINGER, PGVECTOR, Engine
from bench.experiments import filtered, writes
from bench.results import MISSING, Outcome, Row, number, ratio, share
from bench.searcher import PLANNER_SETTINGS, Query, Searcher, found_rows
from bench.sweep import UNTUNED, at_recall, bracket
from bench.testbed import Testbed

RECALL = 0.98
CLIENTS = 16
DELETED_STRIDE = 200

_CACHE_SHARE = 20
_LEAST_BYTES = 2 << 20
_PAGE_BYTES = 8192
_LONG_LIMIT = 100
_HEAVY_QUERIES = 6 * CLIENTS

# The statements that one client times, for each round. Queries with a filter or a long LIMIT are heavy.
_A_ROUND = {FINGER.name: 10, PGVECTOR.name: 1}
_HEAVY_A_ROUND = {FINGER.name: 2, PGVECTOR.name: 0.5}
_INSERTS_A_ROUND = {FINGER.name: 10, PGVECTOR.name: 3}

# The local disk is so much faster that it can have more queries.
_LOCAL_FACTOR = 3

# Enough to fill the buffers with what the index keeps in them.
_WARM_UP_QUERIES = {FINGER.name: 16, PGVECTOR.name: 4}
_WARM_UP_INSERTS = {FINGER.name: 30, PGVECTOR.name: 5}

# Where the search for the recall begins.
_FIRST_EF_SEARCH = {FINGER.name: 20, PGVECTOR.name: 112}


@dataclass(frozen=True)
class _Case:
    """One index's way to answer one kind of query."""

    label: str
    engine: Engine
    query: Query
    ef_search: int = UNTUNED
    settings: Mapping[str, object] = field(default_factory=dict)
    is_heavy: bool = False


@dataclass(frozen=True)
class Cost:
    """Means for one statement."""

    seconds: float
    pages: float
    waits: float


def _buffer_bytes(bed: Testbed) -> int:
    return max(bed.index_bytes(PGVECTOR) // _CACHE_SHARE, _LEAST_BYTES)


def _count(bed: Testbed, disk: Disk, a_round: float) -> int:
    return math.ceil(a_round * bed.options.rounds * (_LOCAL_FACTOR if disk.is_local else 1))


def measure(
    disk: Disk, files: Sequence[Path], connections: Sequence[Connection], statement: bytes, parameters: Parameters
) -> tuple[Cost, list[Answer]]:
    """On the local disk clients start together, since dropping the files would disturb those still running."""
    size = len(connections) if disk.is_local or len(connections) == 1 else len(parameters)
    answers, pages, waits = [], 0, 0
    for start in range(0, len(parameters), size):
        disk.forget(files)
        answers += crowd.execute(connections, statement, parameters[start : start + size])
        counts = disk.simulator.counts()
        pages += counts.pages
        waits += counts.waits
    return Cost(mean(answer.seconds for answer in answers), pages / len(answers), waits / len(answers)), answers


def _tuned(bed: Testbed, engine: Engine) -> int:
    """The ef_search for the recall, interpolated between the steps around it, or else the highest."""
    with bed.searcher(engine) as searcher:
        steps = bracket(searcher, engine.ladder, RECALL, _FIRST_EF_SEARCH[engine.name])
        return math.ceil(at_recall([(searcher.recall(ef), ef) for ef in steps], RECALL) or steps[-1])


def _cases(bed: Testbed, engine: Engine) -> list[_Case]:
    plain = bed.query(engine)
    tenth = filtered.tenant_query(bed, tenants.LARGE[0], engine, _HEAVY_QUERIES)
    long = bed.query(engine, bed.dataset.workload(_LONG_LIMIT).first(_HEAVY_QUERIES))
    # Without these pgvector would return too few rows.
    settings = filtered.ITERATIVE if engine == PGVECTOR else {}
    return [
        _Case("untuned", engine, plain),
        _Case(f"recall {RECALL}", engine, plain, _tuned(bed, engine)),
        _Case("filter keeps 10%", engine, tenth, settings=settings, is_heavy=True),
        _Case(f"LIMIT {_LONG_LIMIT}", engine, long, settings=settings, is_heavy=True),
    ]


def _cached_recall(bed: Testbed, case: _Case) -> float:
    with bed.searcher(case.engine, case.settings, case.query) as searcher:
        return searcher.recall(case.ef_search)


@contextmanager
def _clients(bed: Testbed, case: _Case) -> Iterator[list[Connection]]:
    with ExitStack() as stack:
        searchers = []
        for _ in range(CLIENTS):
            connection = stack.enter_context(bed.database.connect({**PLANNER_SETTINGS, **case.settings}))
            searchers.append(Searcher(connection, case.query, *case.engine.ef_settings, visible=[case.engine.index]))
            searchers[-1].begin_turn(case.ef_search)
        yield [searcher.connection for searcher in searchers]
        searchers[0].check_plan()


@dataclass
class _Figures:
    """Costs by the number of clients."""

    costs: dict[int, Cost] = field(default_factory=dict)
    recall: float | None = None
    pages_one_at_a_time: float | None = None


def _time(bed: Testbed, disk: Disk, files: Sequence[Path], case: _Case) -> _Figures:
    """Reading ahead may change what finger finds, so finger's recall is taken here, from the clients' answers."""
    say(f"{case.label}: {case.engine.name}")
    is_finger = case.engine.name == FINGER.name
    everything = case.query.parameters
    few = everything[: _count(bed, disk, (_HEAVY_A_ROUND if case.is_heavy else _A_ROUND)[case.engine.name])]
    many = everything if is_finger else everything[: CLIENTS * math.ceil(len(few) / CLIENTS)]
    figures = _Figures()
    with _clients(bed, case) as connections:

        def warm_up(clients: int) -> None:
            count = max(clients, _WARM_UP_QUERIES[case.engine.name])
            with disk.simulator.instant():
                crowd.execute(connections[:clients], b"knn", everything[-count:])

        disk.prepare(files)
        warm_up(CLIENTS)
        figures.costs[CLIENTS], answers = measure(disk, files, connections, b"knn", many)
        if is_finger:
            workload = case.query.workload
            figures.recall = workload.recall(found_rows([answer.result for answer in answers], workload.limit))
        warm_up(1)
        figures.costs[1], _ = measure(disk, files, connections[:1], b"knn", few)
        if is_finger and not disk.is_local:
            set_option(connections[0], "effective_io_concurrency", 0)
            warm_up(1)
            with disk.simulator.instant():
                figures.pages_one_at_a_time = measure(disk, files, connections[:1], b"knn", few)[0].pages
    return figures


def _compared(costs: Mapping[str, Cost], disk: Disk) -> Row:
    seconds = {name: cost.seconds for name, cost in costs.items()}
    names = (FINGER.name, PGVECTOR.name)
    row = {f"{name}, ms": number(seconds[name] * 1000) if name in costs else MISSING for name in names}
    row["Speed-up"] = ratio(seconds.get(PGVECTOR.name), seconds.get(FINGER.name))
    if FINGER.name in costs:
        row["finger, latencies"] = "" if disk.is_local else number(seconds[FINGER.name] * 1e6 / NETWORK_MICROSECONDS)
        row["finger, waits"] = number(costs[FINGER.name].waits)
    return row | {f"{name}, pages": number(costs[name].pages) if name in costs else MISSING for name in names}


def _query_row(figures: Mapping[str, _Figures], clients: int, disk: Disk) -> Row:
    row = {"Clients": str(clients)} | _compared({name: each.costs[clients] for name, each in figures.items()}, disk)
    if clients == 1:
        if FINGER.name in figures and (alone := figures[FINGER.name].pages_one_at_a_time) is not None:
            row["finger, pages one at a time"] = number(alone)
        row |= {f"{name}, recall": share(figures[name].recall) for name in reversed(list(figures))}
    return row


def queries(bed: Testbed, is_local: bool) -> Outcome:
    size = _buffer_bytes(bed)
    cases = [case for engine in bed.engines for case in _cases(bed, engine)]
    recalls = {case.label: _cached_recall(bed, case) for case in cases if case.engine == PGVECTOR}
    files = files_of(bed.database)
    rows = []
    with on_disk(bed.cluster, size, is_local) as disk:
        for label in dict.fromkeys(case.label for case in cases):
            figures = {case.engine.name: _time(bed, disk, files, case) for case in cases if case.label == label}
            if label in recalls:
                figures[PGVECTOR.name] = replace(figures[PGVECTOR.name], recall=recalls[label])
            rows += [{"Query": label} | _query_row(figures, clients, disk) for clients in (1, CLIENTS)]
    bed.prewarm()
    rows[0] = {"Buffers, MB": number(size / 2**20)} | rows[0]
    return Outcome(rows)


def inserts(bed: Testbed) -> Outcome:
    size = _buffer_bytes(bed)
    used = dict.fromkeys(_INSERTS_A_ROUND, 0)

    def spare(name: str, count: int) -> Parameters:
        used[name] += count
        if used[name] > len(bed.dataset.spare):
            raise BenchError(f"this experiment needs more than the set's {len(bed.dataset.spare)} spare rows")
        return writes.spare_parameters(bed, range(used[name] - count, used[name]))

    rows = []
    with bed.copies(bed.engines) as copies:
        for label, is_local in ("network", False), ("local", True):
            costs = {}
            with on_disk(bed.cluster, size, is_local) as disk:
                for name, copy in copies.items():
                    say(f"inserts, {label} disk: {name}")
                    files = files_of(copy)
                    disk.prepare(files)
                    with copy.connect() as connection:
                        connection.execute(writes.PREPARE_ADD)
                        with disk.simulator.instant():
                            crowd.execute([connection], b"add", spare(name, _WARM_UP_INSERTS[name]))
                        timed = spare(name, _INSERTS_A_ROUND[name] * bed.options.rounds)
                        costs[name], _ = measure(disk, files, [connection], b"add", timed)
            rows.append({"Disk": label} | _compared(costs, disk))
    bed.prewarm()
    return Outcome(rows)


def vacuum(bed: Testbed) -> Outcome:
    size = _buffer_bytes(bed)
    with (
        bed.copies([bed.finger]) as copies,
        on_disk(bed.cluster, size, is_local=False) as disk,
        copies[FINGER.name].connect() as connection,
    ):
        connection.execute(f"DELETE FROM items WHERE id % {DELETED_STRIDE} = 0")
        # Of an index of several segments, the first stands for all.
        file = file_of(connection, bed.finger.index)
        pages = file.stat().st_size // _PAGE_BYTES
        say(f"vacuuming {bed.finger.index}")
        with disk.simulator.counting_only(file):
            disk.simulator.reset()
            connection.execute(writes.VACUUM)
            counts = disk.simulator.counts()
    bed.prewarm()
    row = {
        "Index, pages": number(pages),
        "Pages read": number(counts.pages),
        "Passes": number(counts.pages / pages),
        "Waits": number(counts.waits),
    }
    return Outcome([row])
