"""Data and checks that the tests of client libraries share.  The PG* variables name the server."""

import os

import numpy as np
import psycopg
import pytest

ROWS = 3000
DIMS = 64

# Haystack would otherwise report its use to its makers.
os.environ["HAYSTACK_TELEMETRY_ENABLED"] = "false"


class Data:
    """Vectors of small integers, which every type holds exactly, and the right answers for them."""

    k = 10
    dims = DIMS

    # Enough for each driver to prepare its statement, and for the server to weigh a generic plan.
    query_count = 15

    def __init__(self):
        random = np.random.default_rng(1)
        latent = random.normal(size=(ROWS + self.query_count, 12)) @ random.normal(size=(12, DIMS))
        vectors = np.round(latent * 30)
        self.rows, self.queries = vectors[:ROWS], vectors[ROWS:]

    def distances(self, operator, query):
        products = self.rows @ query
        return {
            "<->": np.linalg.norm(self.rows - query, axis=1),
            "<#>": -products,
            "<=>": 1 - products / np.linalg.norm(self.rows, axis=1) / np.linalg.norm(query),
        }[operator]

    def check_answers(self, operator, answers, among=True):
        """Each answer is a list of row numbers, for the query in the same place. Only rows "among" count."""
        hits = 0
        for query, ids in zip(self.queries, answers, strict=True):
            distances = np.where(among, self.distances(operator, query), np.inf)
            assert len(set(ids)) == self.k
            assert np.all(np.isfinite(distances[ids]))
            assert np.all(np.diff(distances[ids]) >= -1e-6)
            hits += np.sum(distances[ids] <= np.sort(distances)[self.k - 1])
        assert hits >= 0.95 * self.k * len(answers)

    def check_last_scan(self, node_reads, estimates):
        assert 0 < node_reads < ROWS / 3
        assert estimates > node_reads

    # The one that is searched has half of the rows, enough for its graph to be the best plan.
    tenant = 1

    def tenant_of(self, row):
        return self.tenant if row % 2 else 2 + row % 20

    def check_tenant(self, search, ask, index):
        """search() answers a query for the tenant, by cosine; ask() runs SQL on the same connection."""
        ask("ANALYZE")
        answers = []
        for query in self.queries.tolist():
            answers.append(search(query))
            node_reads, estimates, returned, _ = ask(
                "SELECT node_reads, estimates, rows_returned, pg_stat_force_next_flush() FROM finger_last_scan()"
            )
            self.check_last_scan(node_reads, estimates)
            # Were the key only a filter, the index would hand over as many rows of other tenants.
            assert returned < 1.5 * self.k
        self.check_answers("<=>", answers, [self.tenant_of(row) == self.tenant for row in range(ROWS)])
        assert ask(f"SELECT pg_stat_get_numscans('{index}'::regclass)")[0] == self.query_count

    # To be run in the transaction of the queries, on a connection that has done nothing else.
    proof = """
        SELECT pg_stat_get_xact_numscans('items'::regclass),
            (SELECT sum(pg_stat_get_xact_numscans(indexrelid)) FROM pg_index WHERE indrelid = 'items'::regclass),
            node_reads, estimates
        FROM finger_last_scan()"""

    def check(self, operator, answers, proof):
        self.check_answers(operator, answers)
        table_scans, index_scans, *last_scan = proof
        assert (table_scans, index_scans) == (0, self.query_count)
        self.check_last_scan(*last_scan)


@pytest.fixture(scope="session")
def data():
    return Data()


@pytest.fixture(scope="session")
def admin():
    with psycopg.connect(autocommit=True) as connection:
        connection.execute("CREATE EXTENSION IF NOT EXISTS finger")
        yield connection


@pytest.fixture(scope="module")
def load_items(admin, data):
    """Return a function that makes the table "items": for each type, a column with three indexes."""

    def load(**columns):
        admin.execute("CREATE TEMP TABLE source (id integer, v real[])")
        with admin.cursor().copy("COPY source FROM STDIN") as copy:
            for row in enumerate(data.rows.tolist()):
                copy.write_row(row)
        casts = ", ".join(f"v::{sql_type} AS {name}" for name, sql_type in columns.items())
        admin.execute(f"CREATE TABLE items AS SELECT id, {casts} FROM source")
        for name in columns:
            for metric in ("l2", "ip", "cosine"):
                admin.execute(f"CREATE INDEX ON items USING finger ({name} {name}_{metric}_ops)")
        admin.execute("ANALYZE items")

    yield load
    admin.execute("DROP TABLE items, source")
