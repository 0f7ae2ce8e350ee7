"""LlamaIndex's PGVectorStore, with a key column for its filter on metadata."""

import sqlalchemy as sa
from llama_index.core.schema import TextNode
from llama_index.core.vector_stores import MetadataFilter, MetadataFilters, VectorStoreQuery
from llama_index.vector_stores.postgres import PGVectorStore


def test_user_filter(admin, data):
    admin.execute("CREATE EXTENSION IF NOT EXISTS finger_pgvector CASCADE")
    store = PGVectorStore.from_params(
        connection_string="postgresql+psycopg://",
        async_connection_string="postgresql+asyncpg://",
        table_name="docs",
        embed_dim=data.dims,
        # With one connection, finger_last_scan() is asked of the backend that searched.
        create_engine_kwargs={"pool_size": 1, "max_overflow": 0},
    )
    store.add(
        [
            TextNode(id_=str(i), text="", embedding=row, metadata={"user_id": f"user {data.tenant_of(i)}"})
            for i, row in enumerate(data.rows.tolist())
        ]
    )
    admin.execute(
        "CREATE INDEX llama ON data_docs USING finger ((metadata_ ->> 'user_id'), embedding vector_cosine_ops)"
    )

    def ask(sql):
        with store.client.begin() as connection:
            result = connection.execute(sa.text(sql))
            return result.returns_rows and result.one()

    def search(query):
        filters = MetadataFilters(filters=[MetadataFilter(key="user_id", value=f"user {data.tenant}")])
        found = store.query(VectorStoreQuery(query_embedding=query, similarity_top_k=data.k, filters=filters))
        return list(map(int, found.ids))

    data.check_tenant(search, ask, "llama")
    store.client.dispose()
