"""What an index stores and how it searches, against the paper's formulas in NumPy."""

import heapq
import os
from collections import Counter
from dataclasses import asdict

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from bench import table
from bench.columns import REAL_ARRAY
from bench.database import Database, value
from bench.paper import training
from bench.paper.pages import IndexPages
from bench.searcher import PLANNER_SETTINGS, Query, Searcher
from bench.vectors import METRICS, Workload, exact_neighbours

DIMS = 88
TRAINING_PAIRS = 4096
HELD_OUT = np.arange(TRAINING_PAIRS) % 4 == 0
EF_SEARCH = 24


def make_rows(count):
    """Off the origin, with a spectrum that falls slowly enough for the rule to pass over some ranks."""
    random = np.random.default_rng(7)
    axes = np.linalg.qr(random.normal(size=(DIMS, DIMS))).Q
    return (random.normal(size=(count, DIMS)) / np.arange(1, DIMS + 1) ** 0.22 @ axes + 0.1).astype(np.float32)


# A recall from fewer queries is off by a hundredth either way.  Following a search step by step needs few.
ROWS, RECALL_QUERIES = np.split(make_rows(3400), [3000])
QUERIES = RECALL_QUERIES[:60]


@pytest.fixture(autouse=True)
def one_thread():
    """On a busy machine, BLAS threads that wait for each other are slower by far."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def database():
    with Database("template1", os.environ["PGHOST"]).copy("calibration") as database:
        with database.connect() as connection:
            connection.execute("CREATE EXTENSION finger; CREATE EXTENSION pageinspect")
            table.load(connection, REAL_ARRAY, ROWS)
        yield database


@pytest.fixture
def connection(database):
    with database.connect(PLANNER_SETTINGS) as connection:
        yield connection


def build(connection, options, metric="l2"):
    connection.execute("DROP INDEX IF EXISTS items_finger")
    connection.execute(
        f"CREATE INDEX items_finger ON items USING finger (embedding real_{metric}_ops)"
        f" WITH ({options}, precision = int16)"
    )
    pages = connection.execute(
        "SELECT get_raw_page('items_finger', block)"
        " FROM generate_series(0, pg_relation_size('items_finger') / 8192 - 1) block",
        binary=True,
    )
    return IndexPages(np.frombuffer(b"".join(page for (page,) in pages), np.uint32))


def build_sample(connection, index):
    """The residuals of the very pairs that the build drew, so that no sampling error hides a fault."""
    query = "SELECT array_agg(hashint4extended(i, 0) ORDER BY i) FROM generate_series(0, %s) i"
    triples = []
    for draw in value(connection, query, TRAINING_PAIRS - 1):
        node = draw % 2**32 % len(index.levels)
        while index.levels[node] > 0:
            node = index.below[node]
        edges = index.edges[node][index.edges[node] >= 0]
        if len(edges) < 2:
            triples.append((node, node, node))
            continue
        first = (draw >> 32) % 2**16 % len(edges)
        second = (first + 1 + (draw >> 48) % 2**16 % (len(edges) - 1)) % len(edges)
        triples.append((node, edges[first], edges[second]))
    triples = np.array(triples).T
    pairs = training.residual_pairs(index, triples, index.centre)
    usable = triples[1] != triples[2]
    return lambda chosen: tuple(side[chosen & usable] for side in pairs)


def assert_calibration(connection, index, x, y):
    stored = asdict(index.calibration)
    assert stored == pytest.approx(asdict(training.calibrate(x, y)), rel=1e-3, abs=2e-4)
    shown = value(connection, "SELECT to_json(i) FROM finger_index_info('items_finger') i")
    assert shown["trained"]
    assert (shown["rank"], shown["record_bytes"]) == (index.rank, index.slot_bytes)
    assert {name: shown[name] for name in stored} == pytest.approx(stored)


@pytest.mark.parametrize("metric", METRICS)
def test_int8_training(connection, metric):
    index = build(connection, "code = int8", metric)
    rows = training.unit(ROWS) if metric == "cosine" else ROWS
    stored = index.vectors(np.flatnonzero(index.levels == 0))
    np.testing.assert_allclose(np.sort(stored, axis=0), np.sort(rows, axis=0), atol=1e-4)

    sample = build_sample(connection, index)
    axes = np.linalg.svd(training.unit(np.vstack(sample(~HELD_OUT))), full_matrices=False).Vh
    judged = sample(HELD_OUT)
    assert index.rank == training.rank_by_rule(training.correlations_by_rank(judged, axes)) > training.RANK_STEP

    # The cosines of the angles between the two spans.  The stored rows are rounded to int8.
    basis = index.basis()
    assert np.linalg.svdvals(basis @ axes[: index.rank].T) == pytest.approx(1, abs=0.01)
    assert_calibration(connection, index, training.cosines(*judged), training.projected_cosines(judged, basis))

    # The figures hold for other pairs too.
    fresh = training.residual_pairs(index, training.sample_triples(index, 8000, seed=1), index.centre)
    expected = training.calibrate(training.cosines(*fresh), training.projected_cosines(fresh, axes[: index.rank]))
    assert asdict(index.calibration) == pytest.approx(asdict(expected), abs=0.05)

    for node in range(0, len(index.levels), 97):
        present = index.edges[node] >= 0
        own, *others = index.vectors(np.array([node, *index.edges[node][present]])) - index.centre
        code = 127 * training.unit(training.residual(np.array(others), own) @ basis.T)
        np.testing.assert_allclose(index.codes(node)[present], code, atol=0.6)


def test_random_basis(connection):
    index = build(connection, "code = int8, basis = random")
    basis = index.basis()
    judged = build_sample(connection, index)(np.full(TRAINING_PAIRS, True))
    assert index.rank == training.rank_by_rule(training.correlations_by_rank(judged, basis))
    assert_calibration(connection, index, training.cosines(*judged), training.projected_cosines(judged, basis))


@pytest.mark.parametrize("basis", ["svd", "random"])
def test_sign_calibration(connection, basis):
    index = build(connection, f"basis = {basis}, rank = 64")
    judged = build_sample(connection, index)(HELD_OUT | (basis == "random"))
    sides = [training.unit(side) for side in judged]
    if basis == "svd":
        # The server multiplies in int16, which decides the sign of a component that is next to zero.
        sides = [np.rint(side * 32767) / 32767 for side in sides]
    first, second = (side @ index.basis().T for side in sides)
    y = np.concatenate([np.vecdot(np.sign(first), second), np.vecdot(np.sign(second), first)])
    assert_calibration(connection, index, np.tile(training.cosines(*judged), 2), y)


class Reference:
    """HNSW's search, and with a cosine estimator the paper's.  Counts what level 0 does at each step."""

    def __init__(self, index, cosine):
        self.index, self.cosine, self.basis = index, cosine, index.basis()
        self.vectors = index.vectors(np.arange(len(index.levels))) - index.centre
        self.distances, self.misses = Counter(), Counter()

    def estimates(self, q, node, others):
        c, d = self.vectors[node], self.vectors[others]
        t, b = q @ c / (c @ c), d @ c / (c @ c)
        q_res, d_res = q - t * c, d - b[:, None] * c
        cosine = self.cosine(training.cosines(self.basis @ q_res, d_res @ self.basis.T))
        q_length, d_length = np.linalg.norm(q_res), np.linalg.norm(d_res, axis=1)
        return (t - b) ** 2 * (c @ c) + q_length**2 + d_length**2 - 2 * q_length * d_length * cosine

    def search_level(self, q, start, window):
        distance = ((self.vectors - q) ** 2).sum(axis=1)
        visited, queue, results = {start}, [(distance[start], start)], [distance[start]]

        def bound():
            return results[window - 1] if len(results) >= window else np.inf

        step = 0
        while queue and queue[0][0] <= bound():
            node = heapq.heappop(queue)[1]
            step += 1
            others = [other for other in self.index.edges[node] if other >= 0 and other not in visited]
            if self.cosine and step > 5:
                others = np.array(others, int)[self.estimates(q, node, others) <= bound()]
            for other in others:
                visited.add(other)
                if self.index.levels[start] == 0:
                    self.distances[min(step, 32)] += 1
                    self.misses[min(step, 32)] += distance[other] > bound()
                heapq.heappush(queue, (distance[other], other))
                results = sorted([*results, distance[other]])[:window]
        return min(visited, key=distance.__getitem__)

    def search(self, query):
        q, node = query - self.index.centre, self.index.entry
        while self.index.levels[node] > 0:
            node = self.index.below[self.search_level(q, node, 1)]
        self.search_level(q, node, EF_SEARCH)


def steps_of_server(connection, settings):
    for name, setting in {"ef_search": EF_SEARCH, **settings}.items():
        connection.execute(f"SET finger.{name} = {setting}")
    distances, misses = Counter(), Counter()
    for query in QUERIES:
        connection.execute("SELECT id FROM items ORDER BY embedding <-> %s LIMIT 1", [query.tolist()])
        ((each_distances, each_misses),) = connection.execute(
            "SELECT step_distances, step_misses FROM finger_last_scan()"
        )
        distances.update(dict(enumerate(each_distances, 1)))
        misses.update(dict(enumerate(each_misses, 1)))
    return +distances, +misses


def steps_of_reference(index, cosine):
    reference = Reference(index, cosine)
    for query in QUERIES:
        reference.search(query)
    return +reference.distances, +reference.misses


def test_plain_search_is_hnsw_step_by_step(connection):
    index = build(connection, "code = int8")
    assert steps_of_server(connection, {"search": "plain"}) == steps_of_reference(index, None)
    assert steps_of_server(connection, {"search": "deferred"}) == ({}, {})


@pytest.mark.parametrize(("basis", "matching", "margin"), [("svd", True, -1), ("svd", False, -1), ("random", True, 0)])
def test_paper_search_reads_what_the_formulas_let_through(connection, basis, matching, margin):
    index = build(connection, f"code = int8, basis = {basis}")
    fit = index.calibration
    expected, _ = steps_of_reference(index, lambda y: (fit.match(y) if matching else y) + abs(margin) * fit.epsilon)
    found, _ = steps_of_server(connection, {"search": "paper", "distribution_matching": matching, "margin": margin})
    for step in range(1, 6):
        assert found.pop(step) == expected.pop(step)
    # Codes are rounded, and the server's bound may fall within an expansion.
    assert found.total() == pytest.approx(expected.total(), rel=0.03)


# The rule's rank is just enough for the paper's search; a deferred one needs a closer estimate.
@pytest.mark.parametrize(
    ("name", "options", "chosen"),
    [
        ("l2", "code = int8", "paper"),
        ("cosine", "code = int8", "paper"),
        ("ip", "code = int8", "plain"),
        *((name, "code = int8, rank = 72", "deferred") for name in METRICS),
        ("l2", "code = int8, basis = random", "paper"),
    ],
)
def test_int8_answers_after_build_insert_and_vacuum(database, name, options, chosen):
    metric = METRICS[name]

    def check(searcher, live):
        ids = np.flatnonzero(live).astype(np.int32)
        searcher.query.workload.truth[:] = ids[exact_neighbours(ROWS[ids], RECALL_QUERIES, metric)]
        distances = {}
        for mode in ("plain", "paper", "auto"):
            connection.execute(f"SET finger.search = {mode}")
            searcher.remember_in({})
            # Where auto shuns the paper's search, that needs twice the default look-ahead.
            assert searcher.recall(200 if (mode, chosen) == ("paper", "plain") else 100) >= 0.95, mode
            swept, estimates, distances[mode] = np.sum(searcher.last_scans(100, "swept_nodes, estimates, distances"), 0)
            assert swept == 0
            assert (estimates > 0) == ((chosen if mode == "auto" else mode) != "plain")
        assert value(connection, "SELECT mode FROM finger_last_scan()") == chosen
        assert distances["paper"] < 0.75 * distances["plain"]
        checked = connection.execute("SELECT rows, unreachable_nodes FROM finger_check('items_finger', true)")
        assert checked.fetchall() == [(len(ids), 0)]

    with database.copy("changed") as copy, copy.connect(PLANNER_SETTINGS) as connection:
        ids = np.arange(len(ROWS))
        connection.execute("CREATE TABLE later AS SELECT * FROM items WHERE id >= 2000")
        connection.execute("DELETE FROM items WHERE id >= 2000")
        build(connection, options, name)
        workload = Workload(ROWS, RECALL_QUERIES, exact_neighbours(ROWS, RECALL_QUERIES, metric), metric)
        searcher = Searcher(connection, Query(workload, REAL_ARRAY, "items_finger"), "finger.ef_search")
        check(searcher, ids < 2000)
        connection.execute("INSERT INTO items TABLE later")
        check(searcher, ids >= 0)
        connection.execute("DELETE FROM items WHERE id % 3 = 0")
        connection.execute("VACUUM items")
        check(searcher, ids % 3 != 0)
        searcher.check_plan()
