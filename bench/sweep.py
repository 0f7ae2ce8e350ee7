"""Sweeping ef_search, timing the contenders in turns, and comparing them at equal recall."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Protocol

from bench.console import Progress

# Steps of about the square root of two, close enough to interpolate between.
LADDER = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 160, 224, 320, 448, 640, 1000)
LADDER_TO_10000 = (*LADDER, 1400, 2000, 2800, 4000, 5600, 8000, 10000)

# In place of an ef_search: none is set.
UNTUNED = 0

_FIRST_EF_SEARCH = 20

# Stands in for no misses at all on the logarithmic scale: half a miss in 10,000 answers.
_FEWEST_MISSES = 5e-5


class Contender(Protocol):
    def recall(self, ef_search: int) -> float: ...

    def time_slice(self, ef_search: int, warm_up: float, seconds: float) -> float:
        """Search for a while untimed, then timed; return the seconds a query."""


@dataclass(frozen=True)
class Point:
    ef_search: int
    recall: float
    seconds: float


@dataclass(frozen=True)
class Schedule:
    """Each point gets one slice of time in each round, so that noise falls on all alike."""

    rounds: int
    warm_up: float = 0.01
    seconds: float = 0.04


def bracket(contender: Contender, ladder: Sequence[int], target: float, start: int) -> list[int]:
    """The two steps between which recall reaches the target, found by walking from start.

    At either end of the ladder there is only one: the first is enough, or the last is not.
    """
    step = min(range(len(ladder)), key=lambda step: abs(ladder[step] - start))
    while contender.recall(ladder[step]) < target:
        if step == len(ladder) - 1:
            return [ladder[step]]
        step += 1
    while step > 0 and contender.recall(ladder[step - 1]) >= target:
        step -= 1
    return list(ladder[max(step - 1, 0) : step + 1])


def brackets(contender: Contender, ladder: Sequence[int], targets: Iterable[float]) -> list[list[int]]:
    found = [[_FIRST_EF_SEARCH]]
    for target in targets:
        found.append(bracket(contender, ladder, target, found[-1][-1]))
    return found[1:]


def time_in_turns(
    title: str, entries: Mapping[str, tuple[Contender, Iterable[int]]], schedule: Schedule
) -> dict[str, list[Point]]:
    """Time each contender at its values of ef_search; a point's time is its median slice."""
    turns = [(name, ef) for name, (_, steps) in entries.items() for ef in sorted(set(steps))]
    recalls = {(name, ef): entries[name][0].recall(ef) for name, ef in turns}
    slices: dict[tuple[str, int], list[float]] = {turn: [] for turn in turns}
    progress = Progress(title)
    for done in range(schedule.rounds):
        progress.update(done + 1, schedule.rounds, "round")
        for name, ef in sorted(turns, key=lambda turn: turn[1]):
            seconds = entries[name][0].time_slice(ef, schedule.warm_up, schedule.seconds)
            slices[name, ef].append(seconds)
    curves: dict[str, list[Point]] = {name: [] for name in entries}
    for name, ef in turns:
        curves[name].append(Point(ef, recalls[name, ef], median(slices[name, ef])))
    return curves


def at_recall(curve: Sequence[tuple[float, float]], target: float) -> float | None:
    """The lowest cost at which (recall, cost) pairs, by rising ef_search, reach the target.

    Cost is close to a power of the share of misses, so it is interpolated in logarithms.
    Nothing is extrapolated: a curve that starts above the target is charged its cheapest
    point, and one that ends below has no cost.
    """
    costs = [cost for recall, cost in curve if recall >= target]
    for (recall_a, cost_a), (recall_b, cost_b) in pairwise(curve):
        if recall_a < target <= recall_b and cost_a > 0:
            a, b, wanted = (math.log(max(1 - recall, _FEWEST_MISSES)) for recall in (recall_a, recall_b, target))
            share = (wanted - a) / (b - a) if b != a else 1.0
            costs.append(cost_a * (cost_b / cost_a) ** share)
    return min(costs, default=None)


def seconds_at_recall(curve: Sequence[Point], target: float) -> float | None:
    return at_recall([(point.recall, point.seconds) for point in curve if point.ef_search != UNTUNED], target)


def rate_at_recall(curve: Sequence[Point], target: float) -> float | None:
    seconds = seconds_at_recall(curve, target)
    return None if seconds is None else 1 / seconds


@contextmanager
def pinned(backends: Iterable[int]) -> Iterator[None]:
    """Hold this process and the backends to one CPU, where neither must wake another CPU.

    The backends stay there.
    """
    allowed = os.sched_getaffinity(0)
    for process in (0, *backends):
        os.sched_setaffinity(process, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
