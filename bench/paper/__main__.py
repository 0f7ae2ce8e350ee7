"""Run the FINGER paper's experiments in a throwaway server, and put the results into docs/method.md."""

import argparse
import shutil
from pathlib import Path

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from bench import machine
from bench.cluster import Cluster, scratch_directory
from bench.console import BenchError, run_main, say
from bench.datasets import catalog
from bench.paper import experiments, findings, plots, report
from bench.paper.lab import Lab
from bench.publish import DEFAULT_RESULTS
from bench.report import splice
from bench.testbed import ample_memory
from bench.vectors import Workload, exact_neighbours

# For each set, a recall that every search reaches and that the narrowest does not.
_RECALLS = {"fashion": 0.99, "sift": 0.98, "lsa": 0.95}

# Each set is built four times, so the larger ones are cut.
_ROWS = {"fashion": 60_000, "sift": 100_000, "lsa": 50_000}
_FEWEST_ROWS = 5000
_QUERIES = 300
_PAGE = Path("docs/method.md")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench-paper BENCH_ARGS=", description=__doc__)
    add = parser.add_argument
    add("--sets", nargs="*", choices=_RECALLS, default=_RECALLS, help="default: all; none only redraws what is saved")
    add("--rows", type=int, help="a trial on so many rows, which is saved apart and leaves the page alone")
    add("--results", type=Path, default=DEFAULT_RESULTS, metavar="DIR", help="default: %(default)s")
    add("--rounds", type=int, default=5, help="timings of each point; default: %(default)s")
    add("--workers", type=int, default=machine.cpu_count() - 1, help="beside a build's leader")
    arguments = parser.parse_args()
    if arguments.rounds < 1 or arguments.workers < 0:
        parser.error("--rounds must be at least 1, and --workers at least 0")
    if arguments.rows is not None and arguments.rows < _FEWEST_ROWS:
        parser.error(f"--rows must be at least {_FEWEST_ROWS}")
    return arguments


def _measure(name: str, arguments: argparse.Namespace) -> findings.Findings:
    dataset = catalog.load(name)
    base, queries = dataset.base[: arguments.rows or _ROWS[name]], dataset.workload().queries[:_QUERIES]
    workload = Workload(base, queries, exact_neighbours(base, queries, dataset.metric), dataset.metric)
    found = findings.Findings(dataset.title, len(base), base.shape[1], len(queries), _RECALLS[name])
    say(f"{found.title}, {found.rows:,} rows")

    # int8 codes of a high rank make an index twice as large as the default's.
    memory = ample_memory(dataset)
    directory = scratch_directory() / name
    cluster = Cluster(directory, {"fsync": "off"}, min(3 * memory, machine.memory_bytes() // 3))
    with cluster.running():
        lab = Lab(cluster, workload, memory, arguments.workers)
        found.setting = lab.setting
        experiments.run(lab, found, arguments.rounds)
    shutil.rmtree(directory)
    return found


def main() -> None:
    arguments = _parse_arguments()
    directory = arguments.results / (f"paper-{arguments.rows}" if arguments.rows else "paper")
    paths = {name: directory / f"{name}.json" for name in _RECALLS}
    # Idle BLAS threads spin, and would take the CPU from the server.
    with threadpool_limits(1):
        for name in arguments.sets:
            _measure(name, arguments).save(paths[name])

    everything = [findings.read(path) for path in paths.values() if path.exists()]
    if not everything:
        raise BenchError(f"there are no results in {directory}; name at least one set")
    page = directory / "results.md" if arguments.rows else _PAGE
    markdown = report.as_markdown(everything, page.stem)
    plots.draw(everything, page.with_suffix(""))
    if arguments.rows:
        page.write_text(markdown)
    else:
        splice(page, markdown)
    say(f"wrote {page} and the plots in {page.with_suffix('')}")


run_main(main)
