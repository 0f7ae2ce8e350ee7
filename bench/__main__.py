"""Compare finger with pgvector's HNSW, on one table in one throwaway server."""

import argparse
import shutil
from collections.abc import Iterator
from pathlib import Path

import psycopg

from bench import machine, report
from bench.cluster import Cluster, scratch_directory
from bench.console import BenchError, run_main, say
from bench.datasets import catalog, userfile
from bench.datasets.dataset import Dataset
from bench.engines import ENGINES, FINGER
from bench.experiments import large
from bench.experiments.catalog import EXPERIMENTS
from bench.publish import DEFAULT_RESULTS, publish
from bench.results import Outcome, Results
from bench.testbed import BUILDS, Options, Testbed, ample_memory
from bench.vectors import METRICS, K

_PGVECTOR_MAX_DIMENSIONS = 2000
_LARGE = [name for name, experiment in EXPERIMENTS.items() if experiment.has_own_table]


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f'"{text}" is not of the form NAME=VALUE')
    return name, value


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench BENCH_ARGS=", description=__doc__)
    add = parser.add_argument
    add(
        "--sets",
        nargs="+",
        choices=(*catalog.NAMES, catalog.LARGEST),
        help=f"default: all but {catalog.LARGEST}, unless --file is given",
    )
    add(
        "--embedded-so-far",
        action="store_true",
        help="make mpnet and e5 of the rows that make bench-embed has finished, and embed no more",
    )
    add("--file", type=Path, help="your own vectors: ann-benchmarks HDF5, .fvecs or .npy")
    add("--metric", choices=METRICS, help="the distance for --file")
    add(
        "--experiments",
        nargs="+",
        choices=EXPERIMENTS,
        metavar="NAME",
        help="in the order given, from: %(choices)s; default: all, the costly ones on some sets only",
    )
    add("--skip", nargs="+", choices=EXPERIMENTS, default=[], metavar="NAME", help="experiments to leave out")
    add("--only", choices=ENGINES, help="measure one index alone")
    add("--results", type=Path, default=DEFAULT_RESULTS, metavar="DIR", help="default: %(default)s")
    add("--rounds", type=int, default=7, help="timings of each point; default: %(default)s")
    add("--workers", type=int, default=machine.cpu_count() - 1, help="beside a build's leader")

    add = parser.add_argument_group("large builds", f"For the experiments {', '.join(_LARGE)}.").add_argument
    add("--rows", nargs="+", type=int, default=[], metavar="N", help="the first N rows of each set; default: all")
    add("--builds", nargs="+", choices=BUILDS, default=BUILDS, help="those of the experiment memory; default: all")
    add("--memory", type=int, metavar="MB", help="maintenance_work_mem of all builds but the ample one")

    add = parser.add_argument_group("tuning").add_argument
    add(
        "--keep",
        type=Path,
        metavar="DIR",
        help="keep the clusters here, and reuse their tables, indexes and recalls; finger's only while it is"
        " unchanged. An index whose build time is reported is always built anew",
    )
    add("--finger-options", default="", metavar="LIST", help="as in WITH (LIST)")
    add("-c", dest="settings", type=_setting, action="append", default=[], metavar="NAME=VALUE")

    arguments = parser.parse_args()
    if arguments.rounds < 1 or arguments.workers < 0:
        parser.error("--rounds must be at least 1, and --workers at least 0")
    if arguments.metric and not arguments.file:
        parser.error("--metric applies only to --file")
    is_large = arguments.rows or catalog.LARGEST in (arguments.sets or ())
    if is_large and not set(arguments.experiments or EXPERIMENTS) <= set(_LARGE):
        parser.error(f"--rows and {catalog.LARGEST} need --experiments, from: {', '.join(_LARGE)}")
    if min(arguments.rows, default=K) < K or (arguments.memory is not None and arguments.memory < 1):
        parser.error(f"--rows must be at least {K}, and --memory at least 1")
    if "ample" not in arguments.builds and not arguments.memory:
        parser.error("--builds without ample needs --memory, since the size of the index is not known")
    return arguments


