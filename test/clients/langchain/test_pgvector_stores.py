"""Both vector stores of langchain-postgres, with the queries that they write."""

import asyncio
from dataclasses import dataclass

import pytest
import sqlalchemy as sa
from langchain_core.embeddings import Embeddings
from langchain_postgres import PGEngine, PGVector, PGVectorStore
from langchain_postgres.v2.indexes import DistanceStrategy, HNSWIndex
from sqlalchemy.ext.asyncio import create_async_engine

LAST_SCAN = sa.text("SELECT node_reads, estimates FROM finger_last_scan(), pg_stat_force_next_flush()")

# With one connection, finger_last_scan() is asked of the backend that searched.
ONE_CONNECTION = {"pool_size": 1, "max_overflow": 0}


@dataclass
class Lookup(Embeddings):
    """The text "7" stands for row 7, or for query 7."""

    data: object

    def embed_documents(self, texts):
        return [self.data.rows[int(text)].tolist() for text in texts]

    def embed_query(self, text):
        return self.data.queries[int(text)].tolist()


@pytest.fixture(scope="module", autouse=True)
def extension(admin):
    admin.execute("CREATE EXTENSION IF NOT EXISTS finger_pgvector CASCADE")


def row_numbers(documents):
    return [int(document.page_content) for document in documents]


def check_scans(admin, data, index, scans):
    for scan in scans:
        data.check_last_scan(*scan)
    counted = admin.execute("SELECT idx_scan FROM pg_stat_user_indexes WHERE indexrelname = %s", [index])
    assert counted.fetchone() == (data.query_count,)


def test_pgvector(admin, data):
    engine = sa.create_engine("postgresql+psycopg://", **ONE_CONNECTION)
    store = PGVector(Lookup(data), connection=engine, embedding_length=data.dims)
    admin.execute("CREATE INDEX shared ON langchain_pg_embedding USING finger (embedding vector_cosine_ops)")
    store.add_texts([str(i) for i in range(len(data.rows))])
    admin.execute("ANALYZE")

    answers, scans = [], []
    for i in range(data.query_count):
        answers.append(row_numbers(store.similarity_search(str(i), k=data.k)))
        with engine.connect() as connection:
            scans.append(connection.execute(LAST_SCAN).one())
    engine.dispose()
    data.check_answers("<=>", answers)
    check_scans(admin, data, "shared", scans)
    admin.execute("DROP INDEX shared; TRUNCATE langchain_pg_embedding")


def test_pgvector_with_a_graph_for_each_collection(admin, data):
    engine = sa.create_engine("postgresql+psycopg://", **ONE_CONNECTION)
    collections = {}
    for row in range(len(data.rows)):
        collections.setdefault(data.tenant_of(row), []).append(str(row))
    stores = {
        name: PGVector(Lookup(data), connection=engine, collection_name=str(name), embedding_length=data.dims)
        for name in collections
    }
    for name, texts in collections.items():
        stores[name].add_texts(texts)
    admin.execute(
        "CREATE INDEX keyed ON langchain_pg_embedding USING finger (collection_id, embedding vector_cosine_ops)"
    )

    def ask(sql):
        with engine.begin() as connection:
            result = connection.execute(sa.text(sql))
            return result.returns_rows and result.one()

    def search(query):
        return row_numbers(stores[data.tenant].similarity_search_by_vector(query, k=data.k))

    data.check_tenant(search, ask, "keyed")
    engine.dispose()


@pytest.mark.parametrize(
    ("driver", "strategy"),
    [
        ("asyncpg", DistanceStrategy.COSINE_DISTANCE),
        ("asyncpg", DistanceStrategy.INNER_PRODUCT),
        ("psycopg", DistanceStrategy.EUCLIDEAN),
    ],
    ids=["asyncpg-cosine", "asyncpg-ip", "psycopg-l2"],
)
def test_pgvectorstore(admin, data, driver, strategy):
    table = strategy.name.lower()

    async def run():
        pool = create_async_engine(f"postgresql+{driver}://", **ONE_CONNECTION)
        engine = PGEngine.from_engine(pool)
        await engine.ainit_vectorstore_table(table, vector_size=data.dims)

        # The store would commit each row by itself.
        with admin.cursor().copy(f"COPY {table} (langchain_id, content, embedding) FROM STDIN") as copy:
            for i, row in enumerate(data.rows[:-10].tolist()):
                copy.write_row([f"{i:032}", i, str(row)])
        store = await PGVectorStore.create(engine, Lookup(data), table, distance_strategy=strategy)
        await store.aapply_vector_index(HNSWIndex(f"{table}_finger", index_type="finger", distance_strategy=strategy))
        await store.aadd_texts([str(i) for i in range(len(data.rows))[-10:]])

        answers, scans = [], []
        for i in range(data.query_count):
            answers.append(row_numbers(await store.asimilarity_search(str(i), k=data.k)))
            async with pool.connect() as connection:
                scans.append((await connection.execute(LAST_SCAN)).one())
        await pool.dispose()
        return answers, scans

    answers, scans = asyncio.run(run())
    data.check_answers(strategy.operator, answers)
    check_scans(admin, data, f"{table}_finger", scans)
