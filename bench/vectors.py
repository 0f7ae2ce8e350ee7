"""Metrics, exact nearest neighbours and recall."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]
Ids = NDArray[np.int32]

K = 10
_BLOCK_ROWS = 2048
_CACHED_VALUES = 1 << 15


@dataclass(frozen=True)
class Metric:
    name: str
    operator: str
    is_on_bits: bool = False


METRICS = {metric.name: metric for metric in (Metric("l2", "<->"), Metric("cosine", "<=>"), Metric("ip", "<#>"))}

L1 = Metric("l1", "<+>")
HAMMING = Metric("hamming", "<~>", is_on_bits=True)
JACCARD = Metric("jaccard", "<%>", is_on_bits=True)


def unit_length(vectors: Vectors) -> Vectors:
    scaled: Vectors = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return scaled


def _all_scores(block: NDArray[np.float64], points: NDArray[np.float64], metric: Metric) -> NDArray[np.float64]:
    """For each query and each row, a value that rises with their distance."""
    if metric == L1:
        pieces = np.array_split(block, max(block.size // _CACHED_VALUES, 1))
        sums = [[np.abs(piece - point).sum(axis=1) for point in points] for piece in pieces]
        return np.asarray(np.hstack(sums), np.float64)
    score: NDArray[np.float64] = -points @ block.T
    if metric.name in ("l2", "hamming"):
        score += (block * block).sum(axis=1) / 2
    elif metric.name == "cosine":
        score /= np.linalg.norm(block, axis=1)
    elif metric == JACCARD:
        score /= np.maximum(points.sum(axis=1)[:, None] + block.sum(axis=1) + score, 1)
    return score


def neighbours_among_first(
    sizes: Sequence[int], base: Vectors, queries: Vectors, metric: Metric, k: int = K
) -> Iterator[Ids]:
    """For each of these rising sizes, the exact neighbours among so many first rows. All take one pass."""
    # Double precision, and centring for L2, keep the expanded square from cancelling.
    centre = queries.mean(axis=0, dtype=np.float64) if metric.name == "l2" else np.zeros(1)
    points = queries - centre
    scores, positions = np.full((len(queries), k), np.inf), np.zeros((len(queries), k), np.int32)
    for begin, end in pairwise([0, *sizes]):
        for start in range(begin, end, _BLOCK_ROWS):
            score = _all_scores(base[start : min(start + _BLOCK_ROWS, end)] - centre, points, metric)
            improved = np.flatnonzero(np.fmin.reduce(score, axis=1) < scores[:, -1])
            best = np.argpartition(score[improved], min(k, score.shape[1]) - 1, axis=1)[:, :k]
            merged = np.hstack([scores[improved], score[improved[:, None], best]])
            order = np.argsort(merged, axis=1, kind="stable")[:, :k]
            scores[improved] = np.take_along_axis(merged, order, axis=1)
            positions[improved] = np.take_along_axis(np.hstack([positions[improved], best + start]), order, axis=1)
        yield positions[:, :end].copy()


def exact_neighbours(base: Vectors, queries: Vectors, metric: Metric, k: int = K) -> Ids:
    """The positions in base of each query's k nearest rows, nearest first."""
    return next(neighbours_among_first([len(base)], base, queries, metric, k))


def _scores(rows: Vectors, queries: Vectors, metric: Metric) -> NDArray[np.float64]:
    """For each pair of a row and a query, a value that rises with their distance."""
    a, b = rows.astype(np.float64), queries.astype(np.float64)
    if metric.name == "cosine":
        a /= np.linalg.norm(a, axis=1, keepdims=True)
    if metric in (L1, HAMMING):
        scores = np.abs(a - b).sum(axis=1)
    elif metric == JACCARD:
        scores = -(a * b).sum(axis=1) / np.maximum(np.maximum(a, b).sum(axis=1), 1)
    else:
        scores = ((a - b) ** 2 if metric.name == "l2" else -a * b).sum(axis=1)
    return np.asarray(scores, np.float64)


@dataclass(frozen=True)
class Workload:
    """Queries with their exact answers, as positions in base. Under a filter those may be fewer than the limit."""

    base: Vectors
    queries: Vectors
    truth: Ids
    metric: Metric
    limit: int = K

    def first(self, count: int) -> "Workload":
        return replace(self, queries=self.queries[:count], truth=self.truth[:count])

    def recall(self, found: Ids) -> float:
        """The recall of one row of answers a query, in which -1 stands for a missing answer.

        A row tied with the last true neighbour is as good as it. A repeated row counts once.
        """
        found = np.sort(found, axis=1)
        counted = found >= 0
        if self.truth.size == 0:
            return float(not counted.any())
        counted[:, 1:] &= found[:, 1:] != found[:, :-1]
        listed = (found[:, :, None] == self.truth[:, None, :]).any(axis=2)
        query, place = np.nonzero(counted & ~listed)
        others, bounds = (
            _scores(self.base[rows], self.queries[query], self.metric)
            for rows in (found[query, place], self.truth[query, -1])
        )
        return float(((counted & listed).sum() + (others <= bounds).sum()) / self.truth.size)
