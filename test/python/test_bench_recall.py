"""Ground truth, recall, and the comparison at equal recall."""

import numpy as np
import pytest

from bench import tenants
from bench.datasets.dataset import split
from bench.sweep import LADDER, Schedule, at_recall, bracket, time_in_turns
from bench.vectors import HAMMING, JACCARD, L1, METRICS, K, Workload, exact_neighbours

DISTANCES = {
    "l2": lambda rows, query: np.linalg.norm(rows - query, axis=1),
    "ip": lambda rows, query: -(rows @ query),
    "cosine": lambda rows, query: 1 - rows @ query / np.linalg.norm(rows, axis=1) / np.linalg.norm(query),
}


@pytest.mark.parametrize(("metric", "offset"), [("l2", 0), ("l2", 1e5), ("ip", 0), ("cosine", 0)])
def test_ground_truth_equals_a_plain_sort(metric, offset):
    # The last block of rows is shorter than K.
    rows = (np.random.default_rng(1).normal(size=(16384 + 3 + 20, 12)) + offset).astype(np.float32)
    queries, base = rows[:20], rows[20:]
    expected = [np.argsort(DISTANCES[metric](base.astype(float), query.astype(float)))[:K] for query in queries]
    assert np.array_equal(exact_neighbours(base, queries, METRICS[metric]), expected)


@pytest.mark.parametrize(
    ("found", "recall"),
    [
        ([9, 8, 7, 6, 5, 4, 3, 2, 1, 0], 1.0),
        ([0, 1, 2, 3, 4, 5, 6, 7, 8, 10], 1.0),
        ([0, 1, 2, 3, 4, 5, 6, 7, 8, 11], 0.9),
        ([0, 1, 2, -1, -1, -1, -1, -1, -1, -1], 0.3),
        ([0, 0, 0, 0, 0, 1, 1, 1, 1, 1], 0.2),
    ],
    ids=["any order", "tie", "miss", "short", "repeats"],
)
def test_recall(found, recall):
    base = np.array([[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, -9, 10, 0]], np.float32).T
    workload = Workload(base, np.zeros((1, 1), np.float32), np.arange(K)[None], METRICS["l2"])
    assert workload.recall(np.array([found])) == pytest.approx(recall)


@pytest.mark.parametrize(
    ("metric", "distance"),
    [
        (L1, lambda row, query: np.abs(row - query).sum()),
        (HAMMING, lambda row, query: (row != query).sum()),
        (JACCARD, lambda row, query: 1 - np.logical_and(row, query).sum() / np.logical_or(row, query).sum()),
    ],
    ids=["l1", "hamming", "jaccard"],
)
def test_other_distances_and_their_ties(metric, distance):
    rows = np.random.default_rng(2).integers(2 if metric.is_on_bits else 4, size=(1205, 64)).astype(np.float32)
    queries, base = rows[:5], rows[5:]
    distances = np.array([[distance(row, query) for row in base] for query in queries])
    truth = exact_neighbours(base, queries, metric)
    assert np.array_equal(np.take_along_axis(distances, truth, axis=1), np.sort(distances)[:, :K])

    last_of_ties_first = len(base) - 1 - np.argsort(distances[:, ::-1], kind="stable")
    workload = Workload(base, queries, truth, metric)
    assert workload.recall(last_of_ties_first[:, :K]) == 1
    assert workload.recall(last_of_ties_first[:, -K:]) == 0


def test_tenants_have_the_rows_that_their_labels_say():
    sizes = [len(tenants.rows_of(tenant, 50_000)) for tenant in (*tenants.LARGE, tenants.PAIR, tenants.ABSENT)]
    assert sizes == [5000, 500, 50, 2, 0]
    assert np.sum(np.bincount(tenants.owners(50_000)) == 2) == 10_000


def test_queries_and_spare_rows_are_not_indexed():
    parts = split(np.arange(60_000, dtype=np.float32)[:, None], 50_000)
    assert (len(parts.base), len(parts.queries), len(parts.spare)) == (50_000, 1000, 5000)
    assert len(np.unique(np.vstack([parts.base, parts.queries, parts.spare]))) == 56_000


class PowerLaw:
    """Misses fall with the square of ef_search, and time rises in proportion to it."""

    def __init__(self, name="", turns=None):
        self.name, self.turns = name, turns

    def recall(self, ef_search):
        return max(0, 1 - 4 / ef_search**2)

    def time_slice(self, ef_search, warm_up, seconds):
        self.turns.append(self.name)
        return ef_search * (100 if len(self.turns) == 1 else 1)


@pytest.mark.parametrize("start", [1, 20, 1000])
def test_bracket_is_found_from_any_start(start):
    assert bracket(PowerLaw(), LADDER, 0.95, start) == [7, 10]


def test_bracket_at_the_ends_of_the_ladder():
    assert bracket(PowerLaw(), (10, 20, 40), 0.5, 20) == [10]
    assert bracket(PowerLaw(), (10, 20, 40), 0.9999, 20) == [40]


def test_interpolation_is_exact_for_a_power_law():
    curve = [(PowerLaw().recall(ef), ef) for ef in LADDER]
    assert at_recall(curve, 0.95) == pytest.approx(80**0.5)


def test_nothing_is_extrapolated():
    curve = [(0.96, 2.0), (0.98, 3.0)]
    assert at_recall(curve, 0.9) == 2.0
    assert at_recall(curve, 0.99) is None


def test_a_cheaper_point_with_more_recall_wins():
    assert at_recall([(0.9, 8.0), (0.96, 9.0), (1.0, 5.0)], 0.95) == 5.0


def test_contenders_take_turns_and_one_slow_slice_is_ignored():
    turns = []
    curves = time_in_turns("", {name: (PowerLaw(name, turns), [10]) for name in "ab"}, Schedule(rounds=3))
    assert turns == list("ababab")
    assert [curves[name][0].seconds for name in "ab"] == [10, 10]
