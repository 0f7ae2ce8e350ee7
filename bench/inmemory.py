"""Libraries that search in this process: the speed of a graph with no database around it.

Their indexes are kept beside the data set, since their builds are not measured.
"""

import time
from abc import ABC, abstractmethod
from importlib import import_module
from importlib.metadata import version

import numpy as np

from bench import machine
from bench.console import say
from bench.datasets.dataset import Dataset
from bench.vectors import Ids, K, Vectors, unit_length

_BATCH = 20


class InMemoryIndex(ABC):
    name: str
    package: str

    def __init__(self, dataset: Dataset) -> None:
        self.version = version(self.package)
        self._library = import_module(self.package)
        self._workload = dataset.workload()
        self._metric = dataset.metric.name
        self._recalls: dict[int, float] = {}
        self._next = 0
        self._queries = self._prepared(self._workload.queries)
        path = dataset.directory / f"{self.package}.index"
        if not path.exists():
            say(f"building the index of {self.name}")
            self._build(self._prepared(dataset.base), str(path.with_suffix(".partial")))
            path.with_suffix(".partial").rename(path)
        self._load(str(path))

    def _prepared(self, rows: Vectors) -> Vectors:
        return unit_length(rows) if self._metric == "cosine" else np.array(rows)

    @abstractmethod
    def _build(self, rows: Vectors, path: str) -> None: ...

    @abstractmethod
    def _load(self, path: str) -> None: ...

    @abstractmethod
    def _search(self, queries: Vectors, ef_search: int) -> Ids: ...

    def recall(self, ef_search: int) -> float:
        if ef_search not in self._recalls:
            self._recalls[ef_search] = self._workload.recall(self._search(self._queries, ef_search))
        return self._recalls[ef_search]

    def time_slice(self, ef_search: int, warm_up: float, seconds: float) -> float:
        self._run_for(ef_search, warm_up)
        return self._run_for(ef_search, seconds)

    def _run_for(self, ef_search: int, seconds: float) -> float:
        done = 0
        started = time.perf_counter()
        while (elapsed := time.perf_counter() - started) < seconds or not done:
            batch = self._queries[self._next : self._next + _BATCH]
            self._search(batch, ef_search)
            self._next = (self._next + len(batch)) % len(self._queries)
            done += len(batch)
        return elapsed / done


class Hnswlib(InMemoryIndex):
    name = package = "hnswlib"

    def _build(self, rows: Vectors, path: str) -> None:
        index = self._library.Index(self._metric, rows.shape[1])
        # pgvector's defaults.
        index.init_index(len(rows), M=16, ef_construction=64)
        index.add_items(rows)
        index.save_index(path)

    def _load(self, path: str) -> None:
        self._index = self._library.Index(self._metric, self._queries.shape[1])
        self._index.load_index(path)

    def _search(self, queries: Vectors, ef_search: int) -> Ids:
        self._index.set_ef(ef_search)
        return np.asarray(self._index.knn_query(queries, K, num_threads=1)[0], np.int32)


class SymphonyQG(InMemoryIndex):
    name = "SymphonyQG"
    package = "rabitqlib"

    def _build(self, rows: Vectors, path: str) -> None:
        # As many edges as finger has. Unit vectors have the same order by L2 as by cosine.
        index = self._library.SymqgIndex(rows.shape[1], max_degree=32, metric="ip" if self._metric == "ip" else "l2")
        index.build(rows, ef_construction=200, num_threads=machine.cpu_count())
        index.save(path)

    def _load(self, path: str) -> None:
        self._index = self._library.SymqgIndex.load(path)

    def _search(self, queries: Vectors, ef_search: int) -> Ids:
        return np.asarray(self._index.search(queries, K, ef_search, num_threads=1)[0], np.int32)
