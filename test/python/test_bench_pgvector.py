"""The benchmark against a real server, on a small set. Nothing here judges a speed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bench import table
from bench.columns import BIT, HALFVEC, REAL_ARRAY, VECTOR
from bench.console import BenchError
from bench.database import Database
from bench.results import MISSING, read
from bench.searcher import Query, Searcher
from bench.vectors import METRICS, Workload, exact_neighbours

ROWS = np.random.default_rng(3).normal(size=(3000, 24)).astype(np.float32)


@pytest.fixture
def connection():
    with (
        Database("template1", os.environ["PGHOST"]).copy("bench_test") as database,
        database.connect() as connection,
    ):
        connection.execute("CREATE EXTENSION vector")
        yield connection


@pytest.mark.parametrize("column", [VECTOR, REAL_ARRAY], ids=lambda column: column.name)
def test_rows_arrive_unchanged(connection, column):
    table.load(connection, column, ROWS)
    ids, rows = zip(*connection.execute("SELECT id, embedding::real[] FROM items ORDER BY id"), strict=True)
    assert ids == tuple(range(len(ROWS)))
    assert np.array_equal(np.array(rows, np.float32), ROWS)


def test_halves_and_bits_arrive_unchanged(connection):
    rows = np.array([[1, 0, 0, 1, 1, 0, 0, 0, 0.5]], np.float32)
    for column, text in (HALFVEC, "[1,0,0,1,1,0,0,0,0.5]"), (BIT, "100110001"):
        table.load(connection, column, rows, np.array([7]))
        assert connection.execute("SELECT id, tenant, embedding::text FROM items").fetchall() == [(0, 7, text)]
        connection.execute("DROP TABLE items")


def test_a_plan_without_the_index_is_refused(connection):
    table.load(connection, VECTOR, ROWS)
    workload = Workload(ROWS, ROWS[:1], exact_neighbours(ROWS, ROWS[:1], METRICS["l2"]), METRICS["l2"])
    with pytest.raises(BenchError, match="items_hnsw does not answer"):
        Searcher(connection, Query(workload, VECTOR, "items_hnsw"), "hnsw.ef_search")


def run_bench(directory, *experiments):
    """Return the outcomes so far, and the indexes that this run built."""
    options = ["--file", directory / "own.npy", "--metric=cosine", "--results", directory, "--rounds=1"]
    keep = ["--keep", Path(os.environ["FINGER_SCRATCH"], directory.name)]
    run = subprocess.run(
        [sys.executable, "-m", "bench", *options, *keep, "--experiments", *experiments],
        env={**os.environ, "FINGER_BENCH_CACHE": str(directory / "cache")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    (path,) = directory.glob("*.json")
    return read(path).outcomes, re.findall(r"built (\w+) in", run.stderr)


def test_both_indexes_are_measured_on_a_users_file(tmp_path):
    np.save(tmp_path / "own.npy", ROWS)
    experiments = ["untuned", "search", "clients", "buffers", "connect", "storage", "insert", "mixed", "vacuum"]
    outcomes, built = run_bench(tmp_path, *experiments)
    assert list(outcomes) == experiments
    # The experiments share their indexes, but for the one on the table with STORAGE PLAIN.
    assert built == ["items_hnsw", "items_finger", "items_finger"]
    for outcome in outcomes.values():
        assert outcome.rows
        assert all(MISSING not in row.values() for row in outcome.rows)
    for curve in outcomes["search"].curves.values():
        assert curve[-1].recall >= 0.99
    assert "own.npy (2,400 x 24, cosine)" in (tmp_path / "results.md").read_text()
    assert len(list(tmp_path.glob("*.png"))) == 1

    # Kept indexes are reused, but not to report the time of their build.
    outcomes, built = run_bench(tmp_path, "keys", "connect")
    assert list(outcomes) == [*experiments, "keys"]
    assert built == ["items_finger_keyed", "items_finger"]


def test_an_index_out_of_memory_is_measured(tmp_path):
    # Long vectors that vary in few directions make a large index which is quick to build.
    np.save(tmp_path / "own.npy", np.tile(ROWS[:, :8], 32))
    outcomes, _ = run_bench(tmp_path, "network-disk", "disk-insert", "disk-vacuum")
    alone = {row["Query"]: row for row in outcomes["network-disk"].rows if row["Clients"] == "1"}
    assert list(alone) == ["untuned", "recall 0.98", "filter keeps 10%", "LIMIT 100"]
    assert [row["Disk"] for row in outcomes["disk-insert"].rows] == ["network", "local"]
    for name in "finger", "pgvector":
        assert all(float(row[f"{name}, recall"]) > 0.95 for row in alone.values())
        for row in *alone.values(), *outcomes["disk-insert"].rows:
            assert float(row[f"{name}, pages"].replace(",", "")) > 0
    assert float(outcomes["disk-vacuum"].rows[0]["Passes"]) > 0.5
