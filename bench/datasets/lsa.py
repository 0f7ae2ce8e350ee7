"""Latent semantic analysis of WordNet's synsets. Its spectrum is nearly flat, which makes it a hard set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.console import Progress
from bench.datasets.wordnet import synsets
from bench.vectors import Vectors, unit_length

_DIMENSIONS = 768
_GRAM = 4
_FEWEST_DOCUMENTS = 10
_OVERSAMPLING = 10
_POWER_ITERATIONS = 4
_SEED = 19900901


@dataclass(frozen=True)
class Sparse:
    """A matrix as its nonzero entries, in order of their rows."""

    shape: tuple[int, int]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Vectors

    def transposed(self) -> "Sparse":
        order = np.argsort(self.columns, kind="stable")
        return Sparse((self.shape[1], self.shape[0]), self.columns[order], self.rows[order], self.values[order])

    def __matmul__(self, dense: Vectors) -> Vectors:
        starts = np.searchsorted(self.rows, np.arange(self.shape[0] + 1)).tolist()
        product = np.empty((self.shape[0], dense.shape[1]), np.float32)
        for row in range(self.shape[0]):
            entries = slice(starts[row], starts[row + 1])
            product[row] = self.values[entries] @ dense[self.columns[entries]]
        return product


def _grams(document: str) -> Counter[str]:
    """A space at either end of a word tells its first and last letters from the same letters within a word."""
    words = [f" {word} " for word in document.split()]
    return Counter(word[start : start + _GRAM] for word in words for start in range(max(len(word) - _GRAM, 0) + 1))


def tf_idf(documents: Sequence[str], fewest_documents: int = _FEWEST_DOCUMENTS) -> Sparse:
    """A row of unit length for each document that has any gram that is common enough."""
    counts = [_grams(document) for document in documents]
    frequencies = Counter(gram for grams in counts for gram in grams)
    common = sorted(gram for gram, frequency in frequencies.items() if frequency >= fewest_documents)
    column_of = {gram: column for column, gram in enumerate(common)}
    counts = [grams for grams in counts if not column_of.keys().isdisjoint(grams)]
    entries = (
        (row, column_of[gram], count)
        for row, grams in enumerate(counts)
        for gram, count in grams.items()
        if gram in column_of
    )
    rows, columns, times = np.fromiter(entries, np.dtype((np.intp, 3))).T
    rarity = 1 + np.log((1 + len(documents)) / (1 + np.bincount(columns)))
    weights = (1 + np.log(times)) * rarity[columns]
    weights /= np.sqrt(np.bincount(rows, weights**2))[rows]
    return Sparse((len(counts), len(common)), rows.copy(), columns.copy(), weights.astype(np.float32))


def _orthonormal(columns: Vectors) -> Vectors:
    return np.ascontiguousarray(np.linalg.qr(columns).Q, np.float32)


def reduced(matrix: Sparse, dimensions: int) -> Vectors:
    """The rows in the space of the leading singular vectors, by randomised SVD, and then rotated at random."""
    random = np.random.default_rng(_SEED)
    transposed = matrix.transposed()
    basis = random.standard_normal((matrix.shape[1], dimensions + _OVERSAMPLING), np.float32)
    progress = Progress("lsa: finding the singular vectors")
    for done in range(_POWER_ITERATIONS):
        progress.update(done, _POWER_ITERATIONS)
        basis = _orthonormal(transposed @ (matrix @ basis))
    projected = matrix @ basis
    leading = np.linalg.eigh(projected.T @ projected).eigenvectors[:, -dimensions:]
    rotation = _orthonormal(random.standard_normal((dimensions, dimensions), np.float32))
    return np.asarray(projected @ (leading @ rotation), np.float32)


def embeddings() -> Vectors:
    documents = sorted({f"{word} {gloss}" for word, gloss in synsets()})
    return unit_length(reduced(tf_idf(documents), _DIMENSIONS))
