"""Local contrast enhancement, so that one threshold serves shadows, highlights and busy passages alike."""

from collections.abc import Sequence

import cv2
import numpy as np

from crackrestore.detection.imaging import grey_of, neighbourhood, smoothed

FLOOR = 0.005  # a level or so of 255: differences below it are never magnified


def estimate_noise(windows: Sequence[np.ndarray]) -> float:
    """The deviation of the noise, from the median size of the finest diagonal detail (Donoho's estimator)."""
    checker = np.array([[1, -1], [-1, 1]], np.float32) / 2
    details = [np.abs(cv2.filter2D(grey_of(window), -1, checker))[1::2, 1::2].ravel() for window in windows]
    return float(np.median(np.concatenate(details)) / 0.6745)


def roughness(grey: np.ndarray, noise: float) -> np.ndarray:
    """The size of the paint's own fine detail around each pixel.

    Square roots are averaged, so that a strong crack in a smooth passage hardly raises it.
    """
    detail = np.sqrt(np.abs(grey - smoothed(grey, 1.5)))
    return 1.5 * neighbourhood(detail) ** 2 + np.float32(FLOOR + 0.3 * noise)


def enhanced(grey: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Brightness relative to the surrounding paint, in units of its `roughness`."""
    return (grey - neighbourhood(grey)) / scale
