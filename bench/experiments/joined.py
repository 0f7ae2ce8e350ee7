"""Searches whose rows are filtered by a join, or grouped into documents."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from bench.engines import PGVECTOR, Engine
from bench.experiments.filtered import ITERATIVE
from bench.results import Outcome, Row, micros, ratio, share
from bench.searcher import Query, Searcher
from bench.sweep import UNTUNED, Point, Schedule, pinned, time_in_turns
from bench.testbed import Testbed
from bench.vectors import Ids, K, Workload, exact_neighbours

_SEED = 24
_CHUNKS = 10
_DOCUMENT = f"items.id / {_CHUNKS}"
_BY_DOCUMENT = Engine("B-tree", "btree", "items_document", keys=(f"(id / {_CHUNKS})",))

_QUERIES = 200
# For a plan that reads much of the table or index.
_FEW_QUERIES = 10

_BATCHES = (40, 160)
_LEAST_RECALL = 0.97

# The share of the documents that each reader may see.
_READERS = {"90%": 0.9, "10%": 0.1, "0.1%": 0.001, "none": 0.0}


@dataclass(frozen=True)
class Statement(Query):
    """A query written out, with {distance} for the distance. Its first column is the id of a row."""

    text: str = ""

    @property
    def sql(self) -> str:
        distance = f"(({self.distance}) + 0)" if self.is_exact else f"({self.distance})"
        return self.text.format(distance=distance)


@contextmanager
def _permissions(bed: Testbed) -> Iterator[list[Ids]]:
    """Fill the table `permissions`, and give the rows that each reader may see."""
    documents = np.arange(len(bed.dataset.base)) // _CHUNKS
    order = np.random.default_rng(_SEED).permutation(documents[-1] + 1)
    allowed = [order[: round(len(order) * part)] for part in _READERS.values()]
    with bed.database.connect() as connection:
        connection.execute("DROP TABLE IF EXISTS permissions")
        connection.execute("CREATE TABLE permissions (reader int, document int, PRIMARY KEY (reader, document))")
        for reader, own in enumerate(allowed):
            connection.execute("INSERT INTO permissions SELECT %s, unnest(%s::integer[])", (reader, own.tolist()))
        connection.execute("VACUUM ANALYZE permissions, items")
        yield [np.flatnonzero(np.isin(documents, own)).astype(np.int32) for own in allowed]
        connection.execute("DROP TABLE permissions")


def _best_chunks(bed: Testbed) -> Workload:
    """The nearest chunk of each of the nearest documents."""
    base, metric, queries = bed.dataset.base, bed.dataset.metric, bed.dataset.queries[:_QUERIES]
    truth = []
    for nearest in exact_neighbours(base, queries, metric, K * _CHUNKS):
        _, firsts = np.unique(nearest // _CHUNKS, return_index=True)
        truth.append(nearest[np.sort(firsts)[:K]])
    return Workload(base, queries, np.array(truth, np.int32), metric)


@contextmanager
def _searcher(bed: Testbed, query: Query, engine: Engine | None, settings: Mapping[str, object]) -> Iterator[Searcher]:
    """The planner chooses between that index, the B-tree and none."""
    engines = [_BY_DOCUMENT, *([engine] if engine else [])]
    with bed.database.connect(settings) as connection:
        yield Searcher(connection, query, *engines[-1].ef_settings, visible=[each.index for each in engines])


def _row(bed: Testbed, label: str, query: Statement, for_pgvector: Statement) -> Row:
    few = replace(query, workload=query.workload.first(_FEW_QUERIES), is_exact=True)
    with ExitStack() as stack:
        ours = stack.enter_context(_searcher(bed, query, bed.finger, {}))
        theirs = stack.enter_context(_searcher(bed, for_pgvector, PGVECTOR, ITERATIVE))
        exact = stack.enter_context(_searcher(bed, few, None, {}))
        entries = {"finger": (ours, [UNTUNED]), "pgvector": (theirs, list(_BATCHES)), "exact": (exact, [UNTUNED])}
        with pinned(each.backend for each in (ours, theirs, exact)):
            curves = time_in_turns(label, entries, Schedule(bed.options.rounds))

    def merit(point: Point) -> tuple[float, float]:
        return min(point.recall, _LEAST_RECALL), -point.seconds

    (finger,), pgvector, (sort,) = curves["finger"], max(curves["pgvector"], key=merit), curves["exact"]
    return {
        "Query": label,
        "finger, µs": micros(finger.seconds),
        "finger, recall": share(finger.recall),
        "pgvector, µs": micros(pgvector.seconds),
        "pgvector, recall": share(pgvector.recall),
        "Exact, µs": micros(sort.seconds),
        "Against pgvector": ratio(pgvector.seconds, finger.seconds),
        "Against exact": ratio(sort.seconds, finger.seconds),
    }


def run(bed: Testbed) -> Outcome:
    bed.require(bed.finger, PGVECTOR, _BY_DOCUMENT)
    column = bed.dataset.column
    join = (
        "SELECT id, {distance} AS distance FROM items JOIN permissions"
        f" ON document = {_DOCUMENT} WHERE reader = $2 ORDER BY distance LIMIT {K}"
    )
    rows = []
    with _permissions(bed) as visible:
        for reader, (label, part) in enumerate(_READERS.items()):
            workload = bed.dataset.workload_among(visible[reader], _QUERIES)
            query = Statement(workload, column, None, tenant=reader, text=join)
            few = query if part >= _READERS["10%"] else replace(query, workload=workload.first(_FEW_QUERIES))
            rows.append(_row(bed, f"A join that keeps {label}", query, few))

    # pgvector would read the whole table for this, so it is asked for twice as many chunks first.
    chunks = f"SELECT id, {_DOCUMENT} AS document, {{distance}} AS distance FROM items"
    best = "SELECT id, distance FROM (SELECT DISTINCT ON (document) * FROM (%s) c ORDER BY document, distance) s"
    best += f" ORDER BY distance LIMIT {K}"
    query = Statement(_best_chunks(bed), column, None, text=best % chunks)
    rewritten = replace(query, text=best % f"{chunks} ORDER BY distance LIMIT {2 * K}")
    return Outcome([*rows, _row(bed, "The best chunk of each document", query, rewritten)])
