#!/usr/bin/env python3
"""Run finger's tests side by side, each job on a throwaway PostgreSQL installation."""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENV = ROOT / "test/env"

OLDEST_VERSION = "15"
NEWEST_VERSION = "18"
PGVECTOR_VERSIONS = ["18"]

# Where tests run unless versions are named.  The others run on one version; see default_versions.
DEFAULT_VERSIONS = {
    "sql/*": [OLDEST_VERSION, "16", "17", NEWEST_VERSION, "cassert"],
    "test/t/116_contract.pl": ["cassert"],
    # These are where versions differ most.
    "test/t/119_reads_in_flight.pl": [NEWEST_VERSION, "cassert"],
    "test/specs/*": [OLDEST_VERSION, NEWEST_VERSION],
    "test/clients/*.py": [OLDEST_VERSION, NEWEST_VERSION],
    "test/t/*_build.pl": [OLDEST_VERSION, NEWEST_VERSION],
    "test/t/*_postgres.pl": [OLDEST_VERSION, NEWEST_VERSION],
    "test/t/*_standby.pl": [OLDEST_VERSION, NEWEST_VERSION],
}

# These run only when they, or something within them, are named.  The one's packages are slow
# to install, and the other tests a test.
ON_REQUEST = ["test/clients/frameworks", "test/t/118_contract_release.pl"]

# These start first, lest one of them be left to run alone at the end.
LONG_JOBS = re.compile("unit|^test-|releases|stress|crash|faults|damage|fashion|build|contract|inserts|vacuum")

SUITE_FILES = {
    "unit": ["test/unit/Makefile"],
    "pytest": ["test/**/test_*.py", "bench/**/test_*.py"],
    "regress": ["sql/*.sql"],
    "tap": ["test/t/*.pl"],
    "isolation": ["test/specs/*.spec"],
}

SUITE_PACKAGES = {
    "unit": ["libsimde-dev", "gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user"],
    "tap": ["libipc-run-perl"],
}
COMMON_PACKAGES = ["build-essential", "liblapack-dev", "rsync", "dataset-fashion-mnist"]

# Result lines of TAP, pytest, and pg_regress before version 16.  The first match counts.
VERDICTS = [
    ("skipped", re.compile(r"(not )?ok\b.*# *(skip|todo)|\S+ \.+ skipped: ", re.IGNORECASE)),
    ("skipped", re.compile(r"\S+::.* (SKIPPED|XFAIL)\b")),
    ("failed", re.compile(r"not ok\b|\S+::.* (FAILED|ERROR)\b|test \S+ +\.\.\. FAILED")),
    ("passed", re.compile(r"ok \d|\S+::.* PASSED\b|test \S+ +\.\.\. ok")),
]


@dataclass(frozen=True)
class Job:
    suite: str
    name: str
    version: str
    files: list[Path]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", help=f"files, directories or suites ({', '.join(SUITE_FILES)})")
    parser.add_argument("--version", action="append", help="15 to 19 or cassert; repeatable (default: by test)")
    parser.add_argument("--sanitize", action="store_true", help="build finger with AddressSanitizer and UBSan")
    parser.add_argument("--stress", action="store_true", help="set FINGER_STRESS=1, for the long runs")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="jobs at a time")
    parser.add_argument("--timeout", type=int, default=900, help="seconds for one job (default: %(default)s)")
    parser.add_argument("--verbose", action="store_true", help="show the output of jobs that pass, too")
    return parser.parse_args()


def select_files(requests: list[str]) -> dict[str, list[Path]]:
    """Return for each suite the files that were asked for, or all if none were."""
    suites = {
        suite: sorted(path for pattern in patterns for path in ROOT.glob(pattern))
        for suite, patterns in SUITE_FILES.items()
    }
    wanted: set[Path] = set()
    for request in requests or [str(ROOT)]:
        place = Path(request).resolve()
        found = suites.get(request) or [p for files in suites.values() for p in files if p.is_relative_to(place)]
        if not found:
            sys.exit(f"no tests match {request}")
        unnamed = [ROOT / name for name in ON_REQUEST if not place.is_relative_to(ROOT / name)]
        wanted.update(p for p in found if not any(map(p.is_relative_to, unnamed)))
    return {suite: [p.relative_to(ROOT) for p in files if p in wanted] for suite, files in suites.items()}


def default_versions(path: Path) -> list[str]:
    for pattern, versions in DEFAULT_VERSIONS.items():
        if path.match(pattern):
            return versions
    # A twin repeats the file on the newest version, with pgvector's type.
    has_twin = any((ROOT / path.parent).glob(f"*_pgvector_{path.name.partition('_')[2]}"))
    return [OLDEST_VERSION if has_twin else NEWEST_VERSION]


def plan_suite(suite: str, files: list[Path], named_versions: list[str] | None) -> Iterator[Job]:
    groups: dict[tuple[str, str], list[Path]] = {}
    for path in files:
        name = {"tap": path.stem, "pytest": "-".join(path.parent.parts)}.get(suite, suite)
        versions = named_versions or default_versions(path)
        # The unit tests use no server, so once is enough.
        for version in versions[-1:] if suite == "unit" else versions:
            if version in PGVECTOR_VERSIONS or "pgvector" not in path.name:
                groups.setdefault((name, version), []).append(path)
    for (name, version), group in groups.items():
        yield Job(suite, name, version, group)


