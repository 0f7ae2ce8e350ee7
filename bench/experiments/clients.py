"""Two clients at once, placed by the operating system."""

import multiprocessing
from collections.abc import Sequence
from contextlib import ExitStack
from multiprocessing.connection import Connection as Pipe

from bench.console import BenchError
from bench.experiments.rates import at_equal_recall
from bench.results import Outcome
from bench.searcher import Searcher
from bench.sweep import Schedule, time_in_turns
from bench.testbed import Testbed

_CLIENTS = 2


def _serve(searcher: Searcher, pipe: Pipe) -> None:
    while True:
        pipe.send(searcher.time_slice(*pipe.recv()))


class _Group:
    """Searchers that run together, each lent to a process: threads would queue for the GIL."""

    def __init__(self, searchers: Sequence[Searcher], stack: ExitStack) -> None:
        self._first = searchers[0]
        self._pipes = []
        context = multiprocessing.get_context("fork")
        for searcher in searchers:
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(searcher, theirs))
            process.start()
            theirs.close()
            stack.callback(process.join)
            stack.callback(process.kill)
            self._pipes.append(ours)

    def recall(self, ef_search: int) -> float:
        return self._first.recall(ef_search)

    def time_slice(self, ef_search: int, warm_up: float, seconds: float) -> float:
        for pipe in self._pipes:
            pipe.send((ef_search, warm_up, seconds))
        try:
            return 1 / sum(1 / float(pipe.recv()) for pipe in self._pipes)
        except EOFError:
            raise BenchError("a client failed") from None


def run(bed: Testbed) -> Outcome:
    steps = {engine.name: bed.steps(engine) for engine in bed.engines}
    with ExitStack() as stack:
        entries = {}
        for engine in bed.engines:
            searchers = [stack.enter_context(bed.searcher(engine)) for _ in range(_CLIENTS)]
            entries[engine.name] = (_Group(searchers, stack), steps[engine.name])
        curves = time_in_turns("two clients", entries, Schedule(bed.options.rounds, 0.02, 0.08))
    targets = bed.dataset.recall_targets
    return Outcome([at_equal_recall(curves, target) for target in targets], curves)
