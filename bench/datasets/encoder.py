"""Sentence encoders of the BERT and MPNet families, fetched from Hugging Face and evaluated with NumPy.

Nearly all of the time goes to matrix products, which NumPy does as fast as PyTorch would, so
the benchmark is spared several gigabytes of it.
"""

import json
import math
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]
from tokenizers import Tokenizer  # type: ignore[import-untyped]

from bench.console import BenchError
from bench.vectors import Vectors

_MAX_TOKENS = 256
_BATCH_TOKENS = 1024
_CACHED_VALUES = 1 << 15

# MPNet's names for the parts of attention, and BERT's.
_MPNET_NAMES = {
    "attention.attn.q": "attention.self.query",
    "attention.attn.k": "attention.self.key",
    "attention.attn.v": "attention.self.value",
    "attention.attn.o": "attention.output.dense",
    "attention.LayerNorm": "attention.output.LayerNorm",
}
_MPNET_FARTHEST = 128


def _fetch(model: str, file: str) -> Path:
    try:
        return Path(hf_hub_download(model, file))
    except OSError as error:
        raise BenchError(f"cannot fetch {file} of {model} from Hugging Face: {error}") from None


def _read_weights(path: Path) -> dict[str, Vectors]:
    content = path.read_bytes()
    start = 8 + int.from_bytes(content[:8], "little")
    weights = {}
    for name, entry in json.loads(content[8:start]).items():
        if entry.get("dtype") == "F32":
            for theirs, ours in _MPNET_NAMES.items():
                name = name.replace(theirs, ours)
            values = np.frombuffer(content, "<f4", math.prod(entry["shape"]), start + entry["data_offsets"][0])
            weights[name] = values.reshape(entry["shape"]).copy()
    return weights


def _apply_gelu(values: Vectors) -> None:
    """The tanh form, within 0.0005 of the exact one; NumPy has no erf. In pieces that stay in the cache."""
    flat = values.reshape(-1)
    for start in range(0, len(flat), _CACHED_VALUES):
        x = flat[start : start + _CACHED_VALUES]
        y = x * x
        y *= 0.044715 * math.sqrt(2 / math.pi)
        y += math.sqrt(2 / math.pi)
        y *= x
        np.tanh(y, out=y)
        y += 1
        y *= 0.5
        x *= y


def _relative_bias(table: Vectors) -> Vectors:
    """MPNet's term for each (head, query, key): a bucket for each near offset, and logarithmic ones beyond."""
    offsets = np.arange(_MAX_TOKENS) - np.arange(_MAX_TOKENS)[:, None]
    each_way = len(table) // 2
    near = each_way // 2
    apart = np.abs(offsets)
    far = near + (np.log2(np.maximum(apart, near) / near) / math.log2(_MPNET_FARTHEST / near) * near).astype(int)
    buckets = np.where(apart < near, apart, np.minimum(far, each_way - 1)) + each_way * (offsets > 0)
    return np.ascontiguousarray(table[buckets].transpose(2, 0, 1))


def _batches(lengths: Sequence[int]) -> Iterator[list[int]]:
    """Positions of texts, by rising length."""
    batch: list[int] = []
    for position in sorted(range(len(lengths)), key=lengths.__getitem__):
        batch.append(position)
        if len(batch) * lengths[position] >= _BATCH_TOKENS:
            yield batch
            batch = []
    if batch:
        yield batch


class Encoder:
    def __init__(self, model: str) -> None:
        self._config = json.loads(_fetch(model, "config.json").read_text())
        self._weights = _read_weights(_fetch(model, "model.safetensors"))
        self._tokenizer = Tokenizer.from_file(str(_fetch(model, "tokenizer.json")))
        self._tokenizer.no_padding()
        self._tokenizer.enable_truncation(_MAX_TOKENS)
        self._positions = self._weights["embeddings.position_embeddings.weight"]
        self._bias: Vectors | None = None
        if self._config["model_type"] == "mpnet":
            self._positions = self._positions[self._config["pad_token_id"] + 1 :]
            self._bias = _relative_bias(self._weights["encoder.relative_attention_bias.weight"])
        else:
            self._positions += self._weights["embeddings.token_type_embeddings.weight"][0]

    def pooled_layers(self, texts: Sequence[str]) -> Vectors:
        """Each layer's output averaged over the tokens, shaped (text, layer, dimension).

        The last layer, scaled to unit length, is the model's sentence embedding.
        """
        tokens = [encoding.ids for encoding in self._tokenizer.encode_batch(list(texts))]
        shape = (len(texts), self._config["num_hidden_layers"], self._config["hidden_size"])
        pooled = np.empty(shape, np.float32)

        def encode(batch: list[int]) -> None:
            pooled[batch] = self._forward([tokens[position] for position in batch])

        # A thread for each batch keeps the element-wise steps parallel too.
        with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(encode, _batches(list(map(len, tokens)))))
        return pooled

    def _forward(self, texts: Sequence[Sequence[int]]) -> Vectors:
        """The tokens of all texts lie end to end, so that no work goes to padding."""
        lengths = [len(text) for text in texts]
        starts = np.cumsum([0, *lengths[:-1]])
        x = self._weights["embeddings.word_embeddings.weight"][np.concatenate(texts)]
        x += np.concatenate([self._positions[:length] for length in lengths])
        x = self._normalize("embeddings", x)
        sums = []
        for number in range(self._config["num_hidden_layers"]):
            layer = f"encoder.layer.{number}"
            attended = self._attend(f"{layer}.attention.self", x, lengths)
            x = self._add_output(f"{layer}.attention.output", attended, x)
            expanded = self._linear(f"{layer}.intermediate.dense", x)
            _apply_gelu(expanded)
            x = self._add_output(f"{layer}.output", expanded, x)
            sums.append(np.add.reduceat(x, starts))
        means: Vectors = np.stack(sums, axis=1) / np.array(lengths, np.float32)[:, None, None]
        return means

    def _attend(self, name: str, x: Vectors, lengths: Sequence[int]) -> Vectors:
        parts = [self._linear(f"{name}.{part}", x) for part in ("query", "key", "value")]
        attended = np.empty_like(x)
        start = 0
        for length, group in groupby(lengths):
            by_head = (len(list(group)), length, self._config["num_attention_heads"], -1)
            rows = slice(start, start + by_head[0] * length)
            query, key, value, output = (part[rows].reshape(by_head).swapaxes(1, 2) for part in (*parts, attended))
            scores = query @ key.swapaxes(2, 3) / math.sqrt(query.shape[-1])
            if self._bias is not None:
                scores += self._bias[:, :length, :length]
            scores = np.exp(scores - scores.max(axis=-1, keepdims=True))
            scores /= scores.sum(axis=-1, keepdims=True)
            output[...] = scores @ value
            start = rows.stop
        return attended

    def _add_output(self, name: str, x: Vectors, residual: Vectors) -> Vectors:
        y = self._linear(f"{name}.dense", x)
        y += residual
        return self._normalize(name, y)

    def _linear(self, name: str, x: Vectors) -> Vectors:
        y = x @ self._weights[f"{name}.weight"].T
        y += self._weights[f"{name}.bias"]
        return y

    def _normalize(self, name: str, x: Vectors) -> Vectors:
        x -= x.mean(axis=1, keepdims=True)
        x *= 1 / np.sqrt(np.einsum("ij,ij->i", x, x) / x.shape[1] + self._config["layer_norm_eps"])[:, None]
        x *= self._weights[f"{name}.LayerNorm.weight"]
        x += self._weights[f"{name}.LayerNorm.bias"]
        return x
