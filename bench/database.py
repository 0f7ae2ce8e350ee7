"""Connections, and databases to copy and drop."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import psycopg

Connection = psycopg.Connection[tuple[Any, ...]]


def value(connection: Connection, query: str, *parameters: object) -> Any:
    """The first column of the query's first row, or None without a row."""
    row = connection.execute(query, parameters or None).fetchone()
    return row[0] if row else None


def set_option(connection: Connection, name: str, setting: object) -> None:
    connection.execute("SELECT set_config(%s, %s, false)", (name, str(setting)))


@dataclass(frozen=True)
class Database:
    name: str
    host: str
    port: int | None = None

    def connect(self, settings: Mapping[str, object] | None = None) -> Connection:
        """Settings travel with the connection request, so no statement has run yet."""
        options = " ".join(f"-c {name}={setting}" for name, setting in (settings or {}).items())
        return psycopg.connect(
            host=self.host,
            port=self.port,
            dbname=self.name,
            user="postgres",
            options=options,
            autocommit=True,
            prepare_threshold=None,
        )

    def administer(self, *commands: str) -> None:
        """Run commands that must come from outside this database."""
        with replace(self, name="postgres").connect() as connection:
            for command in commands:
                connection.execute(command)

    def create_if_missing(self) -> None:
        with suppress(psycopg.errors.DuplicateDatabase):
            self.administer(f"CREATE DATABASE {self.name}")

    @contextmanager
    def copy(self, name: str) -> Iterator["Database"]:
        """A byte-for-byte copy, for experiments that change the data."""
        drop = f"DROP DATABASE IF EXISTS {name} WITH (FORCE)"
        self.administer(drop, f"CREATE DATABASE {name} TEMPLATE {self.name} STRATEGY file_copy")
        try:
            yield replace(self, name=name)
        finally:
            self.administer(drop)
