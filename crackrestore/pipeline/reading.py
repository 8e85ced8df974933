"""Reads the paint of a window, at full size or at a coarser octave. Beyond the far edges it is mirrored."""

import cv2
import numpy as np

from crackrestore.detection.tone import apply_tone
from crackrestore.geometry import Box, Raster
from crackrestore.imaging import downsample
from crackrestore.pipeline.paint import read_paint
from crackrestore.recipe import Calibration
from crackrestore.recipe.parameters import Tone

STRIP = 256  # rows that are held at full size while an octave is read


def read_window(panel: Raster, window: Box, calibration: Calibration) -> np.ndarray:
    """`window` starts on the panel."""
    return mirror_to(read_paint(panel, window.overlap(Box.of(panel.shape)), calibration), window.shape)


def read_octave(
    panel: Raster, window: Box, factor: int, calibration: Calibration, sieved: bool = False
) -> np.ndarray:
    """The toned paint of `window`, `factor` times smaller. A grey picture comes as one channel.

    If it is `sieved`, a median at twice the size first takes out the hairlines.
    """
    inside, tone = window.overlap(Box.of(panel.shape)), calibration.tone or Tone()
    first, paint = factor // 2 if sieved else factor, np.empty(0, np.float32)
    for top in range(inside.top, inside.bottom, STRIP):
        strip = Box(top, inside.left, top + STRIP, inside.right).overlap(inside)
        toned = apply_tone(read_paint(panel, strip, calibration), tone)[..., : 1 if tone.grey else 3]
        spare = [(0, -length % factor) for length in strip.shape]
        small = downsample(np.pad(toned, [*spare, (0, 0)], "edge") if np.any(spare) else toned, first)
        if top == inside.top:
            paint = np.empty((inside.snapped(factor).shape[0] // first, *small.shape[1:]), np.float32)
        paint[(top - inside.top) // first :][: len(small)] = small
    if sieved:
        paint = downsample(cv2.medianBlur(paint, 3).reshape(paint.shape), factor // first)
    return mirror_to(paint, (window.shape[0] // factor, window.shape[1] // factor))


def mirror_to(picture: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if picture.shape[:2] == shape:
        return picture
    spare = [(0, wanted - length) for wanted, length in zip(shape, picture.shape, strict=False)]
    return np.pad(picture, spare + [(0, 0)] * (picture.ndim - 2), "symmetric")
