"""One data set in one table, the indexes that experiments ask for, and the ways to use just one."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from psycopg import sql

from bench import table, tenants
from bench.cluster import Cluster
from bench.console import say
from bench.database import Connection, Database, value
from bench.datasets.dataset import Dataset
from bench.engines import FINGER, PGVECTOR, Engine
from bench.searcher import PLANNER_SETTINGS, Query, Searcher, show_only
from bench.sweep import brackets
from bench.vectors import Workload

_MB = 1 << 20

# Those of the experiment on memory, in the order in which they run.
BUILDS = ("ample", "short", "sorted")


def ample_memory(dataset: Dataset) -> int:
    """Bytes that hold either engine's whole index, or its whole build."""
    rows, dimensions = dataset.base.shape
    return int(rows * (6 * dimensions + 2048)) + 128 * _MB


@dataclass(frozen=True)
class Options:
    only: str | None
    workers: int
    rounds: int
    finger_options: str = ""
    builds: tuple[str, ...] = BUILDS
    memory_megabytes: int | None = None


def _comment(connection: Connection, kind: str, name: str, text: str) -> None:
    connection.execute(sql.SQL("COMMENT ON {} {} IS {}").format(sql.SQL(kind), sql.Identifier(name), text))


def _install_finger(connection: Connection) -> None:
    """Kept indexes are dropped if finger has changed since they were made."""
    places: dict[str, str] = dict(connection.execute("SELECT name, setting FROM pg_config").fetchall())
    files = [*Path(places["PKGLIBDIR"]).glob("finger*"), *Path(places["SHAREDIR"]).glob("extension/finger*")]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()
    if value(connection, "SELECT obj_description(oid) FROM pg_extension WHERE extname = 'finger'") != digest:
        connection.execute("DROP EXTENSION IF EXISTS finger CASCADE; CREATE EXTENSION finger_pgvector CASCADE")
        _comment(connection, "EXTENSION", "finger", digest)


