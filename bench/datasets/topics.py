"""An order of rows in which like ones lie together, as in a table that was loaded one subject after another."""

import numpy as np

from bench.vectors import Ids, Vectors

_TOPICS = 100
_SAMPLE_ROWS = 20_000
_ITERATIONS = 8
_BLOCK_ROWS = 8192


def _nearest(rows: Vectors, centres: Vectors) -> Ids:
    halves = (centres * centres).sum(axis=1) / 2
    blocks = (rows[start : start + _BLOCK_ROWS].astype(np.float32) for start in range(0, len(rows), _BLOCK_ROWS))
    return np.concatenate([(halves - block @ centres.T).argmin(axis=1) for block in blocks]).astype(np.int32)


def order_by_topic(rows: Vectors) -> Ids:
    """The positions of the rows, cluster by cluster of k-means. The rows are shuffled, so the first are a sample."""
    sample = rows[:_SAMPLE_ROWS].astype(np.float32)
    centres = sample[:_TOPICS].copy()
    for _ in range(_ITERATIONS):
        topics = _nearest(sample, centres)
        for topic in np.unique(topics):
            centres[topic] = sample[topics == topic].mean(axis=0)
    return np.argsort(_nearest(rows, centres), kind="stable").astype(np.int32)
