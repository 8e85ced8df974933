"""What the notebooks share: reading the sample panels, showing pictures, and scoring them."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import crackrestore


def sample(name):
    """The middle of a picture in sample_panels/, such as "scene", "scene.clean" or "scene.mask"."""
    with crackrestore.open_panel(
        Path(__file__).resolve().parents[1] / "sample_panels" / f"{name}.png"
    ) as panel:
        return panel[128:384, 128:384]


def show(pictures, across=3):
    rows = -(-len(pictures) // across)
    figure, grid = plt.subplots(rows, across, figsize=(12, 12 * rows / across), layout="constrained")
    for axes in figure.axes:
        axes.set_axis_off()
    for axes, (title, picture) in zip(grid.flat, pictures.items(), strict=False):
        axes.imshow(picture, cmap="gray", interpolation="nearest")
        axes.set_title(title)
    plt.show()


def psnr(picture, clean, where=...):
    """Closeness to the undamaged 8-bit picture in decibels: higher is closer."""
    return 10 * np.log10(255**2 / np.mean((picture.astype(float) - clean)[where] ** 2))
