"""The recipes that people use today, from OpenCV and scikit-image, to measure against.

Both look for dark lines on light paint and light lines on dark paint, threshold with hysteresis, drop
objects of 30 px or less, and fill. They take 8-bit RGB and return (restored, mask).
"""

import cv2
import numpy as np
from skimage import filters, restoration

SMALLEST = 31


def _clean_mask(response, low, high):
    count, labels, stats, _ = cv2.connectedComponentsWithStats((response > low).astype(np.uint8))
    keep = np.zeros(count, bool)
    keep[labels[response > high]] = True
    keep &= stats[:, cv2.CC_STAT_AREA] >= SMALLEST
    return keep[labels]


def _is_light(grey):
    return cv2.GaussianBlur(grey, (0, 0), 6) > 80


def telea(image, mask):
    return cv2.inpaint(image, mask.astype(np.uint8), 3, cv2.INPAINT_TELEA)


def biharmonic(image, mask):
    filled = restoration.inpaint_biharmonic(image, mask, channel_axis=-1)
    return np.where(mask[..., None], np.rint(filled * 255), image).astype(np.uint8)


def opencv_recipe(image):
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
    dark, bright = (cv2.morphologyEx(grey, hat, disc) for hat in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT))
    mask = _clean_mask(np.where(_is_light(grey), dark, bright), 12, 30)
    return telea(image, mask), mask


def skimage_recipe(image):
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    dark, bright = (filters.sato(grey / 255, sigmas=[1], black_ridges=black) for black in (True, False))
    mask = _clean_mask(np.where(_is_light(grey), dark, bright), 0.02, 0.045)
    return biharmonic(image, mask), mask
