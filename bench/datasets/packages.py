"""Data files from Debian packages, unpacked into the cache and never installed.

Unpacking needs no privileges, and pulls in none of the packages' dependencies.
"""

import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bench.console import BenchError, say

_Scalar = TypeVar("_Scalar", bound=np.generic)


def cache_directory() -> Path:
    """Where downloads and prepared data sets are kept between runs."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "finger" / "bench"
    directory = Path(os.environ.get("FINGER_BENCH_CACHE") or default).absolute()
    directory.mkdir(parents=True, exist_ok=True)
    return directory


def stored(path: Path, make: Callable[[], NDArray[_Scalar]]) -> NDArray[_Scalar]:
    """The array in that file, which is made first if need be. An interruption leaves no half of one."""
    if not path.exists():
        array = make()
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.partial.npy")
        np.save(partial, array)
        partial.rename(path)
    loaded: NDArray[_Scalar] = np.load(path)
    return loaded


def _run(command: list[str], directory: str, hint: str = "") -> None:
    try:
        subprocess.run(command, cwd=directory, check=True, capture_output=True, text=True)
    except FileNotFoundError:
        raise BenchError(f"{command[0]} is needed to fetch this data set") from None
    except subprocess.CalledProcessError as error:
        raise BenchError(f"{' '.join(command)} failed:\n{error.stderr}{hint}") from None


def debian_package(name: str) -> Path:
    """Return a directory that holds the package's files as they would lie under /."""
    root = cache_directory() / name
    if not root.exists():
        say(f"fetching the Debian package {name}")
        with tempfile.TemporaryDirectory(dir=root.parent) as scratch:
            _run(["apt-get", "download", name], scratch, "Run apt-get update and try again.")
            _run(["dpkg-deb", "--extract", str(next(Path(scratch).glob("*.deb"))), "root"], scratch)
            try:
                Path(scratch, "root").rename(root)
            except OSError:
                # Another run may have fetched it meanwhile.
                if not root.exists():
                    raise
    return root
