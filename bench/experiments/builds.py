"""Build time and index size, and finger's index when the rows come later."""

from dataclasses import replace

from bench import table, tenants
from bench.engines import FINGER, PGVECTOR, Engine
from bench.experiments.rates import reads_at_recall
from bench.results import Outcome, Row, number, ratio, share
from bench.sweep import UNTUNED
from bench.testbed import Testbed

_GROWN_ROWS = 20_000
_RECALL = 0.99


def build(bed: Testbed) -> Outcome:
    builds = {engine.name: bed.build(engine) for engine in bed.engines}
    seconds = {name: each.seconds for name, each in builds.items()}
    sizes = {engine.name: bed.index_bytes(engine) / len(bed.dataset.base) for engine in bed.engines}
    ours, theirs = FINGER.name, PGVECTOR.name
    row = {
        "finger, s": number(seconds.get(ours)),
        "pgvector, s": number(seconds.get(theirs)),
        "Speed-up": ratio(seconds.get(theirs), seconds.get(ours)),
        "finger, bytes a row": number(sizes.get(ours)),
        "pgvector, bytes a row": number(sizes.get(theirs)),
        "Size": ratio(sizes.get(ours), sizes.get(theirs)),
        "Memory, MB": number(bed.build_megabytes),
        "Note": "; ".join(f"{name}: {text}" for name, each in builds.items() for text in each.notices),
    }
    return Outcome([row], setting={"Processes in a build": str(bed.options.workers + 1)})


def _quality(bed: Testbed, engine: Engine) -> Row:
    steps = bed.brackets(engine)[bed.dataset.recall_targets.index(_RECALL)]
    with bed.searcher(engine) as searcher:
        return {
            "Untuned recall": share(searcher.recall(UNTUNED)),
            "Untuned node reads": number(searcher.node_reads(UNTUNED)),
            f"Node reads at recall {_RECALL}": number(reads_at_recall(searcher, steps, _RECALL)),
        }


def grown(bed: Testbed) -> Outcome:
    dataset = bed.dataset.part(_GROWN_ROWS)
    rows = len(dataset.base)
    database = replace(bed.database, name="grown")
    database.administer(f"DROP DATABASE IF EXISTS {database.name}")
    small = Testbed(dataset, bed.cluster, bed.options, database)
    small.set_up(is_filled=False)

    early = small.finger.variant("grown", "grown")
    small.require(early)
    with database.connect() as connection:
        table.copy_in(connection, "items", table.batches(dataset.column, dataset.base, tenants.owners(rows)))
        connection.execute("VACUUM ANALYZE items")
    return Outcome(
        [
            {"Rows": f"{rows:,}", "Index": label}
            | _quality(small, engine)
            | {"Bytes a row": number(small.index_bytes(engine) / rows)}
            for label, engine in (("built", small.finger), ("grown", early))
        ]
    )
