"""Sentence embeddings of the glosses of WordNet 3.0 (Princeton University), and of its words as queries.

`python -m bench.datasets.text` embeds with the slow models by turns. It may be stopped at any time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from bench.console import BenchError, Progress, run_main, say
from bench.datasets.dataset import QUERIES, SPARE_ROWS
from bench.datasets.encoder import Encoder
from bench.datasets.packages import cache_directory, stored
from bench.datasets.wordnet import synsets
from bench.vectors import Vectors, unit_length

_JOINED_LAYERS = 4
_CHUNK_ROWS = 500
_SEED = 19950601


@dataclass(frozen=True)
class Model:
    """Some models are trained to see a prefix that tells a passage from a question."""

    name: str
    base_rows: int
    passage_prefix: str = ""
    query_prefix: str = ""

    @property
    def directory(self) -> Path:
        return cache_directory() / "embeddings" / self.name.partition("/")[2]

    @property
    def chunks(self) -> list[Path]:
        count = (self.base_rows + QUERIES + SPARE_ROWS) // _CHUNK_ROWS
        return [self.directory / f"{number:04d}.npy" for number in range(count)]


MODELS = {
    "text": Model("sentence-transformers/all-MiniLM-L6-v2", 100_000),
    "mpnet": Model("sentence-transformers/all-mpnet-base-v2", 50_000),
    "e5": Model("intfloat/e5-small-v2", 100_000, "passage: ", "query: "),
}

_encoder = cache(Encoder)


def _shuffled(texts: Sequence[str]) -> list[str]:
    return [texts[position] for position in np.random.default_rng(_SEED).permutation(len(texts))]


@cache
def _glosses() -> list[str]:
    return sorted({gloss for _, gloss in synsets()})


def _embed(model: Model, prefix: str, texts: Sequence[str]) -> Vectors:
    return unit_length(_encoder(model.name).pooled_layers([prefix + text for text in texts])[:, -1])


def words(name: str) -> Vectors:
    """Queries that are unlike the rows: single words, to be searched for among glosses."""
    model = MODELS[name]

    def embed() -> Vectors:
        return _embed(model, model.query_prefix, _shuffled(sorted({word for word, _ in synsets()}))[:QUERIES])

    return stored(model.directory / "words.npy", embed)


def _chunk(model: Model, number: int) -> Vectors:
    """The order is shuffled, so the first chunks are a fair sample."""

    def embed() -> Vectors:
        return _embed(model, model.passage_prefix, _shuffled(_glosses())[number * _CHUNK_ROWS :][:_CHUNK_ROWS])

    return stored(model.chunks[number], embed)


def chunk_count(name: str, so_far: bool) -> int:
    """How many chunks the whole set has, or how many are there already."""
    chunks = MODELS[name].chunks
    count = next((number for number, path in enumerate(chunks) if so_far and not path.exists()), len(chunks))
    if count == 0:
        raise BenchError(f"no rows of {name} are embedded yet; run make bench-embed for a while")
    return count


def chunked_embeddings(name: str, chunks: int) -> Vectors:
    progress = Progress(f"{name}: embedding glosses")
    parts = []
    for number in range(chunks):
        progress.update(number * _CHUNK_ROWS, chunks * _CHUNK_ROWS)
        parts.append(_chunk(MODELS[name], number))
    return np.vstack(parts)


def _last_layers() -> Vectors:
    def embed() -> Vectors:
        encoder, glosses = _encoder(MODELS["text"].name), _glosses()
        progress = Progress("text: embedding glosses")
        parts = []
        for start in range(0, len(glosses), _CHUNK_ROWS):
            progress.update(start, len(glosses))
            parts.append(encoder.pooled_layers(glosses[start : start + _CHUNK_ROWS])[:, -_JOINED_LAYERS:])
        return np.vstack(parts)

    return stored(cache_directory() / "wordnet-layers.npy", embed)


def embeddings() -> Vectors:
    return unit_length(_last_layers()[:, -1])


def joined_layers() -> Vectors:
    """1,536 dimensions: the pooled outputs of MiniLM's last four layers, side by side.

    Unlike a projection or a repetition of one embedding, this has full rank. Each layer is
    centred and scaled so that none outweighs the others.
    """
    layers = _last_layers()
    return unit_length(unit_length(layers - layers.mean(axis=0)).reshape(len(layers), -1))


def main() -> None:
    for name in MODELS:
        words(name)
    slow = ("mpnet", "e5")
    for number in range(max(len(MODELS[name].chunks) for name in slow)):
        for name in slow:
            model = MODELS[name]
            if number < len(model.chunks) and not model.chunks[number].exists():
                _chunk(model, number)
                say(f"{name}: {(number + 1) * _CHUNK_ROWS:,} of {len(model.chunks) * _CHUNK_ROWS:,} glosses")


if __name__ == "__main__":
    run_main(main)
