"""Builds of an index that is many times its memory, and what the largest index is then like."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from bench import crowd, metered, table
from bench.console import BenchError, say
from bench.database import value
from bench.disks import files_of, on_disk
from bench.experiments import cold
from bench.experiments.cold import RECALL
from bench.experiments.rates import reads_at_recall
from bench.results import Outcome, Row, number, ratio, share
from bench.searcher import PLANNER_SETTINGS, Searcher, found_rows
from bench.sweep import UNTUNED, bracket
from bench.testbed import Testbed, ample_memory

BUFFER_BYTES = 128 << 20
COLD_QUERIES = 200
BUILD = "Build"

_MEMORY_SHARE = 20
_LEAST_MEMORY = 1 << 20

# A gigabyte for ten million rows.
_MEMORY_A_ROW = (1 << 30) / 10_000_000

_BUFFER_SHARE = 100
_LEAST_BUFFERS = 2 << 20
_WARM_UP_QUERIES = 32
_FIRST_EF_SEARCH = 40
_READS = f"Node reads at recall {RECALL}"


@contextmanager
def _searcher(bed: Testbed, **settings: object) -> Iterator[Searcher]:
    with bed.database.connect({**PLANNER_SETTINGS, **settings}) as connection:
        searcher = Searcher(connection, bed.query(bed.finger), *bed.finger.ef_settings)
        yield searcher
        searcher.check_plan()


def _quality(bed: Testbed) -> tuple[list[int], float | None]:
    """The values of ef_search around the recall, and the node reads at it.

    Nothing is read ahead, since that would make the reads depend on what is cached.
    """
    say(f"searching for recall {RECALL}")
    with _searcher(bed, effective_io_concurrency=0) as searcher:
        steps = bracket(searcher, bed.finger.ladder, RECALL, _FIRST_EF_SEARCH)
        return steps, reads_at_recall(searcher, steps, RECALL)


def _memory(bed: Testbed, usual: float) -> int:
    return bed.options.memory_megabytes << 20 if bed.options.memory_megabytes else max(int(usual), _LEAST_MEMORY)


def _outcome(bed: Testbed, rows: list[Row]) -> Outcome:
    return Outcome(rows, setting={"Processes in a build": str(bed.options.workers + 1)})


def short_memory(bed: Testbed) -> Iterator[Outcome]:
    """Yields all that is known after each build. Ratios are to the ample build of the same run."""
    ample: metered.Metered | None = None
    ample_reads = None
    rows: list[Row] = []
    with bed.cluster.shared_buffers(BUFFER_BYTES):
        for name in bed.options.builds:
            home = metered.own_table(bed, by_topic=name == "sorted")
            short = _memory(bed, ample.index_bytes / _MEMORY_SHARE if ample else 0)
            build = metered.build(home, ample_memory(bed.dataset) if name == "ample" else short, name != "ample")
            reads = _quality(home)[1]
            with home.database.connect() as connection:
                connection.execute(f"DROP INDEX {home.finger.index}")
            compared = {
                "Time, to ample": ratio(build.seconds, ample.seconds) if ample else "",
                _READS: number(reads),
                "Node reads, to ample": ratio(reads, ample_reads) if ample else "",
            }
            if name == "ample":
                ample, ample_reads = build, reads
            rows = [*rows, {BUILD: name} | build.figures | compared | build.remarks]
            yield _outcome(bed, rows)
    bed.prewarm()


def scale_build(bed: Testbed) -> Outcome:
    with bed.cluster.shared_buffers(BUFFER_BYTES):
        home = metered.own_table(bed, is_logged=False)
        build = metered.build(home, _memory(bed, len(bed.dataset.base) * _MEMORY_A_ROW), is_cold=True)
    return _outcome(bed, [build.figures | build.remarks])


def _built(bed: Testbed) -> Testbed:
    home = metered.own_table(bed, is_logged=False)
    with home.database.connect() as connection:
        if not value(connection, "SELECT pg_relation_size(to_regclass(%s))", home.finger.index):
            raise BenchError("there is no index of this finger; run scale-build first, in this run or with --keep")
    return home


def scale_search(bed: Testbed) -> Outcome:
    home = _built(bed)
    with home.database.connect() as connection:
        buffer_bytes = max(table.relation_bytes(connection, home.finger.index) // _BUFFER_SHARE, _LEAST_BUFFERS)
    steps, reads = _quality(home)
    files = files_of(home.database)
    rows = []
    with on_disk(bed.cluster, buffer_bytes, is_local=True) as disk, _searcher(home) as searcher:
        workload, parameters = searcher.query.workload.first(COLD_QUERIES), searcher.query.parameters
        for ef_search in UNTUNED, steps[-1]:
            label = "untuned" if ef_search == UNTUNED else f"`ef_search = {ef_search}`"
            say(f"cold queries: {label}")
            searcher.begin_turn(ef_search)
            crowd.execute([searcher.connection], b"knn", parameters[-_WARM_UP_QUERIES:])
            cost, answers = cold.measure(disk, files, [searcher.connection], b"knn", parameters[:COLD_QUERIES])
            recall = workload.recall(found_rows([answer.result for answer in answers], workload.limit))
            figures = {"ms": number(cost.seconds * 1000), "Pages": number(cost.pages), "Waits": number(cost.waits)}
            rows.append({"Query": label, "Recall": share(recall)} | figures)
    rows[0] = {_READS: number(reads), "Buffers, MB": number(buffer_bytes / 2**20)} | rows[0]
    return Outcome(rows)


def scale_check(bed: Testbed) -> Outcome:
    home = _built(bed)
    with home.database.connect() as connection:
        started = time.perf_counter()
        query = "SELECT rows, nodes, edges, unreachable_nodes FROM finger_check(%s::regclass)"
        ((rows, nodes, edges, unreachable),) = connection.execute(query, (home.finger.index,)).fetchall()
        seconds = time.perf_counter() - started
    if rows != len(bed.dataset.base):
        raise BenchError(f"the index has {rows:,} rows, and the table {len(bed.dataset.base):,}")
    counts = {"Rows": f"{rows:,}", "Edges a node": number(edges / nodes), "Unreachable nodes": f"{unreachable:,}"}
    return Outcome([{"Seconds": number(seconds)} | counts])
