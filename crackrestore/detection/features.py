"""What the network sees. Training and inference share this one definition.

Fine detail is divided by the local contrast, so a faint hairline on dark paint and a black crack on white
reach the network at the same strength; its predicted signal is multiplied by the same contrast.
"""

from typing import NamedTuple

import cv2
import numpy as np

CONTEXT_STEP = 4
CONTRAST_FLOOR = 0.004


class Features(NamedTuple):
    detail: np.ndarray  # (rows, columns, 3): high-pass colour, in units of `contrast`
    context: np.ndarray  # (rows / 4, columns / 4, 7): colour, coarser detail and log contrast
    contrast: np.ndarray  # (rows, columns)


def features(rgb: np.ndarray) -> Features:
    """Features of a float32 RGB picture whose sides are multiples of 8. They reach 20 pixels."""
    coarse = _reduced(rgb)
    colour = cv2.GaussianBlur(coarse, (3, 3), 0)
    detail = cv2.subtract(rgb, _enlarged(colour))
    energy = _reduced(np.abs(cv2.cvtColor(detail, cv2.COLOR_RGB2GRAY)))
    level = 2 * cv2.GaussianBlur(energy, (5, 5), 1.5) + np.float32(CONTRAST_FLOOR)
    contrast = _enlarged(level)
    band = (colour - cv2.GaussianBlur(colour, (5, 5), 1.5)) / level[..., None]
    context = np.dstack([3 * colour - 1.2, band, np.log(level) + 3.3])
    return Features(cv2.divide(detail, cv2.merge([contrast] * 3), detail), context, contrast)


def _reduced(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=1 / CONTEXT_STEP, fy=1 / CONTEXT_STEP, interpolation=cv2.INTER_AREA)


def _enlarged(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=CONTEXT_STEP, fy=CONTEXT_STEP, interpolation=cv2.INTER_LINEAR)
