"""What the network sees. Training and inference share this one definition.

Fine detail is divided by the local contrast, so a faint hairline on dark paint and a black crack on white
reach the network at the same strength; its predicted signal is multiplied by the same contrast.
"""

from typing import NamedTuple

import cv2
import numpy as np

CONTEXT_STEP = 4
CONTRAST_FLOOR = 0.004


# Lightness and two opponent colours. Colour is magnified: many cracks differ from the paint in hue alone.
TO_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -1, 0], [0.5, 0.5, -1]], np.float32)
TO_RGB = np.linalg.inv(TO_OPPONENT).astype(np.float32)
_ENERGY = np.array([[0.9, 0.15, 0.15]], np.float32)


class Features(NamedTuple):
    detail: np.ndarray  # (rows, columns, 3): high-pass opponent colour, in units of `contrast`
    context: np.ndarray  # (rows / 4, columns / 4, 9): colour, coarser detail, log contrast and crack width
    contrast: np.ndarray  # (rows, columns)


def features(rgb: np.ndarray, crack_width: float | None) -> Features:
    """Features of a float32 RGB picture whose sides are multiples of 8. They reach 20 pixels.

    Told how wide the common cracks are, the network is slower to take a line of another width for one.
    """
    picture = cv2.transform(rgb, TO_OPPONENT)
    colour = cv2.GaussianBlur(_reduced(picture), (3, 3), 0)
    detail = cv2.subtract(picture, _enlarged(colour), picture)
    energy = cv2.transform(_reduced(np.abs(detail)), _ENERGY)
    level = 2 * cv2.GaussianBlur(energy, (5, 5), 1.5) + np.float32(CONTRAST_FLOOR)
    contrast = _enlarged(level)
    band = (colour - cv2.GaussianBlur(colour, (5, 5), 1.5)) / level[..., None]
    hint = (0, 0) if crack_width is None else (1, 1.5 * np.log(np.clip(crack_width, 0.8, 12) / 1.5))
    hints = np.full((*level.shape, 2), hint, np.float32)
    context = np.dstack([3 * colour - np.array([1.2, 0, 0], np.float32), band, np.log(level) + 3.3, hints])
    return Features(cv2.divide(detail, cv2.merge([contrast] * 3), detail), context, contrast)


def _reduced(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=1 / CONTEXT_STEP, fy=1 / CONTEXT_STEP, interpolation=cv2.INTER_AREA)


def _enlarged(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=CONTEXT_STEP, fy=CONTEXT_STEP, interpolation=cv2.INTER_LINEAR)
