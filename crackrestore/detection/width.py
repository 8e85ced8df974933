"""Estimates the width of the common cracks, by looking for them at several sizes of the picture."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from crackrestore.detection import cleanup, learned
from crackrestore.detection.contrast import enhanced, estimate_noise, roughness
from crackrestore.detection.imaging import grey_of, grown
from crackrestore.detection.oriented import oriented
from crackrestore.detection.voting import voted_segments

USUAL = 1.5  # assumed where no cracks are found
# Reduced pictures are full of painted lines, so wide cracks must be plentiful and outweigh the fine ones.
LEAST_SHARE, OUTWEIGH = 0.02, 1.5


def estimate_width(
    windows_at: Callable[[int], Sequence[np.ndarray]], model: str | None, *, network: bool
) -> float:
    """`windows_at(reduction)` gives a sample of toned paint, which is empty if the panel is too small."""
    width, best = USUAL, 0.0
    for reduction in (1, 4) if network else (1, 2, 4):
        cores = [
            _network_cores(paint, model) if network else _filter_cores(paint)
            for paint in windows_at(reduction)
        ]
        if not any(core.any() for core in cores):
            continue
        share = float(np.median([core.mean() for core in cores]))
        here = _mean_width(cores)
        if reduction == 1 or (share > OUTWEIGH * best + LEAST_SHARE and here > 2):
            width, best = reduction * here, share
    return round(width, 2)


def _network_cores(paint: np.ndarray, model: str | None) -> np.ndarray:
    prediction = learned.predict(paint, model)
    return _half_depth(np.abs(grey_of(prediction.signal)), prediction.core > 2)


def _filter_cores(paint: np.ndarray) -> np.ndarray:
    scale = roughness(grey_of(paint), estimate_noise([paint]))
    picture = enhanced(grey_of(paint), scale)
    response, direction = oriented(picture)
    segments = voted_segments(paint, picture, scale, direction, {"oriented": response})
    sure = segments.painted((cleanup.rating(segments) > 1) & (segments.column("straightness") < 1.1), False)
    return _half_depth(np.abs(picture), grown(sure, 1))


def _half_depth(depth: np.ndarray, cracks: np.ndarray) -> np.ndarray:
    return cracks & (depth > 0.5 * grown(depth * cracks, 2))


def _mean_width(cores: Sequence[np.ndarray]) -> float:
    """Twice the area over the perimeter, which Cauchy's formula gives from the crossings of rows and columns."""
    area = sum(cv2.countNonZero(core.view(np.uint8)) for core in cores)
    crossings = sum(np.count_nonzero(np.diff(core, axis=axis)) for core in cores for axis in (0, 1))
    return float(min(2 * area / max(crossings * np.pi / 4, 1), 16))
