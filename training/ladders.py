"""The net of a wooden panel seen from afar: faint cracks along the grain, a few pixels apart, with rungs.

The simulator grows its cracks in steps of a pixel or more, which is too coarse for islands this small.
"""

import cv2
import numpy as np
from numpy.random import Generator

from crackrestore.imaging import brightness
from crackrestore.simulation.craquelure import Damage
from crackrestore.simulation.noise import blur, clouds, log_uniform

FINER = 2  # the net is drawn this many times as large, and then reduced
SHIFT = 3  # bits of a coordinate that lie below one pixel


def add_ladders(rng: Generator, paint: np.ndarray) -> Damage:
    """Crack a square float RGB picture."""
    cover = _draw(rng, len(paint), log_uniform(rng, 3, 8))
    flicker = log_uniform(rng, 0.15, 0.5) * clouds(rng, paint.shape, log_uniform(rng, 1.5, 4))
    drift = log_uniform(rng, 0.1, 0.5) * clouds(rng, paint.shape, 40)
    opacity = np.minimum(log_uniform(rng, 0.06, 0.28) * cover * np.exp(flicker + drift), 0.9)
    tint = (1 + rng.uniform(0, 0.3) * np.array([-0.5, 0, 1])).astype(np.float32)
    change = -paint * tint
    if rng.random() < 0.5:  # in the darks, the ground shows lighter than the paint
        change += np.float32(rng.uniform(0.1, 0.3)) * (blur(brightness(paint), 2) < 0.2)[..., None]
    return Damage((paint + opacity[..., None] * change).clip(0, 1), cover > 0.3, opacity)


def _draw(rng: Generator, side: int, spacing: float) -> np.ndarray:
    """Rails that wander, fade and break off, joined by short rungs. Gives their cover."""
    span, rung_gap = 1.5 * side, log_uniform(rng, 1.1, 3)
    count, knots = int(span / spacing), int(span / spacing)
    across = np.cumsum(rng.gamma(9, spacing / 9, count))[:, None] + np.zeros(knots)
    sway = cv2.GaussianBlur(rng.standard_normal((count, knots)), (9, 1), 1.5)
    across += spacing * (
        rng.uniform(0.15, 0.5) * sway + rng.uniform(0.02, 0.12) * rng.normal(size=sway.shape)
    )
    along = spacing * (np.arange(knots) + rng.uniform(-0.4, 0.4, sway.shape))
    angle = rng.integers(2) * np.pi / 2 + rng.normal(0, 0.04 if rng.random() < 0.8 else 0.5)
    points = (across + 1j * along - span / 2 * (1 + 1j)) * np.exp(1j * angle) + side / 2 * (1 + 1j)
    depth = 0.6 + cv2.GaussianBlur(rng.standard_normal(sway.shape), (9, 1), rng.uniform(0.7, 2)) / 2
    has_rung, slant = rng.random((count - 1, knots)) < 1 / rung_gap, rng.uniform(0.4, 0.9)
    starts = np.concatenate([points[:, :-1].ravel(), points[:-1][has_rung]])
    ends = np.concatenate([points[:, 1:].ravel(), points[1:][has_rung]])
    depths = np.concatenate([depth[:, 1:].ravel(), slant * rng.uniform(0.3, 1, has_rung.sum())])
    pairs = np.stack([starts, ends], 1) * (FINER << SHIFT)
    segments = np.stack([pairs.real, pairs.imag], 2).astype(np.int32)
    canvas, levels = np.zeros((FINER * side,) * 2, np.uint8), np.rint(6 * depths.clip(0, 1))
    for level in range(2, 7):
        cv2.polylines(canvas, list(segments[levels == level]), False, 42 * level, 1, cv2.LINE_AA, SHIFT)
    return cv2.resize(canvas.astype(np.float32) / 170, (side, side), interpolation=cv2.INTER_AREA)
