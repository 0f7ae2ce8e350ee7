"""A data set as the experiments see it, and its form in the cache."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.columns import VECTOR, Column
from bench.console import BenchError, say
from bench.datasets.packages import stored
from bench.datasets.topics import order_by_topic
from bench.vectors import Ids, K, Metric, Vectors, Workload, exact_neighbours, neighbours_among_first

QUERIES = 1000
SPARE_ROWS = 5000
_SEED = 20220622


@dataclass(frozen=True)
class Parts:
    """Disjoint rows: to index, to search for, and to insert later. Those of a large set may be bytes."""

    base: Vectors
    queries: Vectors
    spare: Vectors


def split(rows: Vectors, base_rows: int | None = None, queries: int = QUERIES) -> Parts:
    """Shuffle, and hold out queries and spare rows, each a tenth of the rows at most."""
    order = np.random.default_rng(_SEED).permutation(len(rows))
    queries = min(queries, len(rows) // 10)
    held_out = queries + min(SPARE_ROWS, len(rows) // 10)
    return Parts(
        base=rows[order[held_out:][:base_rows]],
        queries=rows[order[:queries]],
        spare=rows[order[queries:held_out]],
    )


@dataclass(frozen=True)
class Dataset:
    name: str
    title: str
    metric: Metric
    directory: Path
    recall_targets: tuple[float, ...] = (0.95, 0.99)
    words: Callable[[], Vectors] | None = None
    column: Column = VECTOR
    first_rows: int | None = None

    def is_stored(self) -> bool:
        return (self.directory / "truth.npy").exists()

    def store(self, parts: Parts, smaller_sizes: Sequence[int] = ()) -> None:
        """The answers among so many first rows come from the same pass."""
        say(f"{self.name}: finding the exact neighbours among {len(parts.base):,} rows")
        self.directory.mkdir(parents=True, exist_ok=True)
        for name, rows in vars(parts).items():
            np.save(self.directory / f"{name}.npy", rows)
        sizes = [*smaller_sizes, len(parts.base)]
        truths = neighbours_among_first(sizes, parts.base, parts.queries, self.metric)
        for size, truth in zip(sizes, truths, strict=True):
            stored(self.first(size)._file("truth"), truth.copy)

    def first(self, rows: int) -> "Dataset":
        """So many first rows, from the same files."""
        if rows > len(self.base):
            raise BenchError(f"{self.name} has only {len(self.base):,} rows")
        return self if rows == len(self.base) else replace(self, name=f"{self.name}-{rows}", first_rows=rows)

    def _file(self, name: str) -> Path:
        """For an array that depends on which rows the set has."""
        return self.directory / (f"{name}.npy" if self.first_rows is None else f"{name}-first-{self.first_rows}.npy")

    def order_by_topic(self) -> Ids:
        return stored(self._file("topics"), lambda: order_by_topic(self.base))

    def _mapped(self, name: str) -> Vectors:
        return np.asarray(np.load(self.directory / f"{name}.npy", mmap_mode="r"))

    @property
    def base(self) -> Vectors:
        return self._mapped("base")[: self.first_rows]

    @property
    def queries(self) -> Vectors:
        return self._mapped("queries")

    @property
    def spare(self) -> Vectors:
        return self._mapped("spare")

    def workloads(self, limit: int = K) -> dict[str, Workload]:
        """By what the queries are: held-out rows, and for a text set also words, which are unlike the rows."""
        found = {"rows": self.workload(limit)}
        if self.words:
            found["words"] = self._workload("truth-words", self.words(), limit)
        return found

    def workload(self, limit: int = K) -> Workload:
        return self._workload("truth", self.queries, limit)

    def _workload(self, name: str, queries: Vectors, limit: int) -> Workload:
        path = self._file(name if limit <= K else f"{name}-{limit}")
        truth = stored(path, lambda: exact_neighbours(self.base, queries, self.metric, max(limit, K)))
        return Workload(self.base, queries, truth[:, :limit], self.metric, limit)

    def workload_among(self, positions: Ids, count: int) -> Workload:
        """The first count queries, answered among these rows."""
        queries = self.queries[:count]
        truth = positions[exact_neighbours(self.base[positions], queries, self.metric)]
        return Workload(self.base, queries, truth, self.metric)

    def part(self, rows: int, queries: int = QUERIES, metric: Metric | None = None) -> "Dataset":
        """The first rows and queries, perhaps under another distance. For bits, 1 means above the mean."""
        metric = metric or self.metric
        directory = self.directory / f"{metric.name}_{rows}_{queries}"
        part = replace(self, metric=metric, directory=directory, words=None, first_rows=None)
        if not part.is_stored():
            arrays = [self.base[:rows], self.queries[:queries], self.spare[:0]]
            if metric.is_on_bits:
                mean = arrays[0].mean(axis=0)
                arrays = [(array > mean).astype(np.float32) for array in arrays]
            part.store(Parts(*arrays))
        return part
