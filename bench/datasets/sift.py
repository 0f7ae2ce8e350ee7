"""SIFT descriptors, by OpenCV, of the wallpapers of KDE Plasma, MATE, GNOME and Lomiri."""

import re
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from bench.console import Progress
from bench.datasets.packages import cache_directory, debian_package, stored

_PACKAGES = ("plasma-workspace-wallpapers", "mate-backgrounds", "gnome-backgrounds", "lomiri-wallpapers-16.04")

# Larger pictures are reduced to this, which bounds OpenCV's pyramid to about 2 GB.
_MAX_PIXELS = 3840 * 2160

# OpenCV's default of 0.04 leaves too few key points in these pictures for a million rows.
_CONTRAST_THRESHOLD = 0.01


def wallpapers() -> list[Path]:
    """The largest file of each picture: its other sizes and tints would add near copies."""
    files = [
        path
        for package in _PACKAGES
        for path in debian_package(package).rglob("*")
        if path.suffix in (".jpg", ".png", ".webp") and not path.is_symlink()
    ]
    largest = {}
    for path in sorted(files, key=lambda path: (path.stat().st_size, path)):
        named_by_size = path.parent.name.startswith("images")
        if named_by_size:
            largest[str(path.parents[2])] = path
        elif path.stem != "screenshot":
            largest[re.split("[-_]", path.stem)[0]] = path
    return sorted(largest.values())


def read_grey(picture: Path) -> NDArray[np.uint8]:
    image = cv2.imread(str(picture), cv2.IMREAD_GRAYSCALE)
    if image is None:
        raise OSError(f"OpenCV cannot read {picture}")
    return np.asarray(image, np.uint8)


def _describe(picture: Path) -> NDArray[np.uint8]:
    image: cv2.typing.MatLike = read_grey(picture)
    if image.size > _MAX_PIXELS:
        scale = (_MAX_PIXELS / image.size) ** 0.5
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    detector = cv2.SIFT.create(contrastThreshold=_CONTRAST_THRESHOLD)
    _, found = detector.detectAndCompute(image, np.ones_like(image))
    return np.asarray([] if found is None else found, np.uint8).reshape(-1, 128)


def _distinct_descriptors() -> NDArray[np.uint8]:
    pictures = wallpapers()
    progress = Progress("describing pictures")
    found = []
    for done, picture in enumerate(pictures, 1):
        found.append(_describe(picture))
        progress.update(done, len(pictures))
    return np.unique(np.vstack(found).view("V128")).view(np.uint8).reshape(-1, 128)


def descriptors() -> NDArray[np.uint8]:
    return stored(cache_directory() / "sift-descriptors.npy", _distinct_descriptors)
