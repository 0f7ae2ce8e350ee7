"""Recall against speed: one client, a warm cache."""

from collections.abc import Sequence

from bench.console import format_table, say
from bench.engines import FINGER
from bench.experiments.rates import at_equal_recall
from bench.results import Outcome, micros, number
from bench.sweep import Contender, Schedule, at_recall, pinned, time_in_turns
from bench.testbed import Testbed


def curve_steps(ladder: Sequence[int], needed: Sequence[int]) -> Sequence[int]:
    """The needed range, and the cheap steps just below it for the plot's sake."""
    return ladder[max(ladder.index(min(needed)) - 2, 0) : ladder.index(max(needed)) + 1]


def _distinct(contender: Contender, steps: Sequence[int]) -> list[int]:
    """Steps with one recall are one search, which would otherwise get the best of several timings."""
    return list({contender.recall(step): step for step in reversed(steps)}.values())


def run(bed: Testbed) -> Outcome:
    steps = {engine.name: curve_steps(engine.ladder, bed.steps(engine)) for engine in bed.engines}
    with bed.searchers() as searchers, pinned(searcher.backend for searcher in searchers.values()):
        entries = {name: (searcher, _distinct(searcher, steps[name])) for name, searcher in searchers.items()}
        curves = time_in_turns("search", entries, Schedule(bed.options.rounds))
        reads = {point: searchers[FINGER.name].node_reads(point.ef_search) for point in curves.get(FINGER.name, [])}

    sweep = [
        [name, str(point.ef_search), f"{point.recall:.4f}", micros(point.seconds), number(reads.get(point))]
        for name, curve in curves.items()
        for point in curve
    ]
    say("")
    print(format_table(["index", "ef_search", "recall", "µs", "node reads"], sweep))

    rows = []
    for target in bed.dataset.recall_targets:
        row = at_equal_recall(curves, target)
        note = row.pop("Note")
        needed = at_recall([(point.recall, count) for point, count in reads.items()], target)
        rows.append(row | {"finger's node reads": number(needed), "Note": note})
    return Outcome(rows, curves)
