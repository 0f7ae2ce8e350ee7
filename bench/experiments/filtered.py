"""Queries for one tenant's rows: with an ordinary filter, and with the tenant as a key column."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace

from bench import tenants
from bench.console import BenchError
from bench.engines import BTREE, PGVECTOR, Engine
from bench.results import MISSING, Outcome, Row, micros, number, ratio, share
from bench.searcher import Query, Searcher, index_of
from bench.sweep import UNTUNED, Point, Schedule, pinned, time_in_turns
from bench.tenants import Tenant
from bench.testbed import Testbed

_QUERIES = 200
_FEWEST_ROWS = 2000
_LEAST_RECALL = 0.97

# The order that gives pgvector the better recall, and limits so high that they never end a scan.
ITERATIVE = {"hnsw.iterative_scan": "relaxed_order", "hnsw.max_scan_tuples": 1_000_000, "hnsw.scan_mem_multiplier": 64}

# A scan that goes on in batches is not always cheapest with the smallest batch.
_BATCHES = (10, 40, 160)


def tenant_query(bed: Testbed, tenant: Tenant, engine: Engine | None, count: int = _QUERIES) -> Query:
    rows = len(bed.dataset.base)
    if rows < _FEWEST_ROWS:
        raise BenchError(f"the experiments with tenants need at least {_FEWEST_ROWS} rows")
    workload = bed.dataset.workload_among(tenants.rows_of(tenant, rows), count)
    return replace(bed.query(engine, workload), condition="tenant = $2", tenant=tenant.number)


def _exact(bed: Testbed, tenant: Tenant) -> Query:
    return replace(tenant_query(bed, tenant, None, tenant.few_queries), is_exact=True)


def _time(bed: Testbed, tenant: Tenant, searchers: Mapping[str, Searcher]) -> dict[str, list[Point]]:
    entries = {name: (each, _BATCHES if name == PGVECTOR.name else [UNTUNED]) for name, each in searchers.items()}
    with pinned(searcher.backend for searcher in searchers.values()):
        return time_in_turns(f"tenant of {tenant.label}", entries, Schedule(bed.options.rounds))


def _filter_rows(bed: Testbed, tenant: Tenant) -> list[Row]:
    btrees: dict[str, list[Engine]] = {"no": [], "yes": [BTREE]}
    with ExitStack() as stack:
        searchers = {}
        for label, btree in btrees.items():
            free = tenant_query(bed, tenant, None, max(tenant.few_queries, 50))
            searchers[f"free {label}"] = stack.enter_context(bed.free_searcher([bed.finger, *btree], free))
            searchers[f"exact {label}"] = stack.enter_context(bed.free_searcher(btree, _exact(bed, tenant)))
        points = {name: point for name, (point,) in _time(bed, tenant, searchers).items()}
        indexes = {label: index_of(searchers[f"free {label}"].check_plan()) for label in btrees}

    rows = []
    for label in btrees:
        ours, exact = points[f"free {label}"], points[f"exact {label}"]
        rows.append(
            {
                "Rows kept": tenant.label,
                "B-tree": label,
                "Plan": {bed.finger.index: "finger", BTREE.index: "B-tree", None: "table scan"}[indexes[label]],
                "µs": micros(ours.seconds),
                "Recall": share(ours.recall),
                "Exact, µs": micros(exact.seconds),
                "Speed-up": ratio(exact.seconds, ours.seconds),
            }
        )
    return rows


def filters(bed: Testbed) -> Outcome:
    bed.require(bed.finger, BTREE)
    return Outcome([row for each in (*tenants.LARGE, tenants.ABSENT) for row in _filter_rows(bed, each)])


def _keyed(bed: Testbed) -> Engine:
    return replace(bed.finger.variant("keyed", "keyed"), keys=("tenant",))


def _tenant_row(bed: Testbed, tenant: Tenant) -> Row:
    keyed = _keyed(bed)
    own = replace(bed.finger.variant("own", f"tenant{tenant.number}"), predicate=f"tenant = {tenant.number}")
    query = tenant_query(bed, tenant, keyed)
    with ExitStack() as stack:
        contenders = {
            keyed.name: bed.searcher(keyed, query=query),
            BTREE.name: bed.searcher(BTREE, query=_exact(bed, tenant)),
        }
        # For a smaller tenant pgvector would read its whole index.
        if tenant in tenants.LARGE:
            partial = replace(query, index=own.index, condition=own.predicate, tenant=None)
            contenders[own.name] = bed.searcher(own, query=partial)
            iterative = tenant_query(bed, tenant, PGVECTOR, tenant.few_queries)
            contenders[PGVECTOR.name] = bed.searcher(PGVECTOR, ITERATIVE, iterative)
        searchers = {name: stack.enter_context(contender) for name, contender in contenders.items()}
        curves = _time(bed, tenant, searchers)
        reads = searchers[keyed.name].node_reads(UNTUNED)

    (ours,) = curves[keyed.name]
    # The fastest with enough recall, or else the one with the most.
    theirs = max(curves.get(PGVECTOR.name, []), key=lambda p: (min(p.recall, _LEAST_RECALL), -p.seconds), default=None)
    return {
        "Tenant's rows": tenant.label,
        "finger, µs": micros(ours.seconds),
        "finger, recall": share(ours.recall),
        "Node reads": number(reads),
        "pgvector, µs": micros(theirs.seconds) if theirs else MISSING,
        "pgvector, recall": share(theirs.recall) if theirs else MISSING,
        "Speed-up": ratio(theirs.seconds, ours.seconds) if theirs else MISSING,
        "Own index, µs": micros(curves[own.name][0].seconds) if own.name in curves else MISSING,
        "B-tree and sort, µs": micros(curves[BTREE.name][0].seconds),
    }


def key_columns(bed: Testbed) -> Outcome:
    return Outcome([_tenant_row(bed, tenant) for tenant in (*tenants.LARGE, tenants.PAIR, tenants.ABSENT)])


def keyed_build(bed: Testbed) -> Outcome:
    rows = len(bed.dataset.base)
    seconds = [bed.build(engine).seconds for engine in (_keyed(bed), bed.finger)]
    sizes = [bed.index_bytes(engine) / rows for engine in (_keyed(bed), bed.finger)]
    row = {
        "Tenants": number(len(set(tenants.owners(rows).tolist()))),
        "With the key, s": number(seconds[0]),
        "Without, s": number(seconds[1]),
        "Time": ratio(*seconds),
        "With the key, bytes a row": number(sizes[0]),
        "Without, bytes a row": number(sizes[1]),
        "Size": ratio(*sizes),
    }
    return Outcome([row])
