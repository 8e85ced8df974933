"""Continues the paint along a line that the conservator has drawn through a loss.

The paint along the line is unrolled into a straight strip. Each row of the strip is bridged between the
sound paint at its two ends, and rolled back into the loss. Any method can then fill what is left beside it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from crackrestore.errors import CrackRestoreError

_OVERRUN = 12  # pixels by which the line is prolonged, so that it need only be drawn up to the loss's edge
_SLACK = 4  # pixels by which its two ends may miss the painted line, one against the other
_ROUNDING = 2.0  # pixels; the deviation by which its corners are rounded
_TONE_SIGMA = 2.5  # pixels along the line; what this blur takes away is grain
_GRAIN_RUN = 10  # pixels of sound line whose grain is mirrored to and fro through the loss
_SHIFT_COST = 0.02  # for each pixel of slack, as a share of the misfit, so that flat paint moves nothing
_SOUND = 0.999  # A sample is sound only if all four pixels around it are.


class _Strip(NamedTuple):
    """Each array has a row for each step across the line, and a column for each step along it."""

    tone: np.ndarray
    grain: np.ndarray
    before: np.ndarray  # the last sound column up to here, or -1
    after: np.ndarray  # the next one from here, or the number of columns


class Guided(NamedTuple):
    """The pixels along a guide, and tables of their colours."""

    mask: np.ndarray
    colours: np.ndarray
    flanks: np.ndarray  # as they would be if the paint on each side ran right up to the guide


def continue_guide(
    paint: np.ndarray, mask: np.ndarray, wanted: np.ndarray, points: np.ndarray, width: int
) -> Guided:
    """The paint for the `wanted` pixels along the points, which are (row, column)."""
    half, curve = width // 2, _resample(points)
    curve = _snap(curve, _unroll(paint, mask, curve, half + _SLACK))
    strip = _unroll(paint, mask, curve, half)
    places, normals = np.argwhere(wanted), _normals(curve)
    nearest = scipy.spatial.KDTree(curve).query(places)[1]
    (down, right), (normal_down, normal_right) = (places - curve[nearest]).T, normals[nearest].T
    across, along = (
        down * normal_down + right * normal_right,
        nearest + down * normal_right - right * normal_down,
    )
    under = (np.abs(across) <= half) & (np.abs(along - nearest) <= 1)
    if not under.any():
        raise CrackRestoreError("A guide misses its loss: draw it through the loss, or remove it.")
    at = np.rint(across + half).astype(int).clip(0, 2 * half), nearest
    ends = (strip.before[at] >= 0).astype(int) + (strip.after[at] < len(curve))
    if not ends[under].any():
        raise CrackRestoreError(
            "A guide touches no sound paint: start it on the line that it is to continue."
        )
    # The prolonged part is drawn only where it leads to paint. Otherwise the line ends where the guide does.
    chosen = under & (ends >= np.where((nearest >= _OVERRUN) & (nearest < len(curve) - _OVERRUN), 1, 2))
    drawn = np.zeros_like(wanted)
    drawn[tuple(places[chosen].T)] = True
    (tone, grain), across, along = _bridge(strip), across[chosen], along[chosen]
    own, outermost = np.array([across + half, along]), np.array([2 * half * (across > 0), along])
    return Guided(drawn, _sample(tone + grain, own), _sample(tone, outermost) + _sample(grain, own))


def _resample(points: np.ndarray) -> np.ndarray:
    """The prolonged line, in steps of one pixel."""
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    first, last = (
        end + _OVERRUN * (end - inner) / np.linalg.norm(end - inner)
        for end, inner in (points[:2], points[:-3:-1])
    )
    points = np.vstack([first, points, last])
    lengths = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
    curve = np.column_stack([np.interp(np.arange(lengths[-1]), lengths, axis) for axis in points.T])
    return scipy.ndimage.gaussian_filter1d(curve, _ROUNDING, axis=0, mode="nearest")


def _normals(curve: np.ndarray) -> np.ndarray:
    down, right = np.gradient(curve, axis=0).T
    return np.column_stack([-right, down]) / np.maximum(np.hypot(down, right), 1e-9)[:, None]


def _sample(layers: np.ndarray, places: np.ndarray) -> np.ndarray:
    planes = np.moveaxis(layers, -1, 0)
    return np.stack(
        [scipy.ndimage.map_coordinates(plane, places, order=1, mode="nearest") for plane in planes], -1
    )


def _unroll(paint: np.ndarray, mask: np.ndarray, curve: np.ndarray, half: int) -> _Strip:
    places = np.moveaxis(curve + np.arange(-half, half + 1)[:, None, None] * _normals(curve), -1, 0)
    sound = scipy.ndimage.map_coordinates((~mask).astype(np.float32), places, order=1) > _SOUND
    weights = sound[..., None].astype(np.float32)
    values = _sample(paint, places) * weights
    total, weight = (scipy.ndimage.gaussian_filter1d(each, _TONE_SIGMA, axis=1) for each in (values, weights))
    tone, columns = total / np.maximum(weight, 1e-9), np.arange(len(curve))
    before = np.maximum.accumulate(np.where(sound, columns, -1), axis=1)
    after = np.minimum.accumulate(np.where(sound, columns, len(curve))[:, ::-1], axis=1)[:, ::-1]
    return _Strip(tone, (values - tone) * weights, before, after)


def _snap(curve: np.ndarray, strip: _Strip) -> np.ndarray:
    """Tilt the line in each gap until the paint at its two ends matches, or a thin line would be doubled."""
    rows, knots, offsets = np.arange(len(strip.tone)), [], []
    middle, shifts = len(rows) // 2, np.arange(-_SLACK, _SLACK + 1)
    for start, end in sorted(set(zip(strip.before[middle], strip.after[middle], strict=True))):
        if 0 <= start < end < len(curve):
            near, far = (
                strip.tone[rows, side[:, (start + end) // 2].clip(0, len(curve) - 1)]
                for side in (strip.before, strip.after)
            )
            misfits = [np.square(np.roll(far, -shift, 0) - near)[_SLACK:-_SLACK].sum() for shift in shifts]
            shift = shifts[np.argmin((np.array(misfits) + 1e-9) * (1 + _SHIFT_COST * np.abs(shifts)))]
            knots += [start, end]
            offsets += [-shift / 2, shift / 2]
    if not knots:
        return curve
    return curve + np.interp(np.arange(len(curve)), knots, offsets)[:, None] * _normals(curve)


def _bridge(strip: _Strip) -> tuple[np.ndarray, np.ndarray]:
    """The strip's tone and grain with the gaps closed. A gap with one sound end takes that end's paint."""
    rows, columns = np.indices(strip.before.shape)
    last = len(strip.before[0]) - 1
    before = np.where(strip.before < 0, strip.after, strip.before).clip(0, last)
    after = np.where(strip.after > last, before, strip.after)
    share = ((columns - before) / np.maximum(after - before, 1))[..., None] * (after > before)[..., None]
    tone = (1 - share) * strip.tone[rows, before] + share * strip.tone[rows, after]
    end = np.where(share[..., 0] < 0.5, before, after)
    back = _GRAIN_RUN - np.abs(np.abs(columns - end) % (2 * _GRAIN_RUN) - _GRAIN_RUN)
    return tone, strip.grain[rows, (end - np.sign(columns - end) * back).clip(0, last)]
