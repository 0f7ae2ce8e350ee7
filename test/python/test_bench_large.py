"""The measuring of large builds, on a few rows. Nothing here judges a build."""

from types import SimpleNamespace

import numpy as np
import pytest

from bench.console import BenchError
from bench.datasets.dataset import Dataset, split
from bench.metered import describe_phases
from bench.results import Outcome, Results, read
from bench.vectors import METRICS

ROWS = np.random.default_rng(5).integers(256, size=(5000, 16), dtype=np.uint8)


@pytest.fixture
def dataset(tmp_path):
    dataset = Dataset("bytes", "Bytes", METRICS["l2"], tmp_path)
    dataset.store(split(ROWS, queries=20), smaller_sizes=(100, 2500))
    return dataset


@pytest.mark.parametrize("rows", [100, 2500, 3000, 4480])
def test_the_first_rows_have_their_own_answers(dataset, rows):
    workload = dataset.first(rows).workload()
    distances = np.linalg.norm(workload.base.astype(float) - workload.queries[:, None], axis=2)
    assert distances.shape == (20, rows)
    assert np.array_equal(np.take_along_axis(distances, workload.truth, axis=1), np.sort(distances)[:, :10])


def test_more_rows_than_the_set_has_are_refused(dataset):
    with pytest.raises(BenchError, match="only 4,480 rows"):
        dataset.first(4481)


def test_rows_of_a_topic_lie_together(dataset):
    part = dataset.first(3000)
    order = part.order_by_topic()
    assert sorted(order) == list(range(3000))
    shuffled, ordered = (
        np.linalg.norm(np.diff(rows.astype(float), axis=0), axis=1) for rows in (part.base, part.base[order])
    )
    assert ordered.mean() < 0.85 * shuffled.mean()


def test_a_phase_that_returns_is_summed():
    samples = SimpleNamespace(seconds_alone=lambda begin, end: (end - begin) / 2 if begin < 3 else 0)
    starts = [("read", 0), ("link", 2), ("read", 3), ("link", 7)]
    assert describe_phases(starts, 10, samples) == "read 6.0 (1.0); link 4.0 (0.5)"


def test_a_later_run_replaces_only_its_own_lines(tmp_path):
    for builds in {"ample": "1", "short": "2"}, {"short": "3", "sorted": "4"}:
        outcome = Outcome([{"Build": name, "Seconds": seconds} for name, seconds in builds.items()])
        Results("own", "Own", 1000, 8, "l2").add("memory", outcome, tmp_path, "Build")
    assert [row["Seconds"] for row in read(tmp_path / "own.json").outcomes["memory"].rows] == ["1", "3", "4"]
