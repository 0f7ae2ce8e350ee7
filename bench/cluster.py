"""A PostgreSQL cluster of the benchmark's own, on a private socket."""

import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from bench.console import BenchError
from bench.database import Database, value

_ENV = Path(__file__).resolve().parents[1] / "test" / "env"

# Only names the socket, beside which the tests have another with the default port.
_PORT = 5433

_SETTINGS = {
    "listen_addresses": "",
    # Nothing runs in the background of a measurement.
    "autovacuum": "off",
    "checkpoint_timeout": "1d",
    "max_wal_size": "16GB",
    # A single-row insert would otherwise measure the disk's flush.
    "synchronous_commit": "off",
    # Otherwise whichever index writes first prepares the WAL files for the other.
    "wal_init_zero": "off",
    "wal_recycle": "off",
    "jit": "off",
    "max_worker_processes": "64",
    "max_parallel_workers": "64",
}


def scratch_directory() -> Path:
    """A private directory that the server may write, removed when the run ends."""
    if "FINGER_SCRATCH" not in os.environ:
        raise BenchError("no server is set up; run this through make bench")
    return Path(os.environ["FINGER_SCRATCH"])


class Cluster:
    def __init__(
        self, directory: Path, settings: Mapping[str, str], buffer_bytes: int, programs: str = "", port: int = _PORT
    ) -> None:
        self.user_settings = dict(settings)
        self._programs = programs
        self._port = port
        self._directory = directory.absolute()
        self._scratch = scratch_directory()
        self._log = self._scratch / f"bench-{port}.log"
        self._settings = {**_SETTINGS, **settings, "unix_socket_directories": str(self._scratch), "port": str(port)}
        self._buffer_bytes = buffer_bytes

    @property
    def database(self) -> Database:
        """Where the table lives."""
        return Database("bench", str(self._scratch), self._port)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start the server, on a new data directory unless an earlier run left one."""
        if not self._directory.exists():
            self._directory.mkdir(parents=True)
            shutil.chown(self._directory, self._scratch.stat().st_uid)
        if not (self._directory / "bench.conf").exists():
            self._run("initdb", "--no-sync", "--no-locale", "--encoding=UTF8", "--auth=trust", "--username=postgres")
            with (self._directory / "postgresql.conf").open("a") as file:
                file.write("include 'bench.conf'\n")
        if (self._directory / "postmaster.pid").exists() and self._is_running():
            raise BenchError(f"another run is using {self._directory}")
        self._control("start")
        try:
            self.database.create_if_missing()
            yield
        except BenchError:
            raise
        except Exception:
            print(self._log_tail())
            raise
        finally:
            if self._is_running():
                self._run("pg_ctl", "stop", "--timeout=600")

    @contextmanager
    def beside(self, name: str, options: Sequence[str]) -> Iterator["Cluster"]:
        """Run a second server, from the installation that with-postgres makes with these options."""
        # The installation lasts until the command's input is closed.
        command = [str(_ENV / "with-postgres"), *options, "sh", "-c", 'echo "${PG_CONFIG%pg_config}"; read -r _']
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
            programs = holder.stdout.readline().strip() if holder.stdout else ""
            if not programs:
                raise BenchError(f"with-postgres {' '.join(options)} failed")
            directory = self._directory.with_name(f"{self._directory.name}-{name}")
            cluster = Cluster(directory, self.user_settings, self._buffer_bytes, programs, self._port + 1)
            with cluster.running():
                yield cluster

    @contextmanager
    def shared_buffers(self, size: int, environment: Mapping[str, str] | None = None) -> Iterator[None]:
        """Restart with so many bytes of buffers and these environment variables, and afterwards as usual."""
        self._control("restart", {"shared_buffers": f"{size // 1024}kB"}, environment)
        try:
            yield
        finally:
            self._control("restart")

    @contextmanager
    def reloaded(self, settings: Mapping[str, str]) -> Iterator[None]:
        self._control("reload", settings)
        try:
            yield
        finally:
            self._control("reload")

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Stop while pages are edited. Their checksums are off from here on."""
        with self.database.connect() as connection:
            checksums = value(connection, "SHOW data_checksums") == "on"
        self._run("pg_ctl", "stop", "--timeout=600")
        if checksums:
            self._run("pg_checksums", "--disable", "--no-sync")
        yield
        self._control("start")

    def _control(
        self, action: str, changes: Mapping[str, str] | None = None, environment: Mapping[str, str] | None = None
    ) -> None:
        settings = {"shared_buffers": f"{self._buffer_bytes // 1024}kB", **self._settings, **(changes or {})}
        quoted = {name: value.replace("'", "''") for name, value in settings.items()}
        (self._directory / "bench.conf").write_text("".join(f"{name} = '{value}'\n" for name, value in quoted.items()))
        self._run("pg_ctl", action, "--timeout=600", f"--log={self._log}", environment=environment)

    def _is_running(self) -> bool:
        return self._run("pg_ctl", "status", check=False) == 0

    def _log_tail(self) -> str:
        lines = self._log.read_text(errors="replace").splitlines() if self._log.exists() else []
        return "\n".join(lines[-15:])

    def _run(
        self, program: str, *arguments: str, check: bool = True, environment: Mapping[str, str] | None = None
    ) -> int:
        variables = [f"{name}={setting}" for name, setting in (environment or {}).items()]
        command = [
            str(_ENV / "unprivileged"),
            "env",
            *variables,
            self._programs + program,
            f"--pgdata={self._directory}",
            *arguments,
        ]
        result = subprocess.run(command, cwd=self._scratch, capture_output=True, text=True, check=False)
        if check and result.returncode != 0:
            raise BenchError(f"{program} failed:\n{result.stderr}{self._log_tail()}")
        return result.returncode
