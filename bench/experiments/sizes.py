"""finger's smaller indexes, and pgvector's other distances."""

from contextlib import ExitStack
from dataclasses import replace

from bench.columns import BIT, HALFVEC, VECTOR
from bench.engines import FINGER, PGVECTOR, Engine
from bench.experiments.rates import at_equal_recall, remarks
from bench.results import Outcome, micros, number, ratio
from bench.sweep import Point, Schedule, bracket, pinned, seconds_at_recall, time_in_turns
from bench.testbed import Testbed
from bench.vectors import HAMMING, JACCARD, L1

RECALL = 0.95

_FIRST_EF_SEARCH = 20
_LEAST_BYTES = 1 << 20

# L1 has no matrix product to find the exact answers with.
_DISTANCE_ROWS = 20_000
_DISTANCE_QUERIES = 300
_DISTANCES = {"L1": L1, "Hamming": HAMMING, "Jaccard": JACCARD}

# Each turn has to win the buffers back from the other indexes before it is timed.
_COLD_WARM_UP_SECONDS = 0.1

_Lineup = list[tuple[Testbed, Engine]]


def _race(title: str, lineup: _Lineup, schedule: Schedule) -> dict[str, list[Point]]:
    for bed, engine in lineup:
        bed.require(engine)
    with ExitStack() as stack:
        entries = {}
        for bed, engine in lineup:
            searcher = stack.enter_context(bed.searcher(engine))
            entries[engine.name] = (searcher, bracket(searcher, engine.ladder, RECALL, _FIRST_EF_SEARCH))
        stack.enter_context(pinned(searcher.backend for searcher, _ in entries.values()))
        return time_in_turns(title, entries, schedule)


def sizes(bed: Testbed) -> Outcome:
    halves = bed.sibling(replace(bed.dataset, column=HALFVEC))
    lineup = [
        (bed, PGVECTOR),
        (halves, replace(PGVECTOR, name="pgvector, halfvec")),
        (bed, FINGER),
        (bed, FINGER.variant("finger, precision = int8", "int8", "precision = int8")),
        (bed, FINGER.variant("finger, precision = int8, code = none", "compact", "precision = int8, code = none")),
    ]
    curves = _race("sizes", lineup, Schedule(bed.options.rounds))
    size = {engine.name: home.index_bytes(engine) for home, engine in lineup}
    cache = max(min(size.values()), _LEAST_BYTES)
    with bed.cluster.shared_buffers(cache):
        cramped = _race("sizes, small cache", lineup, Schedule(bed.options.rounds, _COLD_WARM_UP_SECONDS, 0.06))
    bed.prewarm()

    count = len(bed.dataset.base)
    warm, cold = ({name: seconds_at_recall(each[name], RECALL) for name in size} for each in (curves, cramped))
    rows = [
        {
            "Index": name,
            "Bytes a row": number(size[name] / count),
            "Size": ratio(size[name], size[PGVECTOR.name]),
            "µs": micros(warm[name]),
            "Speed-up": ratio(warm[PGVECTOR.name], warm[name]),
            "Small cache, µs": micros(cold[name]),
            "Small cache, speed-up": ratio(cold[PGVECTOR.name], cold[name]),
            "Note": remarks({"it": curves[name]}, RECALL),
        }
        for name in size
    ]
    spots = {name: [size[name] / count, 1 / seconds] for name, seconds in warm.items() if seconds}
    return Outcome(rows, curves, spots)


def distances(bed: Testbed) -> Outcome:
    rows = []
    for label, metric in _DISTANCES.items():
        dataset = bed.dataset.part(_DISTANCE_ROWS, _DISTANCE_QUERIES, metric)
        home = bed.sibling(replace(dataset, column=BIT if metric.is_on_bits else VECTOR))
        curves = _race(label, [(home, PGVECTOR), (home, home.finger)], Schedule(bed.options.rounds))
        row = at_equal_recall(curves, RECALL)
        note = row.pop("Note")
        size = ratio(home.index_bytes(home.finger), home.index_bytes(PGVECTOR))
        rows.append({"Distance": label, "Rows": f"{len(dataset.base):,}", **row, "Size": size, "Note": note})
    return Outcome(rows)
