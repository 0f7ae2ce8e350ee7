"""The simulated disk's counters and controls, as a process under it reads a file."""

import os
import subprocess
import sys

import pytest

from bench.disks import Counts, Simulator

PRELUDE = """
import ctypes, os, sys, time
fd = os.open(sys.argv[1], os.O_RDONLY)
libc = ctypes.CDLL(None)
def read(*pages, length=1):
    for page in pages:
        assert os.pread(fd, 8192 * length, 8192 * page)[::8192] == bytes(range(page, page + length))
def announce(*pages, length=1):
    for page in pages:
        os.posix_fadvise(fd, 8192 * page, 8192 * length, os.POSIX_FADV_WILLNEED)
def reset():
    with open(os.environ["SLOW_DISK_FILE"], "r+b") as panel:
        panel.write(bytes(64))
"""


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("disk")
    (directory / "large").write_bytes(b"".join(bytes([page]) * 8192 for page in range(200)))
    (directory / "small").write_bytes(bytes(8192))
    return directory


@pytest.fixture
def simulator(directory):
    return Simulator(directory)


@pytest.fixture
def run(directory, simulator):
    def run(script, file="large", microseconds=0, **environment):
        simulator.reset()
        result = subprocess.run(
            [sys.executable, "-S", "-c", PRELUDE + script, directory / file],
            env=os.environ | simulator.environment(microseconds) | environment,
            capture_output=True,
            text=True,
            timeout=60,
        )
        return result.stderr.splitlines()[-1] if result.returncode else simulator.counts()

    return run


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("read(9, 3, 7)", (3, 3, 0, 0, 3)),
        ("read(9, length=4)", (1, 4, 0, 0, 1)),
        ("announce(9, 3, 7); read(9, 3, 7)", (3, 3, 3, 3, 1)),
        ("for page in 9, 3, 7: announce(page); read(page)", (3, 3, 3, 3, 3)),
        ("announce(9, 3); read(20, 9, 3)", (3, 3, 2, 2, 1)),
        ("announce(9, 3); read(9); announce(7, 9); read(3, 7, 9)", (4, 4, 4, 4, 2)),
        ("announce(9, 9, 3); read(9, 9)", (2, 2, 1, 2, 2)),
        ("announce(9); read(20); read(9, length=2)", (2, 3, 1, 1, 2)),
        ("announce(198, length=5); read(198, length=2)", (1, 2, 2, 2, 1)),
        ("announce(9); read(20); reset(); read(9)", (1, 1, 0, 0, 1)),
        ("read(*range(50))", (50, 50, 0, 0, 4)),
        ("announce(9, 3)\nif os.fork(): os.wait()\nelse: read(9, 3)", (2, 2, 2, 2, 1)),
    ],
)
def test_waits_follow_the_logical_clock(run, script, expected):
    assert run(script) == Counts(*expected, most_in_progress=1, failures=0)


@pytest.mark.parametrize("suffix", ["", "64"])
def test_each_function_is_seen(run, suffix):
    counts = run(f"""
long, buffer = ctypes.c_long, ctypes.create_string_buffer(8192)
assert libc.posix_fadvise{suffix}(fd, long(8192), long(8192), os.POSIX_FADV_WILLNEED) == 0
assert libc.pread{suffix}(fd, buffer, long(8192), long(8192)) == 8192 and buffer.raw[0] == 1
parts = (long * 2)(ctypes.addressof(buffer), 8192)
assert libc.preadv{suffix}(fd, parts, 1, long(5 * 8192)) == 8192 and buffer.raw[0] == 5
""")
    assert counts == Counts(2, 2, 1, 1, 2, 1, 0)


def test_pages_include_those_announced_in_vain(run):
    assert run("announce(1, 3, 5); read(3, 9)").pages == 4


def test_small_files_and_other_files_can_be_left_out(run, simulator, directory):
    assert run("read(0)", "small").reads == 0
    assert run("read(0)", "small", SLOW_DISK_LEAST_BYTES="0").reads == 1
    with simulator.counting_only(directory / "small"):
        assert run("announce(0); read(0)").pages == 0
        assert run("announce(0); read(0)", "small", SLOW_DISK_LEAST_BYTES="0").pages == 1


def test_only_the_chosen_block_fails(run, simulator, directory):
    with simulator.failing(directory / "large", 7):
        assert run("announce(7); read(6, 8)").failures == 0
        for script in "read(7)", "read(5, length=3)":
            assert "Input/output error" in run(script)
            assert simulator.counts().failures == 1
    assert run("read(7)").failures == 0


def test_a_read_takes_the_latency_unless_that_is_suspended(run, simulator):
    script = "began = time.monotonic(); announce(3); read(3, 9); assert time.monotonic() - began >= 0.04"
    assert run(script, microseconds=20_000).waits == 2
    with simulator.instant():
        assert run("read(3)", microseconds=2_000_000_000).waits == 1


def test_a_bad_setting_is_refused(run):
    assert run("", microseconds="soon") == "slow_disk: SLOW_DISK_MICROSECONDS: Invalid argument"
