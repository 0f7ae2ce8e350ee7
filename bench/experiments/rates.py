"""Speed at equal recall, as several experiments report it."""

from collections.abc import Mapping, Sequence

from bench.engines import FINGER, PGVECTOR
from bench.results import Row, micros, ratio
from bench.searcher import Searcher
from bench.sweep import UNTUNED, Point, at_recall, seconds_at_recall

Curves = Mapping[str, Sequence[Point]]


def remarks(curves: Curves, target: float) -> str:
    """Says where a curve does not cross the target."""
    notes = []
    for name, points in curves.items():
        recalls = [point.recall for point in points if point.ef_search != UNTUNED]
        if max(recalls) < target:
            notes.append(f"{name} reaches only {max(recalls):.3f}")
        elif recalls[0] > target:
            notes.append(f"{name} has {recalls[0]:.3f} at its lowest setting")
    return "; ".join(notes)


def at_equal_recall(curves: Curves, target: float, other: str = PGVECTOR.name) -> Row:
    ours, theirs = (seconds_at_recall(curves.get(name, []), target) for name in (FINGER.name, other))
    return {
        "Recall": f"{target:g}",
        "finger, µs": micros(ours),
        f"{other}, µs": micros(theirs),
        "Speed-up": ratio(theirs, ours),
        "Note": remarks(curves, target),
    }


def reads_at_recall(searcher: Searcher, steps: Sequence[int], target: float) -> float | None:
    return at_recall([(searcher.recall(ef), searcher.node_reads(ef)) for ef in steps], target)
