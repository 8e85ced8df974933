"""Small picture operations that the stages share. None depends on where a window was cut.

They call OpenCV, because scikit-image's dilation and Gaussian blur take ten times as long or more.
"""

from functools import reduce

import cv2
import numpy as np

LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601, which OpenCV uses too
IMPOSSIBLE_LOGIT = np.float32(-20)  # below every threshold, whatever is added to it


def brightness(paint: np.ndarray) -> np.ndarray:
    """The luma of float32 paint, as (rows, columns). A table of colours takes `colours @ LUMA`."""
    return cv2.cvtColor(paint, cv2.COLOR_RGB2GRAY) if paint.shape[2] == 3 else paint[..., 0]


def channel_mean(layers: np.ndarray) -> np.ndarray:
    """The mean over the last axis, where all channels count alike. Quicker than `mean`, and equal to it."""
    return reduce(np.add, np.moveaxis(layers, -1, 0)) / layers.shape[-1]


def to_rgb(paint: np.ndarray) -> np.ndarray:
    return paint if paint.shape[2] == 3 else cv2.cvtColor(paint, cv2.COLOR_GRAY2RGB)


def copy_where(target: np.ndarray, source: np.ndarray, mask: np.ndarray) -> None:
    """Copy the masked pixels, with all their channels. numpy takes five times as long over it."""
    if target.flags.c_contiguous and target.dtype.isnative:
        cv2.copyTo(source, mask.view(np.uint8), target)
    else:
        np.copyto(target, source, where=mask[..., None])


def downsample(picture: np.ndarray, factor: int) -> np.ndarray:
    if factor == 1:
        return picture
    small = cv2.resize(picture, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
    return small.reshape(*small.shape[:2], *picture.shape[2:])


def upsample(picture: np.ndarray, factor: int) -> np.ndarray:
    """Linear interpolation for floats; other values are repeated."""
    if factor == 1:
        return picture
    if picture.dtype != np.float32:
        return picture.repeat(factor, 0).repeat(factor, 1)
    large = cv2.resize(picture, None, fx=factor, fy=factor, interpolation=cv2.INTER_LINEAR)
    return large.reshape(*large.shape[:2], *picture.shape[2:])


def gaussian_blur(picture: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur cut off at two deviations, which keeps halos small."""
    side = 2 * int(np.ceil(2 * sigma)) + 1
    return cv2.GaussianBlur(picture, (side, side), sigma).reshape(picture.shape)


def local_mean(picture: np.ndarray) -> np.ndarray:
    """A cheap wide blur, with a deviation of 5 pixels and a halo of 14."""
    return upsample(gaussian_blur(downsample(picture, 4), 1.0), 4)


def disc(radius: int) -> np.ndarray:
    offsets = np.arange(-radius, radius + 1)
    return (np.hypot(offsets[:, None], offsets) < radius + 0.45).astype(np.uint8)


def dilate(picture: np.ndarray, radius: int) -> np.ndarray:
    """The largest value within `radius`; a mask is dilated."""
    if picture.dtype == bool:
        return cv2.dilate(picture.view(np.uint8), disc(radius)).view(bool)
    return cv2.dilate(picture, disc(radius))


def count_near(mask: np.ndarray, radius: int) -> np.ndarray:
    """How many pixels of a mask lie in the square around each pixel, up to 255."""
    side = 2 * radius + 1
    return cv2.boxFilter(mask.view(np.uint8), -1, (side, side), normalize=False)


def sigmoid(logit: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * logit)
