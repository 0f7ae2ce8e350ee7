"""The first query of a new connection: loading libraries, planning, and filling caches."""

import time
from statistics import median

from psycopg import pq

from bench.engines import FINGER, PGVECTOR
from bench.results import Outcome, number, ratio
from bench.searcher import PLANNER_SETTINGS, checked
from bench.sweep import pinned
from bench.testbed import Testbed

_CONNECTIONS = 41


def run(bed: Testbed) -> Outcome:
    queries = {engine.name: bed.query(engine) for engine in bed.engines}
    times: dict[str, list[float]] = {engine.name: [] for engine in bed.engines}

    # The planner opens every index of a table, so the other one has to be gone, not hidden.
    with bed.copies(bed.engines) as copies:
        for turn in range(_CONNECTIONS):
            for engine in bed.engines:
                query = queries[engine.name]
                parameter = query.parameters[turn % len(query.parameters)]
                with (
                    copies[engine.name].connect(PLANNER_SETTINGS) as connection,
                    pinned([connection.info.backend_pid]),
                ):
                    started = time.perf_counter()
                    result = connection.pgconn.exec_params(
                        query.sql.encode(), parameter, None, [pq.Format.BINARY], pq.Format.BINARY
                    )
                    times[engine.name].append(time.perf_counter() - started)
                    checked(result)
                    connection.execute(f"PREPARE knn AS {query.sql}")
                    query.explain(connection, "COSTS off")
    medians = {name: median(seconds) * 1e3 for name, seconds in times.items()}
    ours, theirs = medians.get(FINGER.name), medians.get(PGVECTOR.name)
    return Outcome([{"finger, ms": number(ours), "pgvector, ms": number(theirs), "Speed-up": ratio(theirs, ours)}])
