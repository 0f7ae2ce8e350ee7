"""The indexes under comparison."""

from dataclasses import dataclass, replace

from bench.columns import VECTOR, Column
from bench.sweep import LADDER, LADDER_TO_10000
from bench.vectors import K, Metric


@dataclass(frozen=True)
class Engine:
    """An index on the table `items`. The ladder has the values that are tried for all its ef_settings."""

    name: str
    method: str
    index: str
    ladder: tuple[int, ...] = ()
    ef_settings: tuple[str, ...] = ()
    options: str = ""
    keys: tuple[str, ...] = ()
    predicate: str = ""

    def variant(self, name: str, suffix: str, options: str = "") -> "Engine":
        return replace(self, name=name, index=f"{self.index}_{suffix}", options=options or self.options)

    def create_index(self, metric: Metric, column: Column = VECTOR) -> str:
        columns = list(self.keys)
        if self.method != "btree":
            columns.append(f"embedding {column.class_prefix}_{metric.name}_ops")
        options = f" WITH ({self.options})" if self.options else ""
        predicate = f" WHERE {self.predicate}" if self.predicate else ""
        return f"CREATE INDEX {self.index} ON items USING {self.method} ({', '.join(columns)}){options}{predicate}"


# Below K, these libraries return too few rows.
LADDER_FROM_K = tuple(step for step in LADDER if step >= K)

FINGER = Engine("finger", "finger", "items_finger", LADDER_TO_10000, ("finger.ef_search",))
PGVECTOR = Engine("pgvector", "hnsw", "items_hnsw", LADDER_FROM_K, ("hnsw.ef_search",))
PGVECTORSCALE = Engine(
    "pgvectorscale",
    "diskann",
    "items_diskann",
    LADDER_FROM_K,
    ("diskann.query_search_list_size", "diskann.query_rescore"),
)
BTREE = Engine("B-tree", "btree", "items_tenant", keys=("tenant",))

ENGINES = {engine.name: engine for engine in (PGVECTOR, FINGER)}
