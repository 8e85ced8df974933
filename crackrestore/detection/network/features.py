"""What the network sees. Training and inference share this one definition.

Fine detail is divided by the local contrast, so a faint hairline on dark paint and a black crack on white
reach the network at the same strength; its predicted signal is multiplied by the same contrast. One
more plane keeps the true strength, so that a line can be compared with the panel's cracks.
"""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

CONTEXT_STEP = 4
HALO = 20  # of a box on multiples of `CONTEXT_STEP`
CONTRAST_FLOOR = 0.004  # one level of 255: below it, detail is rounding noise
# A common crack is about one unit deep. The softening keeps black ink on white paper within three.
STRENGTH_UNIT, STRENGTH_SOFTENING = 0.06, 0.3
FAINTEST = 0.15  # in that unit: the strength taken for a panel without cracks

# Lightness and two opponent colours. Colour is magnified: many cracks differ from the paint in hue alone.
TO_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -1, 0], [0.5, 0.5, -1]], np.float32)
_ENERGY = (0.9, 0.15, 0.15)


class Features(NamedTuple):
    detail: np.ndarray  # (4, rows, columns): high-pass opponent colour over `contrast`; high-pass lightness
    context: np.ndarray  # (7, rows / 4, columns / 4): colour, coarser detail and log contrast
    contrast: np.ndarray  # (rows, columns)
    level: np.ndarray  # the contrast at the size of the context


def features(rgb: np.ndarray) -> Features:
    """Features of a float32 RGB picture whose sides are multiples of 8."""
    planes = np.empty((4, *rgb.shape[:2]), np.float32)
    detail = planes[:3]
    _to_opponent(rgb, planes)
    colour = np.array([cv2.GaussianBlur(_downsample(plane), (3, 3), 0) for plane in detail])
    for plane, low in zip(detail, colour, strict=True):
        plane -= to_full_size(low)
    sizes = np.abs(detail)
    energy = sum(weight * _downsample(size) for weight, size in zip(_ENERGY, sizes, strict=True))
    level = 2 * cv2.GaussianBlur(energy, (5, 5), 1.5) + np.float32(CONTRAST_FLOOR)
    contrast = to_full_size(level)
    np.divide(detail[0], STRENGTH_UNIT + STRENGTH_SOFTENING * sizes[0], out=planes[3])
    detail /= contrast
    band = [(low - cv2.GaussianBlur(low, (5, 5), 1.5)) / level for low in colour]
    # The factors and offsets bring each plane to about zero mean and unit deviation.
    context = np.array([3 * colour[0] - 1.2, *(3 * colour[1:]), *band, np.log(level) + 3.3])
    return Features(planes, context, contrast, level)


def line_strength(seen: Features) -> np.ndarray:
    """The logarithm of the strongest detail in each cell of the context."""
    square = np.ones((CONTEXT_STEP, CONTEXT_STEP), np.uint8)
    strongest = cv2.dilate(np.abs(seen.detail[3]), square, anchor=(0, 0))[::CONTEXT_STEP, ::CONTEXT_STEP]
    return np.log(strongest + np.float32(FAINTEST))


def to_signal(
    offsets: Iterable[np.ndarray], gate: np.ndarray, detail: Iterable[np.ndarray], contrast: np.ndarray
) -> np.ndarray:
    """The network gives the signal in opponent colours, as a share of the pixel's detail plus an offset."""
    light, red, yellow = (
        (gate * own + offset) * contrast for own, offset in zip(detail, offsets, strict=True)
    )
    yellow *= np.float32(1 / 3)
    red *= np.float32(0.5)
    warm = light + yellow
    return cv2.merge([warm + red, warm - red, light - 2 * yellow])


def _to_opponent(rgb: np.ndarray, planes: np.ndarray) -> None:
    """`TO_OPPONENT`, written out so that a pixel is rounded alike wherever it lies in a window."""
    red, green, blue = cv2.split(rgb)
    np.subtract(red, green, out=planes[1])
    red += green
    np.multiply(red + blue, np.float32(1 / 3), out=planes[0])
    np.subtract(red * np.float32(0.5), blue, out=planes[2])


def _downsample(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=1 / CONTEXT_STEP, fy=1 / CONTEXT_STEP, interpolation=cv2.INTER_AREA)


def to_full_size(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=CONTEXT_STEP, fy=CONTEXT_STEP, interpolation=cv2.INTER_LINEAR)
