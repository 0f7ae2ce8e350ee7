"""An index's pages as arrays. src/README.md describes the format.

This knows only 8 kB blocks, edges with codes, int16 or single precision, and no key columns.
"""

import struct
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bench.console import BenchError

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Words = NDArray[np.uint32]
_T = TypeVar("_T", bound=np.generic)

_BLOCK, _HEADER, _PAYLOAD = 8192, 24, 8160
_MAGIC, _VERSION = 0x464E4752, 2
_SLOTS_PAGE, _NODE, _INT16, _INT8_CODE, _SVD = 3, 1, 1, 2, 1
_LANES = 16
_SLOT_HEADER, _VECTOR_HEADER, _TID = 16, 16, 6
_CORE_MASK, _CODES = 160, 164
_CENTRED = 0x8000


@dataclass(frozen=True)
class Calibration:
    mean_x: float
    sd_x: float
    mean_y: float
    sd_y: float
    epsilon: float
    correlation: float

    def match(self, y: Floats) -> Floats:
        return (y - self.mean_y) * self.sd_x / self.sd_y + self.mean_x


class IndexPages:
    """Nodes are numbered in the order of their slots. An edge is such a number, or -1 for a gap."""

    def __init__(self, words: Words) -> None:
        self._words = words
        meta = words[_HEADER // 4 : _BLOCK // 4].tobytes()
        if struct.unpack_from("=II", meta) != (_MAGIC, _VERSION):
            raise BenchError(f"these are not the pages of a finger index of format {_VERSION}")
        self.calibration = Calibration(*struct.unpack_from("=6d", meta, 16))
        model_block, self.dims, self.rank, self.degree, extent_pages = struct.unpack_from("=I4H", meta, 72)
        precision, code, basis = meta[85:88]
        self._width = -(-self.dims // _LANES) * _LANES
        self._coordinate = np.dtype(np.int16 if precision == _INT16 else np.float32)
        self._has_svd = basis == _SVD
        self._model = np.array([model_block * _PAYLOAD])
        self.centre: Floats = self._read(self._model, 0, self.dims, np.float32)[0].astype(np.float64)

        self.code_bytes: int = self.rank if code == _INT8_CODE else self.rank // 8
        extent_slots = self._lay_out(extent_pages, 2 * self.rank if code == _INT8_CODE else 0)
        self._find_nodes(extent_slots, struct.unpack_from("=I", meta, 120)[0])

    def _lay_out(self, extent_pages: int, direction_bytes: int) -> int:
        """Work out where things lie in a slot, and return the slots of an extent."""
        vector_bytes = _VECTOR_HEADER + self._width * self._coordinate.itemsize
        group_bytes = _CODES + _LANES * self.code_bytes
        groups = -(-self.degree // _LANES)
        fixed = -(-(_SLOT_HEADER + vector_bytes + direction_bytes + groups * group_bytes) // 8) * 8
        extent_slots: int = extent_pages * _PAYLOAD // (fixed + 4 * _TID)
        tid_bytes = min(extent_pages * _PAYLOAD // extent_slots - fixed, 16 * _TID) // 8 * 8

        self.slot_bytes: int = fixed + tid_bytes
        self._vector = _SLOT_HEADER + tid_bytes
        self.slot_bytes_without_codes: int = self._vector + vector_bytes + 4 * self.degree
        first_group = self._vector + vector_bytes + direction_bytes
        self._groups = [first_group + group * group_bytes for group in range(groups)]
        return extent_slots

    def _find_nodes(self, extent_slots: int, entry: int) -> None:
        kind, part = self._words.reshape(-1, _BLOCK // 4)[:, -2:].copy().view(np.uint16).T[:2]
        extents = np.flatnonzero((kind == _SLOTS_PAGE) & (part == 0))
        slots = (extents[:, None] * _PAYLOAD + np.arange(extent_slots) * self.slot_bytes).ravel()
        self._slots = slots[self._read(slots, 0, 4, np.uint8)[:, 0] == _NODE]
        self.levels: Numbers = self._read(self._slots, 0, 4, np.uint8)[:, 1].astype(np.int64)
        self._ids, below = self._read(self._slots, 4, 2, np.uint32).T

        self.entry = int(self._numbers(np.array([entry], np.uint32))[0])
        self.below = np.where(self.levels > 0, self._numbers(below), -1)
        self._target_places = np.hstack([self._places(self._slots, group, _LANES) for group in self._groups])
        self._targets = np.array(self._words[self._target_places])
        self.edges = self._numbers(self._targets)
        masks = [self._read(self._slots, group + _CORE_MASK, 2, np.uint16)[:, :1] for group in self._groups]
        self.core: Mask = np.hstack([mask >> np.arange(_LANES) & 1 for mask in masks]).astype(bool)

    @staticmethod
    def _places(starts: Numbers, offset: int, words: int) -> Numbers:
        """From positions among all payloads laid end to end, to words of the file."""
        block, within = np.divmod(starts[:, None] + offset + 4 * np.arange(words), _PAYLOAD)
        places: Numbers = (block * _BLOCK + _HEADER + within) // 4
        return places

    def _read(self, starts: Numbers, offset: int, count: int, kind: type[_T]) -> NDArray[_T]:
        words = count * np.dtype(kind).itemsize // 4
        return np.asarray(self._words[self._places(starts, offset, words)]).view(kind)

    def _numbers(self, ids: Words) -> Numbers:
        numbers = np.searchsorted(self._ids, ids).clip(max=len(self._ids) - 1)
        return np.where(self._ids[numbers] == ids, numbers, -1)

    def vectors(self, nodes: Numbers) -> Floats:
        slots = self._slots[nodes]
        scale = self._read(slots, self._vector + 12, 2, np.uint16)[:, :1].astype(np.uint32)
        step = (scale % _CENTRED << 16).view(np.float32).astype(np.float64)
        kept = self._read(slots, self._vector + _VECTOR_HEADER, self._width, self._coordinate.type)
        vectors: Floats = kept[:, : self.dims] * step + (scale >= _CENTRED) * self.centre
        return vectors

    def codes(self, node: int) -> NDArray[np.int8]:
        """A row of bytes for each edge."""
        slot, count = self._slots[[node]], _LANES * self.code_bytes
        return np.vstack(
            [self._read(slot, group + _CODES, count, np.int8).reshape(-1, _LANES).T for group in self._groups]
        )

    def basis(self) -> Floats:
        """P, a row for each component."""
        if not self._has_svd:
            return self._rotation()[: self.rank, : self.dims]
        scales = self._read(self._model, 4 * self._width, self.rank, np.float32).astype(np.float64)
        rows = self._read(self._model, 4 * (self._width + self.rank), self.rank * self._width, np.int8)
        return rows.reshape(self.rank, self._width)[:, : self.dims] * scales.T

    def _rotation(self) -> Floats:
        """Three rounds of sign flips and Hadamard transforms, multiplied out."""
        size = max(self._width, -(-self.rank // _LANES) * _LANES)
        hadamard: Floats = np.ones((1, 1))
        while 2 * len(hadamard) <= size:
            hadamard = np.block([[hadamard, hadamard], [hadamard, -hadamard]])
        block = len(hadamard)
        parts = [slice(0, block)] if block == size else [slice(size - block, size), slice(0, block)]
        factors = self._read(self._model, 4 * self._width, 3 * len(parts) * block, np.float32)

        matrix: Floats = np.eye(size)
        for round_factors in factors.reshape(3, len(parts), block):
            if block < size:
                low, high = np.split(matrix, 2)
                matrix = np.vstack([low + high, low - high]) / np.sqrt(2)
            for part, signs in zip(parts, round_factors, strict=True):
                matrix[part] = (hadamard * signs) @ matrix[part]
        return matrix

    def keep_edges(self, kept: Mask) -> None:
        """Write the edges as they were first read, with gaps for those that are not kept."""
        self._words[self._target_places] = np.where(kept, self._targets, 0)
