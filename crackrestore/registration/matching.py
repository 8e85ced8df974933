"""Matches patches of the panel in the other picture, near where a warp expects them."""

from typing import NamedTuple

import numpy as np
import scipy

from crackrestore.registration.features import HALO, features_of
from crackrestore.registration.pyramid import Pyramid
from crackrestore.registration.warp import Warp

RADIUS = 8  # samples by which a patch may be out of place
SIDES = 32, 48, 64  # of a patch, in samples; with the radius, these make sizes that transform quickly
MAX_PATCHES = 1500  # at one pitch: two for each node of the finest lattice
_BATCH = 32  # patches whose features are worked out together, within the processor's cache
_CHANCE_PEAK, _SURE_PEAK = 8.5, 18.0  # a peak's height times the patch's side: none, and all, of the weight
_BLANK = 0.02  # mean squared feature below which a patch counts as blank


class Matches(NamedTuple):
    panel: np.ndarray  # (n, 2)
    other: np.ndarray  # (n, 2)
    precision: np.ndarray  # (n, 2, 2), for panel pixels. A match on a straight edge says nothing along it.
    pitch: np.ndarray  # (n,) panel pixels between the samples that were matched

    def where(self, chosen: np.ndarray) -> "Matches":
        return Matches(*(part[chosen] for part in self))

    def joined(self, more: "Matches") -> "Matches":
        return Matches(*(np.concatenate(parts) for parts in zip(self, more, strict=True)))


def shared_box(panel: Pyramid, other: Pyramid, warp: Warp) -> tuple[np.ndarray, np.ndarray, float]:
    """The least and greatest corner of the part of the panel that the other picture shows, and its area."""
    size, count = np.array(panel.shape[::-1]), 96
    points = (_grid(count, count) + 0.5) / count * size
    shown = points[_inside(Warp(warp.matrix)(points), other.shape)]
    if not len(shown):
        return np.zeros(2), np.zeros(2), 0.0
    margin = size / count / 2
    return shown.min(axis=0) - margin, shown.max(axis=0) + margin, len(shown) / count**2 * size.prod()


def match_patches(panel: Pyramid, other: Pyramid, warp: Warp, pitch: float) -> tuple[Matches, int]:
    """The matches, and the number of patches that were tried. Patches do not overlap."""
    centres, side = _layout(panel, other, warp, pitch)
    expected, steps = warp(centres), pitch * warp.jacobians(centres)
    shape = (side + 2 * (RADIUS + HALO),) * 2
    own_shape = (side + 2 * HALO,) * 2
    surfaces = np.empty((len(centres), 2 * RADIUS + 1, 2 * RADIUS + 1), np.float32)
    for first in range(0, len(centres), _BATCH):
        batch = slice(first, first + _BATCH)
        own = [panel.patch(centre, pitch * np.eye(2), own_shape) for centre in centres[batch]]
        others = [other.patch(*place, shape) for place in zip(expected[batch], steps[batch], strict=True)]
        surfaces[batch] = similarity(np.stack(own), np.stack(others))
    offsets, precision = peaks(surfaces, side)
    found = expected + np.einsum("nij,nj->ni", steps, offsets)
    matches = Matches(centres, found, precision / pitch**2, np.full(len(centres), pitch))
    return matches.where(np.trace(precision, axis1=1, axis2=2) > 0), len(centres)


def similarity(patches: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """For stacks of patches and of larger windows, the likeness at each offset, from 0 to 2."""

    def fields(stack: np.ndarray) -> list[np.ndarray]:
        both = features_of(stack.reshape(-1, *stack.shape[2:]))
        return [each.reshape(stack.shape[:3])[:, HALO:-HALO, HALO:-HALO] for each in both]

    gradient, orientation = map(correlate, fields(patches), fields(windows))
    return np.abs(gradient) + orientation


def correlate(patches: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """The normalised cross-correlation of complex patches with each part of their windows."""
    side, count = patches.shape[1], windows.shape[1] - patches.shape[1] + 1
    patches, windows = (each - each.mean(axis=(1, 2), keepdims=True) for each in (patches, windows))
    spectrum = scipy.fft.fft2(windows) * scipy.fft.fft2(patches, windows.shape[1:]).conj()
    products = scipy.fft.ifft(scipy.fft.ifft(spectrum, axis=2)[..., :count], axis=1)[:, :count].real
    lag = np.arange(windows.shape[1]) - np.arange(count)[:, None]
    sums = ((lag >= 0) & (lag < side)).astype(np.float32)
    own = (np.abs(patches) ** 2).sum(axis=(1, 2), keepdims=True)
    theirs, floor = sums @ np.abs(windows) ** 2 @ sums.T, _BLANK * side**2
    return products / np.sqrt((own + floor) * (theirs + floor))


def peaks(surfaces: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Each surface's peak to a fraction of a sample, and its precision, which is zero for no clear peak."""
    count, width = surfaces.shape[:2]
    row, column = np.divmod(surfaces.reshape(count, width**2).argmax(axis=1), width)
    inner = (np.minimum(row, column) > 0) & (np.maximum(row, column) < width - 1)
    row, column = (np.clip(place, 1, width - 2) for place in (row, column))

    def at(down: int, across: int) -> np.ndarray:
        return surfaces[np.arange(count), row + down, column + across].astype(float)

    slope = np.stack([at(0, 1) - at(0, -1), at(1, 0) - at(-1, 0)], axis=1) / 2
    twist = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / 4
    bends = 2 * at(0, 0) - at(0, 1) - at(0, -1), 2 * at(0, 0) - at(1, 0) - at(-1, 0)
    curvature = np.stack([bends[0], twist, twist, bends[1]], axis=1).reshape(count, 2, 2)
    values, axes = np.linalg.eigh(curvature)
    sharpest = np.maximum(values[:, 1:], 1e-9)
    shares = np.clip(values / sharpest, 0.01, 1)
    along = np.clip(np.einsum("nij,ni->nj", axes, slope) / (shares * sharpest), -1, 1)
    offsets = np.stack([column, row], axis=1) - width // 2 + np.einsum("nij,nj->ni", axes, along)
    weight = np.clip((at(0, 0) * side - _CHANCE_PEAK) / (_SURE_PEAK - _CHANCE_PEAK), 0, 1) * inner
    return offsets, np.einsum("n,nij,nj,nkj->nik", weight, axes, shares**2, axes)


def _layout(panel: Pyramid, other: Pyramid, warp: Warp, pitch: float) -> tuple[np.ndarray, int]:
    """The centres of patches that lie in both pictures, and their side."""
    low, high, area = shared_box(panel, other, warp)
    spacing = np.sqrt(area / MAX_PATCHES) / pitch
    side = next((side for side in SIDES if side >= spacing), SIDES[-1])
    step = max(side, spacing) * pitch
    counts = ((high - low) / step).astype(int)
    centres = (low + high - 1) / 2 + (_grid(*counts) - (counts - 1) / 2) * step
    corners = (_grid(2, 2) - 0.5) * (side - 1) * pitch
    inside = np.all([_inside(warp(centres + corner), other.shape) for corner in corners], axis=0)
    return centres[inside], side


def _grid(columns: int, rows: int) -> np.ndarray:
    return np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=2).reshape(-1, 2).astype(float)


def _inside(points: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return np.logical_and.reduce((points > -1) & (points < shape[::-1]), axis=1)
