"""The column types that hold vectors, and their binary wire formats."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench.vectors import Vectors

_FLOAT4_OID = 700


def _encode_vector(row: Vectors) -> bytes:
    return struct.pack("!hh", len(row), 0) + row.astype(">f4").tobytes()


def _encode_halfvec(row: Vectors) -> bytes:
    return struct.pack("!hh", len(row), 0) + row.astype(">f2").tobytes()


def _encode_bits(row: Vectors) -> bytes:
    return struct.pack("!i", len(row)) + np.packbits(row != 0).tobytes()


def _encode_real_array(row: Vectors) -> bytes:
    elements = np.empty(len(row), [("length", ">i4"), ("value", ">f4")])
    elements["length"] = 4
    elements["value"] = row
    return struct.pack("!iiiii", 1, 0, _FLOAT4_OID, len(row), 1) + elements.tobytes()


def _numbers(row: Vectors) -> str:
    return f"ARRAY{row.tolist()}::real[]"


def _bits(row: Vectors) -> str:
    return "B'" + "".join("1" if bit else "0" for bit in row) + "'"


@dataclass(frozen=True)
class Column:
    """A type's name, how its operator classes begin, its declaration given the dimension, and its encoders."""

    name: str
    class_prefix: str
    declaration: str
    encode: Callable[[Vectors], bytes]
    literal: Callable[[Vectors], str] = _numbers


VECTOR = Column("vector", "vector", "vector({dimensions})", _encode_vector)
HALFVEC = Column("halfvec", "halfvec", "halfvec({dimensions})", _encode_halfvec)
REAL_ARRAY = Column("real[]", "real", "real[]", _encode_real_array)
# Without the quotes, a cast to bit keeps one bit.
BIT = Column('"bit"', "bit", "bit({dimensions})", _encode_bits, _bits)