class Testbed:
    """An index is built when it is first needed. Its comment keeps its recalls for later runs, but never a time."""

    __test__ = False

    def __init__(self, dataset: Dataset, cluster: Cluster, options: Options, database: Database | None = None) -> None:
        self.dataset = dataset
        self.cluster = cluster
        self.options = options
        self.database = database or cluster.database
        self.finger = replace(FINGER, options=options.finger_options)
        self.engines = [engine for engine in (PGVECTOR, self.finger) if options.only in (None, engine.name)]
        self.build_megabytes = ample_memory(dataset) // _MB
        self._builds: dict[Engine, table.Build] = {}
        self._recalls: dict[Engine, dict[str, dict[int, float]]] = {}

    def install(self) -> None:
        self.database.create_if_missing()
        with self.database.connect() as connection:
            available = {name for (name,) in connection.execute("SELECT name FROM pg_available_extensions")}
            for extension in available & {"pg_prewarm", "vector", "vectorscale"}:
                connection.execute(f"CREATE EXTENSION IF NOT EXISTS {extension} CASCADE")
            if "finger" in available:
                _install_finger(connection)

    def set_up(self, is_filled: bool = True) -> None:
        """Install and load what a kept cluster lacks."""
        self.install()
        with self.database.connect() as connection:
            if value(connection, "SELECT to_regclass('items')") is None:
                rows = self.dataset.base if is_filled else self.dataset.base[:0]
                table.load(connection, self.dataset.column, rows, tenants.owners(len(rows)))
                connection.execute("CHECKPOINT")
            table.prewarm(connection, [])

    def sibling(self, dataset: Dataset, label: str = "") -> "Testbed":
        """Other rows, in a database of their own on this server."""
        name = f"{label or dataset.column.class_prefix}_{dataset.directory.name}".replace("-", "_").lower()
        bed = Testbed(dataset, self.cluster, self.options, replace(self.database, name=name[:60]))
        bed.set_up()
        return bed

    @contextmanager
    def beside(self, name: str, *options: str) -> Iterator["Testbed"]:
        """The same rows in a second server, of the installation that with-postgres makes with these options."""
        with self.cluster.beside(name, options) as cluster:
            bed = Testbed(self.dataset, cluster, replace(self.options, finger_options=""))
            bed.set_up()
            yield bed

    def create_index(self, engine: Engine) -> str:
        return engine.create_index(self.dataset.metric, self.dataset.column)

    def require(self, *engines: Engine) -> None:
        """Have these indexes, in shared buffers."""
        for engine in engines:
            if engine in self._recalls:
                continue
            with self.database.connect() as connection:
                comment = value(connection, "SELECT obj_description(to_regclass(%s))", engine.index)
                notes = json.loads(comment or "{}")
                if notes.get("command") == self.create_index(engine):
                    self._recalls[engine] = {way: dict(pairs) for way, pairs in notes["recalls"].items()}
                    table.prewarm(connection, [engine.index])
                    continue
            self.build(engine)

    def build(self, engine: Engine) -> table.Build:
        """Build anew, unless this run has done so."""
        if engine in self._builds:
            return self._builds[engine]
        settings = {
            "maintenance_work_mem": f"{self.build_megabytes}MB",
            "max_parallel_maintenance_workers": self.options.workers,
        }
        with self.database.connect(settings) as connection:
            connection.execute(f"DROP INDEX IF EXISTS {engine.index}")
            # Left to itself, the planner counts no TOAST data when it assigns workers.
            connection.execute(f"ALTER TABLE items SET (parallel_workers = {self.options.workers})")
            table.prewarm(connection, [])
            connection.execute("CHECKPOINT")
            build = table.build_index(self.database, connection, f"building {engine.index}", self.create_index(engine))
            connection.execute("ALTER TABLE items RESET (parallel_workers)")
            self._builds[engine], self._recalls[engine] = build, {}
            self._keep_notes(connection, engine)
            table.prewarm(connection, [engine.index])
            connection.execute("CHECKPOINT")
        say("; ".join([f"built {engine.index} in {build.seconds:.1f} s", *build.notices]))
        return build

    def _keep_notes(self, connection: Connection, engine: Engine) -> None:
        recalls = {way: list(by_ef_search.items()) for way, by_ef_search in self._recalls[engine].items()}
        notes = {"command": self.create_index(engine), "recalls": recalls}
        _comment(connection, "INDEX", engine.index, json.dumps(notes))

    def prewarm(self) -> None:
        with self.database.connect() as connection:
            if value(connection, "SELECT to_regclass('items')") is not None:
                table.prewarm(connection, [engine.index for engine in self._recalls])

    def index_bytes(self, engine: Engine) -> int:
        self.require(engine)
        with self.database.connect() as connection:
            return table.relation_bytes(connection, engine.index)

    def query(self, engine: Engine | None, workload: Workload | None = None) -> Query:
        return Query(workload or self.dataset.workload(), self.dataset.column, engine.index if engine else None)

    @contextmanager
    def searcher(
        self, engine: Engine, settings: Mapping[str, object] | None = None, query: Query | None = None
    ) -> Iterator[Searcher]:
        """A connection whose statement is bound to the engine's index."""
        self.require(engine)
        query = query or self.query(engine)
        way = repr((query.sql, query.parameters, settings or {}, self.cluster.user_settings))
        with self.database.connect({**PLANNER_SETTINGS, **(settings or {})}) as connection:
            searcher = Searcher(connection, query, *engine.ef_settings, visible=[engine.index])
            searcher.remember_in(self._recalls[engine].setdefault(hashlib.sha256(way.encode()).hexdigest(), {}))
            yield searcher
            searcher.check_plan()
            self._keep_notes(connection, engine)

    @contextmanager
    def free_searcher(self, engines: Sequence[Engine], query: Query) -> Iterator[Searcher]:
        """A connection with no setting changed, whose planner chooses among these indexes or none."""
        self.require(*engines)
        with self.database.connect() as connection:
            yield Searcher(connection, query, visible=[engine.index for engine in engines])

    @contextmanager
    def searchers(self, workload: Workload | None = None) -> Iterator[dict[str, Searcher]]:
        self.require(*self.engines)
        with ExitStack() as stack:
            yield {
                engine.name: stack.enter_context(self.searcher(engine, query=self.query(engine, workload)))
                for engine in self.engines
            }

    def brackets(self, engine: Engine) -> list[list[int]]:
        """The values of ef_search around each recall target."""
        with self.searcher(engine) as searcher:
            return brackets(searcher, engine.ladder, self.dataset.recall_targets)

    def steps(self, engine: Engine) -> list[int]:
        return sorted({step for steps in self.brackets(engine) for step in steps})

    @contextmanager
    def copies(self, engines: Sequence[Engine]) -> Iterator[dict[str, Database]]:
        """For each engine a warm copy of the database, from which the other indexes are gone."""
        self.require(*engines)
        with ExitStack() as stack:
            copies = {}
            for engine in engines:
                copy = stack.enter_context(self.database.copy(f"only_{engine.name}"))
                with copy.connect() as connection:
                    others = "SELECT indexname FROM pg_indexes WHERE tablename = 'items' AND indexname <> %s"
                    for (other,) in connection.execute(others, (engine.index,)).fetchall():
                        connection.execute(f"DROP INDEX {other}")
                    show_only(connection, [engine.index])
                    table.prewarm(connection)
                copies[engine.name] = copy
            yield copies
