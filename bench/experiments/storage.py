"""Long vectors in the TOAST table, and in their rows."""

from contextlib import ExitStack
from dataclasses import replace

from bench.columns import VECTOR
from bench.results import Outcome, micros, ratio, share
from bench.sweep import UNTUNED, Schedule, pinned, time_in_turns
from bench.testbed import Testbed

_PLAIN = replace(VECTOR, declaration=f"{VECTOR.declaration} STORAGE PLAIN")


def run(bed: Testbed) -> Outcome:
    homes = {"default": bed, "PLAIN": bed.sibling(replace(bed.dataset, column=_PLAIN), "plain")}
    with ExitStack() as stack:
        searchers = {name: stack.enter_context(home.searcher(home.finger)) for name, home in homes.items()}
        stack.enter_context(pinned(searcher.backend for searcher in searchers.values()))
        entries = {name: (searcher, [UNTUNED]) for name, searcher in searchers.items()}
        curves = time_in_turns("storage", entries, Schedule(bed.options.rounds))
    (usual,) = curves["default"]
    return Outcome(
        [
            {
                "Storage": name,
                "µs": micros(point.seconds),
                "Recall": share(point.recall),
                "Speed-up": ratio(usual.seconds, point.seconds),
            }
            for name, (point,) in curves.items()
        ]
    )
