"""The conservator's choices for single losses. All of it runs in a worker thread."""

from itertools import pairwise
from typing import Any

import numpy as np
from skimage.measure import approximate_polygon

import crackrestore
from crackrestore import CrackRestoreError, Recipe
from napari_crackrestore.model.painting import Painting

GUIDE_TOLERANCE = 1.0  # pixels by which a stored guide may leave the drawn one, to smooth a tremor
MAX_GUIDE_SPAN = 2048  # pixels; the losses under a guide are found in one piece

Pixel = tuple[int, int]


def steerings_of_loss(painting: Painting, recipe: Recipe, at: Pixel) -> list[Any]:
    """Those of the loss that holds a pixel, oldest first."""
    loss = crackrestore.compare_fills(painting.pixels, at, [], recipe=recipe)
    places = ((each, np.subtract(each.at, loss.box[:2])) for each in recipe.steering)
    return [
        each
        for each, place in places
        if (place >= 0).all() and (place < loss.box.shape).all() and loss.mask[tuple(place)]
    ]


def reset_loss(painting: Painting, recipe: Recipe, at: Pixel) -> Recipe:
    for each in steerings_of_loss(painting, recipe, at):
        recipe = recipe.unsteered(each.at)
    return recipe


def add_guide(painting: Painting, recipe: Recipe, points: list[np.ndarray]) -> Recipe:
    """To the loss that the line crosses, whose other choices are kept."""
    guide = approximate_polygon(np.array(points) - 0.5, GUIDE_TOLERANCE)
    at = _pixel_in_a_loss(painting, recipe, guide)
    own = steerings_of_loss(painting, recipe, at)
    choices = own[-1].model_dump() if own else {"at": at, "guides": ()}
    return recipe.steered(**choices | {"guides": [*choices["guides"], guide]})


def _pixel_in_a_loss(painting: Painting, recipe: Recipe, guide: np.ndarray) -> Pixel:
    """The middle one of the lost pixels under the line."""
    box = painting.bounding_box([*guide, *(guide + 1)])
    if box.area and max(box.shape) <= MAX_GUIDE_SPAN:
        lost = crackrestore.Detail(painting.pixels, box).losses(painting.calibrate(recipe)).mask
        lost = lost | recipe.edits.read("loss", box) if recipe.edits else lost
        runs = [np.linspace(start, end, int(np.abs(end - start).max()) + 2) for start, end in pairwise(guide)]
        pixels = np.clip(
            np.rint(np.concatenate(runs or [guide])).astype(int) - box[:2], 0, np.subtract(box.shape, 1)
        )
        if len(inside := pixels[lost[tuple(pixels.T)]] + box[:2]):
            row, column = inside[len(inside) // 2].tolist()
            return row, column
    raise CrackRestoreError(
        f"Draw a guide across one loss, from paint to paint, and no longer than {MAX_GUIDE_SPAN} px."
    )
