"""Extrapolate the paint's own spectrum into a hole, which continues stripes, folds and repeating patterns.

This is kriging with a covariance that is estimated on the spot: the hole takes the values that are most
likely under the power spectrum of the window around it. Spectrum and fill are estimated in turn.
"""

from itertools import product

import cv2
import numpy as np
import scipy

_SIDE, _CORE = 64, 32  # pixels: a window, and the most of its middle that is filled from it
_SIGMA = 14  # pixels; of the window's taper
_SMOOTHING = 0.55  # frequency bins; less trusts chance peaks, and more loses the direction of a line
_FLOOR = 1e-5  # of the strongest power, which keeps the equations well conditioned
_ROUNDS, _STEPS = 3, 8  # estimates of the spectrum, and conjugate gradient steps under each
_PROFILE = np.exp(-((np.arange(_SIDE) - (_SIDE - 1) / 2) ** 2) / (2 * _SIGMA**2))
_PROFILE *= np.minimum(3 * np.hanning(_SIDE + 2)[1:-1], 1)
_TAPER = np.outer(_PROFILE, _PROFILE).astype(np.float32)
_FADE = _TAPER**4  # between overlapping windows


def extrapolate_spectrum(paint: np.ndarray, holes: np.ndarray) -> None:
    """Improve the estimate that `paint` holds in its `holes`, in place."""
    half = _SIDE // 2
    layers = np.pad(paint.transpose(2, 0, 1), ((0, 0), (half, half), (half, half)), mode="symmetric")
    unknown = np.pad(holes, half, mode="symmetric")
    total, weight = np.zeros_like(layers), np.zeros(unknown.shape, np.float32)
    left, top, width, height = cv2.boundingRect(holes.view(np.uint8))
    for rows, columns in product(_cores(top, height), _cores(left, width)):
        if holes[rows, columns].any():
            y, x = (rows.start + rows.stop) // 2, (columns.start + columns.stop) // 2
            window = np.s_[y : y + _SIDE, x : x + _SIDE]
            total[:, *window] += _FADE * _extrapolate(layers[:, *window], unknown[window])
            weight[window] += _FADE
    picture = np.s_[half:-half, half:-half]
    paint[holes] = (total[:, *picture][:, holes] / weight[picture][holes]).T


def _cores(start: int, length: int) -> list[slice]:
    cuts = np.linspace(start, start + length, -(-length // _CORE) + 1).round().astype(int).tolist()
    return list(map(slice, cuts, cuts[1:]))


def _extrapolate(layers: np.ndarray, holes: np.ndarray) -> np.ndarray:
    mean = (layers * _TAPER).sum(axis=(1, 2), keepdims=True) / _TAPER.sum()
    signal = (layers - mean) * _TAPER
    for _ in range(_ROUNDS):
        power = scipy.fft.fftshift(np.square(np.abs(scipy.fft.fft2(signal))).sum(axis=0))
        power = scipy.fft.ifftshift(cv2.GaussianBlur(power, (0, 0), _SMOOTHING))[:, : _SIDE // 2 + 1]
        _descend(signal, holes, power / (power.max() + np.float32(1e-20)) + np.float32(_FLOOR))
    low, high = layers.min(axis=(1, 2), keepdims=True), layers.max(axis=(1, 2), keepdims=True)
    return np.clip(signal / _TAPER + mean, low, high)


def _descend(signal: np.ndarray, holes: np.ndarray, power: np.ndarray) -> None:
    """Lower the signal's energy, with each frequency weighed against its `power`, by changing the holes.

    SciPy's `cg` would spend as long on its operators as on the transforms.
    """

    def apply(gains: np.ndarray, values: np.ndarray) -> np.ndarray:
        return scipy.fft.irfft2(scipy.fft.rfft2(values) * gains) * holes

    precision, conditioner = 1 / power, np.sqrt(power)
    residual, direction, before = -apply(precision, signal), np.zeros_like(signal), np.inf
    for _ in range(_STEPS):
        conditioned = apply(conditioner, residual)
        if (now := float(np.vdot(residual, conditioned))) < 1e-12:
            return
        direction = conditioned + (now / before) * direction
        response = apply(precision, direction)
        step = now / float(np.vdot(direction, response))
        signal += step * direction
        residual -= step * response
        before = now
