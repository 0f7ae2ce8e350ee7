"""Millions of SIFT descriptors, by OpenCV, of the same wallpapers as the set `sift`.

SIFT's own detector keeps a blob only at the scale where the blob is strongest, which gives a million and a half.
Here a blob counts at every scale. Flat areas and straight edges are still left out: they would give near copies.
"""

from collections.abc import Iterator

import cv2
import numpy as np
from cv2.typing import MatLike
from numpy.typing import NDArray

from bench.console import BenchError, Progress
from bench.datasets.sift import read_grey, wallpapers

_SCALE_STEP = 0.5**0.5
_SMALLEST_SIDE = 64
_SIGMA = 1.6
_NEXT_SIGMA = 2.0
_NEIGHBOURHOOD = np.ones((5, 5), np.uint8)
_MARGIN = 8

# In levels of grey.
_LEAST_CONTRAST = 0.05

# SIFT's limit on the ratio of a blob's two curvatures.
_EDGE_RATIO = 10

# So many more points are described than are needed, since some descriptors are equal.
_SURPLUS = 1.04

# A picture is described in strips, whose pyramids are small. They overlap by more than a descriptor's reach.
_STRIP = 512
_OVERLAP = 24

_SEED = 20040105

# The columns of an array of points.
_X, _Y, _ANGLE, _CONTRAST = range(4)


def _scales(image: MatLike) -> Iterator[MatLike]:
    while min(image.shape) >= _SMALLEST_SIDE:
        yield image
        image = cv2.resize(image, None, fx=_SCALE_STEP, fy=_SCALE_STEP, interpolation=cv2.INTER_AREA)


def _blobs(image: MatLike) -> NDArray[np.float32]:
    """The peaks of a difference of Gaussians, from top to bottom, each turned along the gradient around it."""
    grey = image.astype(np.float32)
    smooth = cv2.GaussianBlur(grey, (0, 0), _NEXT_SIGMA)
    contrast = cv2.absdiff(cv2.GaussianBlur(grey, (0, 0), _SIGMA), smooth)
    is_peak = (contrast == cv2.dilate(contrast, _NEIGHBOURHOOD)) & (contrast > _LEAST_CONTRAST)
    y, x = (each + _MARGIN for each in np.nonzero(is_peak[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]))
    peak = contrast[y, x]
    xx = contrast[y, x + 1] + contrast[y, x - 1] - 2 * peak
    yy = contrast[y + 1, x] + contrast[y - 1, x] - 2 * peak
    xy = (contrast[y + 1, x + 1] - contrast[y + 1, x - 1] - contrast[y - 1, x + 1] + contrast[y - 1, x - 1]) / 4
    is_round = _EDGE_RATIO * (xx + yy) ** 2 < (_EDGE_RATIO + 1) ** 2 * (xx * yy - xy * xy)
    angle = np.degrees(np.arctan2(smooth[y + 3, x] - smooth[y - 3, x], smooth[y, x + 3] - smooth[y, x - 3])) % 360
    return np.asarray(np.column_stack([x, y, angle, peak])[is_round], np.float32)


def _describe(image: MatLike, points: NDArray[np.float32]) -> Iterator[NDArray[np.uint8]]:
    sift = cv2.SIFT.create(sigma=_SIGMA)
    for start in range(0, len(image), _STRIP):
        top = max(start - _OVERLAP, 0)
        first, last = np.searchsorted(points[:, _Y], [start, start + _STRIP])
        keys = [cv2.KeyPoint(x, y - top, 2 * _SIGMA, angle) for x, y, angle, _ in points[first:last].tolist()]
        if keys:
            yield np.asarray(sift.compute(image[top : start + _STRIP + _OVERLAP], keys)[1], np.uint8)


def _distinct(rows: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """By a hash, which sorts many times faster than the rows do."""
    words = rows.view(np.uint32)
    factors = np.random.default_rng(_SEED).integers(1 << 63, size=words.shape[1], dtype=np.uint64)
    hashes = np.concatenate([block @ factors for block in np.array_split(words, len(words) // 8192 + 1)])
    return rows[np.sort(np.unique(hashes, return_index=True)[1])]


def descriptors(count: int) -> NDArray[np.uint8]:
    """At least so many distinct ones, of the blobs with the most contrast."""
    pictures = wallpapers()
    found = []
    progress = Progress("finding points in pictures")
    for done, picture in enumerate(pictures, 1):
        found += [(image, _blobs(image)) for image in _scales(read_grey(picture))]
        progress.update(done, len(pictures))

    contrasts = np.sort(np.concatenate([points[:, _CONTRAST] for _, points in found]))
    least = contrasts[-int(count * _SURPLUS) :][0]
    rows = np.empty((np.count_nonzero(contrasts >= least), 128), np.uint8)
    done = 0
    progress = Progress("describing points")
    for image, points in found:
        for described in _describe(image, points[points[:, _CONTRAST] >= least]):
            rows[done : done + len(described)] = described
            done += len(described)
            progress.update(done, len(rows))
    rows = _distinct(rows[:done])
    if len(rows) < count:
        raise BenchError(f"the wallpapers give only {len(rows):,} distinct descriptors, and {count:,} are needed")
    return rows
