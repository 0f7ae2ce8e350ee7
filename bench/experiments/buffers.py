"""shared_buffers at a tenth of pgvector's index. The operating system's cache stays warm."""

from bench.engines import FINGER, PGVECTOR
from bench.experiments.rates import at_equal_recall
from bench.results import Outcome, number
from bench.sweep import Schedule, at_recall, pinned, time_in_turns
from bench.testbed import Testbed

_LEAST_BYTES = 1 << 20

# Each turn has to win the buffers back from the other index before it is timed.
_WARM_UP_SECONDS = 0.1


def run(bed: Testbed) -> Outcome:
    steps = {engine.name: bed.steps(engine) for engine in bed.engines}
    size = max(bed.index_bytes(PGVECTOR) // 10, _LEAST_BYTES)

    schedule = Schedule(bed.options.rounds, _WARM_UP_SECONDS, 0.06)
    reads: dict[str, list[tuple[float, float]]] = {}
    with (
        bed.cluster.shared_buffers(size),
        bed.searchers() as searchers,
        pinned(searcher.backend for searcher in searchers.values()),
    ):
        entries = {name: (searcher, steps[name]) for name, searcher in searchers.items()}
        curves = time_in_turns("few buffers", entries, schedule)
        for name, searcher in searchers.items():
            searcher.time_slice(steps[name][0], 0, _WARM_UP_SECONDS)
            reads[name] = [(searcher.recall(ef), searcher.buffers(ef)[1]) for ef in steps[name]]
    bed.prewarm()

    rows = []
    for target in bed.dataset.recall_targets:
        row = at_equal_recall(curves, target)
        note = row.pop("Note")
        for name in (FINGER.name, PGVECTOR.name):
            row[f"{name}, blocks read"] = number(at_recall(reads.get(name, []), target))
        rows.append({"Buffers, MB": number(size / 2**20), **row, "Note": note})
    return Outcome(rows, curves)
