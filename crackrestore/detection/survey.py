"""Estimates how wide and how common the cracks are, by looking for them at several sizes of the picture."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from crackrestore.detection import cleanup, learned
from crackrestore.detection.contrast import enhance, estimate_noise
from crackrestore.detection.imaging import grey_of, grown, smoothed
from crackrestore.detection.oriented import oriented
from crackrestore.detection.voting import voted_segments

USUAL = 1.5  # assumed where no cracks are found
# Reduced pictures are full of painted lines, so wide cracks must be plentiful and outweigh the fine ones.
LEAST_SHARE, OUTWEIGH = 0.025, 1.5
STRAY = 0.002
RULED = 0.5  # lines that keep this closely to two directions at right angles are bars or masonry


class Survey(NamedTuple):
    crack_width: float
    crack_density: (
        float  # length of the unmistakable cracks, for each pixel of area at the size they were found at
    )


def survey(windows_at: Callable[[int], Sequence[np.ndarray]], model: str | None, *, network: bool) -> Survey:
    """`windows_at(reduction)` gives a sample of toned paint, which is empty if the panel is too small."""
    found, best = Survey(USUAL, 0.0), 0.0
    for reduction in (1, 4) if network else (1, 2, 4):
        windows = windows_at(reduction)
        cores = [_network_cores(paint, model) if network else _filter_cores(paint) for paint in windows]
        if not any(core.any() for core in cores):
            continue
        shares, width = [core.mean() for core in cores], _mean_width(cores)
        common, density = float(np.percentile(shares, 30)), float(np.mean(shares)) / width
        if reduction == 1:
            # A few stray lines say little, and are as likely the painter's as cracks.
            trust = density / (density + STRAY)
            found, best = Survey(min(width, USUAL + trust * (width - USUAL)), density), common
        elif (
            common > OUTWEIGH * best + LEAST_SHARE
            and reduction * width > 1.5 * found.crack_width
            and width > 1.7
            and _ruledness(windows, cores) < RULED
        ):
            found, best = Survey(reduction * width, density), common
    return Survey(round(found.crack_width, 2), round(found.crack_density, 5))


def _network_cores(paint: np.ndarray, model: str | None) -> np.ndarray:
    prediction = learned.predict(paint, None, model)
    return _half_depth(np.abs(grey_of(prediction.signal)), prediction.core > 2)


def _filter_cores(paint: np.ndarray) -> np.ndarray:
    picture, scale = enhance(paint, estimate_noise([paint]))
    response, direction = oriented(picture)
    segments = voted_segments(paint, picture, scale, direction, {"oriented": response})
    sure = segments.painted((cleanup.rating(segments) > 2), False)
    return _half_depth(np.abs(picture), grown(sure, 1))


def _half_depth(depth: np.ndarray, cracks: np.ndarray) -> np.ndarray:
    return cracks & (depth > 0.5 * grown(depth * cracks, 2))


def _ruledness(windows: Sequence[np.ndarray], cores: Sequence[np.ndarray]) -> float:
    """Of the paint's edges along the cores: 0 if they run every way, 1 for a perfect grid."""
    slopes = []
    for paint, core in zip(windows, cores, strict=True):
        down, right = np.gradient(smoothed(grey_of(paint), 1.0))
        slopes.append((down + 1j * right)[grown(core, 2)])
    powers = np.concatenate(slopes) ** 4
    return float(np.abs(powers.sum()) / (np.abs(powers).sum() + 1e-30))


def _mean_width(cores: Sequence[np.ndarray]) -> float:
    """Twice the area over the perimeter, which Cauchy's formula gives from row and column crossings."""
    area = sum(cv2.countNonZero(core.view(np.uint8)) for core in cores)
    crossings = sum(np.count_nonzero(np.diff(core, axis=axis)) for core in cores for axis in (0, 1))
    return float(min(2 * area / max(crossings * np.pi / 4, 1), 16))
