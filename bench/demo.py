"""Build a finger index on Fashion-MNIST, and search it in four ways."""

import os
from contextlib import ExitStack

from bench import table
from bench.columns import REAL_ARRAY
from bench.console import BenchError, format_table, run_main, say
from bench.database import Database, value
from bench.datasets import catalog
from bench.datasets.dataset import Dataset
from bench.engines import FINGER
from bench.searcher import Query, Searcher
from bench.sweep import UNTUNED, Schedule, pinned, time_in_turns

# Only the default chooses its look-ahead for a recall. The others have the same fixed one.
_MODES = {"auto": "FINGER, default", "deferred": "FINGER, deferred", "paper": "FINGER, paper", "plain": "HNSW, plain"}
_CREATE_INDEX = f"CREATE INDEX {FINGER.index} ON items USING finger (embedding)"
_SHOWN_INFO = "nodes, dimensions, code, rank, basis, round(correlation::numeric, 3) AS correlation"


def _build(database: Database, dataset: Dataset) -> str:
    """Load the table and index it; return a description of the index."""
    with database.connect() as connection:
        connection.execute("CREATE EXTENSION finger")
        table.load(connection, REAL_ARRAY, dataset.base)
        say(_CREATE_INDEX)
        build = table.build_index(database, connection, "building", _CREATE_INDEX)
        say("; ".join([f"built in {build.seconds:.1f} s", *build.notices]))
        megabytes = table.relation_bytes(connection, FINGER.index) >> 20
        query = f"SELECT to_json(i) FROM (SELECT {_SHOWN_INFO} FROM finger_index_info(%s)) i"
        facts = [f"{name} {fact}" for name, fact in value(connection, query, FINGER.index).items()]
        connection.execute("CHECKPOINT")
    return ", ".join([f"built in {build.seconds:.1f} s", f"{megabytes} MB", *facts])


def _search(database: Database, query: Query) -> str:
    """Search in each mode, with every other setting at its default; return the plan and a table."""
    with ExitStack() as stack:
        searchers = {}
        for mode in _MODES:
            settings = {"finger.search": mode, "plan_cache_mode": "force_generic_plan"}
            searchers[mode] = Searcher(stack.enter_context(database.connect(settings)), query)

        stack.enter_context(pinned(searcher.backend for searcher in searchers.values()))
        entries = {mode: (searcher, [UNTUNED]) for mode, searcher in searchers.items()}
        curves = time_in_turns("searching", entries, Schedule(rounds=7, seconds=0.1))
        buffers = {mode: searcher.buffers(UNTUNED)[0] for mode, searcher in searchers.items()}
        rows = [
            [
                label,
                str(value(searchers[mode].connection, "SELECT ef_search FROM finger_last_scan()")),
                f"{curves[mode][0].recall:.4f}",
                f"{curves[mode][0].seconds * 1e3:.3f}",
                f"{searchers[mode].node_reads(UNTUNED):.0f}",
                f"{buffers[mode]:.0f}",
                f"{buffers[mode] / buffers['plain']:.0%}",
            ]
            for mode, label in _MODES.items()
        ]
        connection = searchers["auto"].connection
        kernel = value(connection, "SELECT kernel FROM finger_last_scan()")
        plan = [line for (line,) in connection.execute(f"EXPLAIN (COSTS off) EXECUTE knn({query.literals(0)[0]})")]
    header = ["finger.search", "look-ahead", "recall@10", "ms a query", "node reads", "buffers", "of plain's"]
    caption = f"{len(query.parameters):,} unseen queries, kernel {kernel}"
    return "\n".join(["Plan:  " + "\n       ".join(plan), "", caption, format_table(header, rows)])


def main() -> None:
    if "FINGER_SCRATCH" not in os.environ or "PGHOST" not in os.environ:
        raise BenchError("no throwaway cluster is running; run this through make demo")
    database = Database("postgres", os.environ["PGHOST"])
    dataset = catalog.load("fashion")
    index = _build(database, dataset)
    query = Query(dataset.workload(), REAL_ARRAY, FINGER.index)
    searches = _search(database, query)
    say("done")
    print(f"\nIndex: {index}\nQuery: {query.sql}\n{searches}")


if __name__ == "__main__":
    run_main(main)
