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
from bench.experiments.catalog import EXPERIMENTS
from bench.publish import DEFAULT_RESULTS, publish
from bench.results import Results
from bench.testbed import Options, Testbed, ample_memory
from bench.vectors import METRICS

_PGVECTOR_MAX_DIMENSIONS = 2000


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f'"{text}" is not of the form NAME=VALUE')
    return name, value


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench BENCH_ARGS=", description=__doc__)
    add = parser.add_argument
    add("--sets", nargs="+", choices=catalog.NAMES, help="default: all, unless --file is given")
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
        is_usual = dataset.name in experiment.sets or dataset.name not in catalog.NAMES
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
    buffer_bytes = min(8 * ample_memory(dataset), machine.memory_bytes() // 3)
    home = arguments.keep or scratch_directory() / "clusters"
    cluster = Cluster(home / dataset.directory.name, dict(arguments.settings), buffer_bytes)
    bed = Testbed(dataset, cluster, options)
    failed = []
    with cluster.running():
        bed.set_up()
        with cluster.database.connect() as connection:
            setting = machine.describe(connection) | dict(arguments.settings)
        if options.finger_options:
            setting["finger's index options"] = options.finger_options
        for name in names:
            say(f"experiment {name}")
            try:
                outcome = EXPERIMENTS[name].run(bed)
            except (BenchError, psycopg.Error) as error:
                say(f"error: {error}")
                failed.append(f"{name} on {dataset.name}")
                continue
            outcome.setting = setting | outcome.setting
            results.outcomes[name] = outcome
            results.merge_into(arguments.results)
            say(f"finished {name}")
            print(report.as_text(results, name), flush=True)
    if not arguments.keep:
        shutil.rmtree(home)
    return failed


def main() -> None:
    arguments = _parse_arguments()
    options = Options(arguments.only, arguments.workers, arguments.rounds, arguments.finger_options)
    failed = [name for dataset in _datasets(arguments) for name in _measure(arguments, dataset, options)]
    if not failed or any(arguments.results.glob("*.json")):
        publish(arguments.results)
    if failed:
        raise BenchError(f"these experiments failed: {', '.join(failed)}")


run_main(main)
