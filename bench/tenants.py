"""Who owns which row: a few large tenants, and very many of two rows. A row's tenant says nothing of its vector."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bench.vectors import Ids

_SEED = 12


@dataclass(frozen=True)
class Tenant:
    """One that is queried. Plans that read much of the table or index get only the first few queries."""

    label: str
    number: int
    few_queries: int


# Tenants from the first number on, so many of them, have this share of the rows each.
_LARGE = ((1, 4, 0.1), (101, 10, 0.01), (201, 100, 0.001))
_FIRST_PAIR = 1001

LARGE = (Tenant("10%", 1, 200), Tenant("1%", 101, 100), Tenant("0.1%", 201, 20))
PAIR = Tenant("2 rows", _FIRST_PAIR, 5)
# Within the range of the others, so that only a search shows it to be absent.
ABSENT = Tenant("none", 1000, 5)


@cache
def owners(rows: int) -> Ids:
    large = np.concatenate(
        [np.repeat(np.arange(first, first + count), round(rows * share)) for first, count, share in _LARGE]
    )
    pairs = _FIRST_PAIR + np.arange(rows - len(large)) // 2
    return np.random.default_rng(_SEED).permutation(np.concatenate([large, pairs])).astype(np.int32)


def rows_of(tenant: Tenant, rows: int) -> Ids:
    return np.flatnonzero(owners(rows) == tenant.number).astype(np.int32)
