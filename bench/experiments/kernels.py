"""Each of finger's kernels that this CPU can run, against pgvector."""

from contextlib import ExitStack

import psycopg

from bench.console import say
from bench.database import set_option, value
from bench.engines import FINGER, PGVECTOR
from bench.experiments.rates import at_equal_recall
from bench.results import Outcome
from bench.sweep import Schedule, bracket, pinned, time_in_turns
from bench.testbed import Testbed

_KERNELS = ("portable", "avx2", "avx512", "neon")


def _is_available(bed: Testbed, kernel: str) -> bool:
    with bed.searcher(bed.finger) as searcher:
        try:
            set_option(searcher.connection, "finger.kernel", kernel)
            searcher.run_for(0, min_queries=1)
        except (psycopg.DataError, psycopg.NotSupportedError) as error:
            say(f"skipping the kernel {kernel}: {error.diag.message_detail or error.diag.message_primary}")
            return False
        return bool(value(searcher.connection, "SELECT kernel FROM finger_last_scan()") == kernel)


def run(bed: Testbed) -> Outcome:
    target = bed.dataset.recall_targets[-1]
    kernels = [kernel for kernel in _KERNELS if _is_available(bed, kernel)]
    start = bed.brackets(bed.finger)[-1][-1]
    with ExitStack() as stack:
        steps = bed.brackets(PGVECTOR)[-1]
        entries = {PGVECTOR.name: (stack.enter_context(bed.searcher(PGVECTOR)), steps)}
        for kernel in kernels:
            searcher = stack.enter_context(bed.searcher(bed.finger, {"finger.kernel": kernel}))
            entries[kernel] = (searcher, bracket(searcher, FINGER.ladder, target, start))
        stack.enter_context(pinned(searcher.backend for searcher, _ in entries.values()))
        curves = time_in_turns("kernels", entries, Schedule(bed.options.rounds))

    rows = []
    for kernel in kernels:
        pair = {FINGER.name: curves[kernel], PGVECTOR.name: curves[PGVECTOR.name]}
        rows.append({"Kernel": kernel} | at_equal_recall(pair, target))
    return Outcome(rows, curves)
