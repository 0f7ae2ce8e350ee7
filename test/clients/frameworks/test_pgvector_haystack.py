"""Haystack's PgvectorDocumentStore, with a key column for its filter on meta."""

from haystack import Document
from haystack.utils import Secret
from haystack_integrations.components.retrievers.pgvector import PgvectorEmbeddingRetriever
from haystack_integrations.document_stores.pgvector import PgvectorDocumentStore


def test_user_filter(admin, data):
    admin.execute("CREATE EXTENSION IF NOT EXISTS finger_pgvector CASCADE")
    store = PgvectorDocumentStore(connection_string=Secret.from_token("postgresql://"), embedding_dimension=data.dims)
    store.write_documents(
        [
            Document(id=str(i), embedding=row, meta={"user_id": f"user {data.tenant_of(i)}"})
            for i, row in enumerate(data.rows.tolist())
        ]
    )
    admin.execute(
        "CREATE INDEX hay ON haystack_documents USING finger ((meta ->> 'user_id'), embedding vector_cosine_ops)"
    )
    retriever = PgvectorEmbeddingRetriever(document_store=store, top_k=data.k)

    # The store has no public way to its connection, and finger_last_scan() must be asked of that backend.
    def ask(sql):
        cursor = store._connection.execute(sql)
        return cursor.description and cursor.fetchone()

    def search(query):
        filters = {"field": "meta.user_id", "operator": "==", "value": f"user {data.tenant}"}
        return [int(found.id) for found in retriever.run(query_embedding=query, filters=filters)["documents"]]

    data.check_tenant(search, ask, "hay")