def _datasets(arguments: argparse.Namespace) -> Iterator[Dataset]:
    if arguments.file:
        dataset = userfile.load(arguments.file, arguments.metric)
        dimensions = dataset.base.shape[1]
        if dimensions > _PGVECTOR_MAX_DIMENSIONS and arguments.only != FINGER.name:
            raise BenchError(
                f"{arguments.file} has {dimensions} dimensions, and pgvector indexes at most "
                f"{_PGVECTOR_MAX_DIMENSIONS}; use --only finger"
            )
        yield dataset
    for name in arguments.sets or (() if arguments.file else catalog.NAMES):
        yield catalog.load(name, arguments.embedded_so_far)


def _experiments(arguments: argparse.Namespace, dataset: Dataset) -> list[str]:
    names = []
    for name in dict.fromkeys(arguments.experiments or EXPERIMENTS):
        experiment = EXPERIMENTS[name]
        possible = all(arguments.only in (None, engine) for engine in experiment.needs)
        if arguments.experiments and not possible:
            raise BenchError(f"the experiment {name} cannot run with --only {arguments.only}")
        is_usual = dataset.name in experiment.sets or (experiment.sets and dataset.name not in catalog.NAMES)
        if possible and (arguments.experiments or is_usual) and name not in arguments.skip:
            names.append(name)
    return names


def _measure(arguments: argparse.Namespace, dataset: Dataset, options: Options) -> list[str]:
    """Return the experiments that failed. One failure does not cost the others their run."""
    names = _experiments(arguments, dataset)
    rows, dimensions = dataset.base.shape
    results = Results(dataset.name, dataset.title, rows, dimensions, dataset.metric.name)
    say(results.heading)

    # Room for the table and its indexes, and for the copies that experiments make.
    room = min(8 * ample_memory(dataset), machine.memory_bytes() // 3)
    shares_table = not set(names) <= set(_LARGE)
    home = arguments.keep or scratch_directory() / "clusters"
    cluster = Cluster(
        home / dataset.directory.name, dict(arguments.settings), room if shares_table else large.BUFFER_BYTES
    )
    bed = Testbed(dataset, cluster, options)
    failed = []
    with cluster.running():
        if shares_table:
            bed.set_up()
        else:
            bed.install()
        with cluster.database.connect() as connection:
            setting = machine.describe(connection) | dict(arguments.settings)
        if options.finger_options:
            setting["finger's index options"] = options.finger_options
        for name in names:
            say(f"experiment {name}")
            try:
                outcomes = EXPERIMENTS[name].run(bed)
                for outcome in [outcomes] if isinstance(outcomes, Outcome) else outcomes:
                    outcome.setting = setting | outcome.setting
                    results.add(name, outcome, arguments.results, EXPERIMENTS[name].key)
                    print(report.as_text(results, name), flush=True)
            except (BenchError, psycopg.Error) as error:
                say(f"error: {error}")
                failed.append(f"{name} on {dataset.name}")
                continue
            say(f"finished {name}")
    if not arguments.keep:
        shutil.rmtree(home)
    return failed


def main() -> None:
    arguments = _parse_arguments()
    builds = tuple(name for name in BUILDS if name in arguments.builds)
    options = Options(
        arguments.only, arguments.workers, arguments.rounds, arguments.finger_options, builds, arguments.memory
    )
    datasets = (whole.first(rows) for whole in _datasets(arguments) for rows in arguments.rows or [len(whole.base)])
    failed = [name for dataset in datasets for name in _measure(arguments, dataset, options)]
    if not failed or any(arguments.results.glob("*.json")):
        publish(arguments.results)
    if failed:
        raise BenchError(f"these experiments failed: {', '.join(failed)}")


run_main(main)
