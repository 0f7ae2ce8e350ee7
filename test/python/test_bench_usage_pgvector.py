"""The meters of large builds against statements whose costs are known, and the experiments that use them."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

from bench import table
from bench.database import Database, value
from bench.results import MISSING, read
from bench.usage import Samples, Server

ROWS = np.random.default_rng(7).normal(size=(3000, 24)).astype(np.float32)
MB = 1 << 20


@pytest.fixture
def connection():
    with Database("template1", os.environ["PGHOST"]).copy("usage_test") as database, database.connect() as connection:
        yield connection


def test_rows_keep_their_ids_in_any_order(connection):
    connection.execute("CREATE EXTENSION vector")
    order = np.random.default_rng(8).permutation(len(ROWS))
    table.load_plain(connection, ROWS, order, is_logged=False)
    ids, rows = zip(*connection.execute("SELECT id, embedding::real[] FROM items ORDER BY ctid"), strict=True)
    assert np.array_equal(ids, order)
    assert np.array_equal(np.array(rows, np.float32), ROWS[order])


def test_what_a_worker_wrote_counts_after_it_has_ended(connection):
    connection.execute("SET debug_parallel_query = on; SET work_mem = '64kB'")
    server = Server(connection)
    before = server.traffic()
    plan = value(connection, "EXPLAIN (ANALYZE, BUFFERS, FORMAT json) SELECT count(*) FROM generate_series(1, 500000)")
    traffic = server.traffic().since(before)
    gather = plan[0]["Plan"]
    assert gather["Single Copy"]
    assert gather["Workers Launched"] == 1
    assert traffic.bytes_written == pytest.approx(gather["Temp Written Blocks"] * 8192, rel=0.1)
    assert traffic.read_calls >= gather["Temp Read Blocks"] > 500


def test_the_wal_does_not_count(connection):
    connection.execute("CREATE TABLE long (body text STORAGE PLAIN)")
    server = Server(connection)
    before = server.traffic()
    connection.execute("INSERT INTO long SELECT repeat('x', 8000) FROM generate_series(1, 3000)")
    # A page is written as zeros when the file grows, and once more with its row.
    size = table.relation_bytes(connection, "long")
    assert server.traffic().since(before).bytes_written == pytest.approx(2 * size, rel=0.1)


def test_memory_and_temporary_files_are_seen(connection):
    idle, busy = Samples(Server(connection)), Samples(Server(connection))
    idle.take()
    with connection.transaction():
        for name, memory in ("in_memory", "1GB"), ("on_disk", "64kB"):
            rows = "SELECT repeat('x', 1024) FROM generate_series(1, 20480) AS n ORDER BY -n, 1"
            connection.execute(f"SET work_mem = '{memory}'; DECLARE {name} CURSOR FOR {rows}; FETCH {name}")
        started = time.perf_counter()
        busy.take()
    assert idle.temporary_bytes == 0
    assert 20 * MB < busy.temporary_bytes < 45 * MB
    assert 20 * MB < busy.memory_bytes - idle.memory_bytes < 60 * MB
    assert busy.seconds_alone(started, time.perf_counter()) > 0


def test_large_builds_are_measured_and_published(tmp_path):
    # Long vectors that vary in few directions make an index that exceeds its buffers, and is quick to build.
    np.save(tmp_path / "own.npy", np.tile(ROWS[:, :8], 48))
    experiments = ["memory", "scale-build", "scale-search", "scale-check"]
    options = ["--file", tmp_path / "own.npy", "--metric=l2", "--results", tmp_path, "--rows=2000", "--workers=1"]
    run = subprocess.run(
        [sys.executable, "-m", "bench", *options, "--experiments", *experiments],
        env={**os.environ, "FINGER_BENCH_CACHE": str(tmp_path / "cache")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    (path,) = tmp_path.glob("*.json")
    outcomes = read(path).outcomes
    assert list(outcomes) == experiments
    assert all(MISSING not in row.values() for outcome in outcomes.values() for row in outcome.rows)
    builds = {row["Build"]: row for row in outcomes["memory"].rows}
    assert {name: bool(row["Cache dropped, times"]) for name, row in builds.items()} == {
        "ample": False,
        "short": True,
        "sorted": True,
    }
    assert all(row["Phases, s (leader alone)"] for row in builds.values())
    assert all(float(row["Recall"]) > 0.95 and float(row["Pages"]) > 0 for row in outcomes["scale-search"].rows)
    assert outcomes["scale-check"].rows[0]["Rows"] == "2,000"
    assert (tmp_path / "results.md").read_text().count("own.npy (2,000 x 384, L2)") == len(experiments)
