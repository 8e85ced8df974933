"""Synthetic flakes, made of the ground under the dabs and pasted onto the panel's own paint.

A dab shows the middle of a loss, and nothing of its edge, of its shaded rim, or of how a tiny loss looks.
Flakes show all three, and their outlines are known exactly.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import scipy

from crackrestore.imaging import gaussian_blur

_CELL = 32  # pixels; each square of this side gets one flake
_RADII, _MAX_RADIUS = (2, 11), 14  # in pixels: from a speck to a flake with an inside, and clear of the next
_RAGGEDNESS, _RAGGED_SIGMA = 0.3, 2.0  # the share by which the radius varies, and over how many pixels
_LIGHT_JITTER, _COLOUR_JITTER = 0.06, 0.012  # shares by which the ground differs from one loss to the next
_SHADOW_WIDTH, _SHADOW_DEPTH, _SHADOW_SIGMA = 2, 0.6, 0.5  # at most, in pixels and as a share; its softness
_EDGE_SIGMAS = 0.3, 0.8  # pixels; from a sharp photograph to a soft one
_DISTANCES = np.hypot(*(np.indices((_CELL, _CELL)) - (_CELL - 1) / 2))


def swatches_of(layers: np.ndarray, ground: np.ndarray) -> list[np.ndarray]:
    """A rectangle of ground, larger than a flake, from each connected part of the mask, by mirroring it."""
    labels, swatches = scipy.ndimage.label(ground)[0], []
    for label, bounds in enumerate(scipy.ndimage.find_objects(labels), 1):
        part = labels[bounds] == label
        nearest = scipy.ndimage.distance_transform_edt(~part, return_distances=False, return_indices=True)
        mirrored = np.clip(2 * nearest - np.indices(part.shape), 0, np.reshape(part.shape, (2, 1, 1)) - 1)
        rows, columns = np.where(part[tuple(mirrored)], mirrored, nearest)
        swatches.append(np.pad(layers[bounds][rows, columns], ((0, _CELL), (0, _CELL), (0, 0)), "symmetric"))
    return swatches


def paste_flakes(
    layers: np.ndarray, swatches: Sequence[np.ndarray], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A copy of the float32 (rows, columns, channels) with flakes on it, and their mask."""
    flaked, mask = layers.copy(), np.zeros(layers.shape[:2], bool)
    for cell, flake in _outlines(mask.shape, rng):
        mask[cell] = flake
        lit = np.roll(flake, rng.integers(-_SHADOW_WIDTH, _SHADOW_WIDTH + 1, 2), (0, 1))
        shadow = rng.uniform(0, _SHADOW_DEPTH) * _soften(flake & ~lit, _SHADOW_SIGMA)
        ground = _cut(swatches[int(rng.integers(len(swatches)))], rng) * (1 - shadow)
        flaked[cell] += _soften(flake, rng.uniform(*_EDGE_SIGMAS)) * (ground - flaked[cell])
    return flaked, mask


def paste_decoys(
    layers: np.ndarray, source: np.ndarray, sound: np.ndarray, centres: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Like `paste_flakes`, with the sound part of pieces of `source` from around the `centres`.

    Without these, the sharp edge of any form that is roughly of the ground's colour would pass for a flake's.
    """
    decoyed, mask = layers.copy(), np.zeros(layers.shape[:2], bool)
    for cell, piece in _outlines(mask.shape, rng) if len(centres) else ():
        top, left = np.clip(rng.choice(centres) - _CELL // 2, 0, np.subtract(sound.shape, _CELL))
        there = np.s_[top : top + _CELL, left : left + _CELL]
        mask[cell] = piece & sound[there]
        decoyed[cell] += _soften(mask[cell], rng.uniform(*_EDGE_SIGMAS)) * (source[there] - decoyed[cell])
    return decoyed, mask


def _outlines(
    shape: tuple[int, ...], rng: np.random.Generator
) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """Each cell, and a ragged shape in it."""
    noise = gaussian_blur(rng.standard_normal(shape, np.float32), _RAGGED_SIGMA)
    ragged = 1 + _RAGGEDNESS * noise / (noise.std() or 1)
    for top, left in product(range(0, shape[0] - _CELL + 1, _CELL), range(0, shape[1] - _CELL + 1, _CELL)):
        cell = np.s_[top : top + _CELL, left : left + _CELL]
        yield cell, np.minimum(rng.uniform(*_RADII) * ragged[cell], _MAX_RADIUS) > _DISTANCES


def _cut(swatch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    top, left = (rng.integers(length - _CELL) for length in swatch.shape[:2])
    gains = np.exp(rng.normal(0, _LIGHT_JITTER) + rng.normal(0, _COLOUR_JITTER, swatch.shape[2]))
    return swatch[top : top + _CELL, left : left + _CELL] * gains


def _soften(mask: np.ndarray, sigma: float) -> np.ndarray:
    return gaussian_blur(mask.astype(np.float32), sigma)[..., None]
