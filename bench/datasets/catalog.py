"""The built-in data sets.

A source's module is imported only to make its set, so the demo needs none of their libraries.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from types import ModuleType

import numpy as np

from bench.datasets import fashion
from bench.datasets.dataset import SPARE_ROWS, Dataset, Parts, split
from bench.datasets.packages import cache_directory
from bench.vectors import METRICS, Vectors

_TITLES = {
    "fashion": ("Fashion-MNIST", "l2"),
    "sift": ("SIFT", "l2"),
    "text": ("Glosses by MiniLM", "cosine"),
    "mpnet": ("Glosses by MPNet", "cosine"),
    "e5": ("Glosses by E5", "cosine"),
    "wide": ("Joined MiniLM layers", "cosine"),
    "lsa": ("Glosses by LSA", "cosine"),
    "sift1m": ("SIFT, large", "l2"),
}
NAMES = tuple(_TITLES)

# Too large for the experiments that compare, and so not among the names.
LARGEST = "sift10m"
_LARGEST_ROWS = 10_000_000
_LARGEST_QUERIES = 500
_LARGEST_PARTS = (100_000, 1_000_000, 4_000_000)

_CHUNKED = ("mpnet", "e5")


def _source(module: str) -> ModuleType:
    return import_module(f"bench.datasets.{module}")


def _sampled(module: str, function: str, base_rows: int) -> Parts:
    return split(getattr(_source(module), function)().astype(np.float32), base_rows)


def _chunked(name: str, chunks: int) -> Parts:
    return split(_source("text").chunked_embeddings(name, chunks))


def _words(name: str) -> Vectors:
    words: Vectors = _source("text").words(name)
    return words


_MAKERS: dict[str, Callable[[], Parts]] = {
    "fashion": fashion.parts,
    "sift": partial(_sampled, "sift", "descriptors", 200_000),
    "text": partial(_sampled, "text", "embeddings", 100_000),
    "wide": partial(_sampled, "text", "joined_layers", 50_000),
    "lsa": partial(_sampled, "lsa", "embeddings", 100_000),
    "sift1m": partial(_sampled, "sift", "descriptors", 1_000_000),
}


def _largest() -> Dataset:
    dataset = Dataset(LARGEST, "SIFT at many points", METRICS["l2"], cache_directory() / LARGEST)
    if not dataset.is_stored():
        rows = _source("dense_sift").descriptors(_LARGEST_ROWS + _LARGEST_QUERIES + SPARE_ROWS)
        dataset.store(split(rows, _LARGEST_ROWS, _LARGEST_QUERIES), _LARGEST_PARTS)
    return dataset


def load(name: str, embedded_so_far: bool = False) -> Dataset:
    if name == LARGEST:
        return _largest()
    title, metric = _TITLES[name]
    dataset = Dataset(name, title, METRICS[metric], cache_directory() / name)
    if name == "fashion":
        # Even the narrowest search has a recall of 0.95 to 0.98.
        dataset = replace(dataset, recall_targets=(0.99, 0.995))
    if name == "text" or name in _CHUNKED:
        dataset = replace(dataset, words=partial(_words, name))
    if name in _CHUNKED:
        chunks = _source("text").chunk_count(name, embedded_so_far)
        dataset = replace(dataset, directory=cache_directory() / f"{name}-{chunks}")
        make: Callable[[], Parts] = partial(_chunked, name, chunks)
    else:
        make = _MAKERS[name]
    if not dataset.is_stored():
        dataset.store(make())
    return dataset