def with_postgres(version: str, sanitize: bool) -> list[str]:
    return [str(ENV / "with-postgres"), "--version", version, "--sanitize" if sanitize else "--test-build"]


def releases() -> list[str]:
    lines = (ROOT / "test/releases").read_text().splitlines()
    return [line.split()[0] for line in lines if line and not line.startswith("#")]


def job_command(job: Job, log_dir: Path, options: argparse.Namespace) -> list[str]:
    command = with_postgres(job.version, options.sanitize)
    if job.suite == "unit":
        command.append("--no-finger")
    elif job.suite != "tap":
        command += ["--cluster", "-c", "fsync=off"]
    elif "upgrade" in job.name:
        # pg_upgrade needs a second installation, with finger in it too.
        name_it = 'FINGER_OLD_INSTALL="${PG_CONFIG%/bin/*}" exec "$@"'
        command = [*with_postgres(OLDEST_VERSION, sanitize=False), "sh", "-c", name_it, "sh", *command]
    elif "release" in job.name:
        for release in releases():
            name_it = f'FINGER_RELEASE_{release.replace(".", "_")}="${{PG_CONFIG%/bin/*}}" exec "$@"'
            # Optimizing it would take longer than its part of the test.
            earlier = [*with_postgres(job.version, sanitize=False), "--release", release, "--copt", "-Og -g0"]
            command = [*earlier, "sh", "-c", name_it, "sh", *command]
    command += [str(ENV / "run-suite"), job.suite, str(log_dir), *map(str, job.files)]
    # timeout gives the job a process group, and passes our signals on to all of it.
    return ["timeout", "--verbose", "--kill-after", "60", str(options.timeout), *command]


def count_results(output: str, status: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    for line in output.splitlines():
        counts.update([verdict for verdict, pattern in VERDICTS if pattern.match(line)][:1])
    # A job can die between two results, or before its first.
    if not counts["failed"] and (status != 0 or counts.total() == 0):
        counts["failed"] = 1
    return counts


def summary(counts: Counter[str]) -> str:
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    return f"{counts['passed']} passed, {counts['failed']} failed{skipped}"


def run_job(job: Job, options: argparse.Namespace, started: list[subprocess.Popen[bytes]]) -> tuple[Counter[str], str]:
    """Return the job's counts, and what to say of it."""
    log_dir = ROOT / "test/log" / (job.version + "-sanitize" * options.sanitize) / job.name
    shutil.rmtree(log_dir, ignore_errors=True)
    log_dir.mkdir(parents=True)
    start = time.monotonic()
    with (log_dir / "output").open("w+", errors="replace") as log:
        command = job_command(job, log_dir, options)
        process = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        started.append(process)
        status = process.wait()
        log.seek(0)
        output = log.read()

    counts = count_results(output, status)
    verdict = "FAIL" if counts["failed"] else "ok"
    report = [f"{verdict:4} {job.version:>7}  {job.name:32} {time.monotonic() - start:5.0f} s  ({summary(counts)})"]
    if options.verbose:
        report += output.splitlines()
    elif counts["failed"]:
        report += [line for line in output.splitlines() if not line.startswith("ok ")][-250:]
    if counts["failed"]:
        report.append(f"Logs are in {log_dir}")
    return counts, "\n     ".join(report)


def prepare(jobs: list[Job], options: argparse.Namespace) -> bool:
    """Fetch and build up front, where sudo has the terminal and an error shows once."""
    print("fetching and building what the tests need", flush=True)
    packages = {package for job in jobs for package in SUITE_PACKAGES.get(job.suite, [])}
    commands = [[str(ENV / "apt-install"), *COMMON_PACKAGES, *sorted(packages)], [str(ENV / "venv")]]
    if any(job.suite == "tap" for job in jobs):
        commands.append([str(ENV / "fetch-postgres"), "debian"])
    for version in sorted({job.version for job in jobs if job.suite != "unit"}):
        commands.append([*with_postgres(version, options.sanitize), "true"])
    return all(subprocess.call(command, stdout=subprocess.DEVNULL) == 0 for command in commands)


def run_jobs(jobs: list[Job], options: argparse.Namespace) -> Counter[str]:
    total: Counter[str] = Counter()
    started: list[subprocess.Popen[bytes]] = []
    start = time.monotonic()
    print(f"running {len(jobs)} jobs, {options.jobs} at a time", flush=True)
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            futures = [pool.submit(run_job, job, options, started) for job in jobs]
            for done, future in enumerate(as_completed(futures), 1):
                counts, report = future.result()
                total += counts
                minutes, seconds = divmod(int(time.monotonic() - start), 60)
                print(f"[{done:{len(str(len(jobs)))}}/{len(jobs)} {minutes:2}:{seconds:02}] {report}", flush=True)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in started:
                process.terminate()
    return total


def main() -> int:
    options = parse_arguments()
    versions = options.version or ([NEWEST_VERSION] if options.sanitize else None)
    jobs = [job for suite, files in select_files(options.tests).items() for job in plan_suite(suite, files, versions)]
    if not jobs:
        sys.exit("none of these tests runs on that version")
    jobs.sort(key=lambda job: not LONG_JOBS.search(job.name))
    if options.stress:
        os.environ["FINGER_STRESS"] = "1"
    for name in ("MAKEFLAGS", "MAKELEVEL"):
        os.environ.pop(name, None)
    total = run_jobs(jobs, options) if prepare(jobs, options) else Counter(failed=1)
    print(summary(total))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("interrupted")
