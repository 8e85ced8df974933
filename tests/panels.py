"""Small synthetic panels for the tests of detection and the pipeline."""

from functools import cache

import numpy as np

from crackrestore import simulation
from crackrestore.simulation import strokes


@cache
def panel(name="scene", size=256, seed=1):
    sample = simulation.sample(name, size=size, seed=seed)
    for part in sample:
        part.setflags(write=False)
    return sample


def plain(shape=(192, 192), colour=(200, 180, 150), seed=0):
    grain = np.random.default_rng(seed).normal(0, 2, (*shape, 1))
    return (grain + colour).clip(0, 255).astype(np.uint8)


def line_cover(shape, start, end, width):
    """The share of each pixel that a straight line covers; its ends are (row, column)."""
    path = np.linspace(complex(*start[::-1]), complex(*end[::-1]), 40)
    return strokes.draw(strokes.line(path, width), shape).cover


def psnr(image, clean, where=...):
    return 10 * np.log10(255**2 / np.mean((image.astype(float) - clean)[where] ** 2))


def gain(image, sample):
    return psnr(image, sample.clean) - psnr(sample.damaged, sample.clean)
