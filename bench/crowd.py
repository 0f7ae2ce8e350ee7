"""Several connections that run one prepared statement at once, for statements that mostly wait for a disk."""

import select
import time
from collections.abc import Sequence
from dataclasses import dataclass

from psycopg import pq
from psycopg.pq.abc import PGconn, PGresult

from bench.database import Connection
from bench.searcher import checked

Parameters = Sequence[list[bytes]]


@dataclass(frozen=True)
class Answer:
    seconds: float
    result: PGresult


def execute(connections: Sequence[Connection], statement: bytes, parameters: Parameters) -> list[Answer]:
    """Run the statement with each list of parameters. A connection takes the next as soon as it is free."""
    waiting = list(enumerate(parameters))[::-1]
    idle = [connection.pgconn for connection in reversed(connections)]
    running: dict[int, tuple[PGconn, int, float]] = {}
    answers = {}
    while waiting or running:
        while waiting and idle:
            pgconn, (number, values) = idle.pop(), waiting.pop()
            running[pgconn.socket] = pgconn, number, time.perf_counter()
            pgconn.send_query_prepared(statement, values, [pq.Format.BINARY] * len(values), pq.Format.BINARY)
            while pgconn.flush():
                select.select([], [pgconn.socket], [])
        for socket in select.select(list(running), [], [])[0]:
            pgconn, number, started = running.pop(socket)
            # Once an answer has begun to arrive, the rest follows at once.
            (result,) = [checked(result) for result in iter(pgconn.get_result, None)]
            answers[number] = Answer(time.perf_counter() - started, result)
            idle.append(pgconn)
    return [answers[number] for number in range(len(parameters))]
