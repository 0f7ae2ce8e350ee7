"""The recall that finger.recall delivers, for queries that the index has never seen."""

from bench.results import Outcome, number, share
from bench.sweep import UNTUNED
from bench.testbed import Testbed

_TARGETS = (0.9, 0.95, 0.98, 0.99)

# For each LIMIT, the number of queries.
_LIMITS = {1: 1000, 10: 1000, 100: 200}


def run(bed: Testbed) -> Outcome:
    rows = []
    for limit, count in _LIMITS.items():
        for kind, workload in bed.dataset.workloads(limit).items():
            row = {"Queries": kind, "LIMIT": str(limit)}
            query = bed.query(bed.finger, workload.first(count))
            for target in _TARGETS:
                with bed.searcher(bed.finger, {"finger.recall": target}, query) as searcher:
                    reached, reads = searcher.recall(UNTUNED), searcher.node_reads(UNTUNED)
                row[f"At {target}"] = f"{share(reached)} ({number(reads)})"
            rows.append(row)
    return Outcome(sorted(rows, key=lambda row: row["Queries"]))
