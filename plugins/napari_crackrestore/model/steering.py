"""The conservator's choices for single losses. All of it runs in a worker thread."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from skimage.measure import approximate_polygon, find_contours

import crackrestore
from crackrestore import Box, CrackRestoreError, Recipe
from napari_crackrestore.model.painting import Painting

GUIDE_TOLERANCE = 1.0  # pixels by which a stored guide may leave the drawn one, to smooth a tremor
OUTLINE_TOLERANCE = 0.5  # pixels; it spares the canvas a line for every step of a loss's edge
MAX_GUIDE_SPAN = 2048  # pixels; the losses under a guide are found in one piece

Pixel = tuple[int, int]


class Loss(NamedTuple):
    at: Pixel
    outlines: list[np.ndarray]  # of (row, column), where the first pixel runs from 0 to 1
    steerings: list[Any]  # oldest first

    @property
    def guides(self) -> list[Any]:
        return list(self.steerings[-1].guides) if self.steerings else []

    def steer(self, recipe: Recipe, **changes: Any) -> Recipe:
        """With these arguments of `Recipe.steered`, and the others as the loss has them."""
        choices: dict[str, Any] = dict(self.steerings[-1]) if self.steerings else {"at": self.at}
        return recipe.steered(**choices | changes)


def find_loss(painting: Painting, recipe: Recipe, at: Pixel) -> Loss:
    """The one that holds a pixel."""
    found = crackrestore.compare_fills(painting.pixels, at, [], recipe=recipe)
    places = ((each, np.subtract(each.at, found.box[:2])) for each in recipe.steering)
    own = [
        each
        for each, place in places
        if (place >= 0).all() and (place < found.box.shape).all() and found.mask[tuple(place)]
    ]
    edges = find_contours(np.pad(found.mask, 1), 0.5)
    return Loss(
        at, [approximate_polygon(edge, OUTLINE_TOLERANCE) + found.box[:2] - 0.5 for edge in edges], own
    )


def methods_for(painting: Painting, recipe: Recipe, loss: Loss) -> list[str]:
    """Not every method can keep to a source."""
    recipe = painting.calibrate(recipe)
    return [
        method
        for method in crackrestore.choices("loss_method")
        if _is_allowed(painting, loss.steer(recipe, method=method, options={}))
    ]


def reset_loss(painting: Painting, recipe: Recipe, at: Pixel) -> Recipe:
    for each in find_loss(painting, recipe, at).steerings:
        recipe = recipe.unsteered(each.at)
    return recipe


def add_guide(painting: Painting, recipe: Recipe, points: list[np.ndarray]) -> Recipe:
    """To the loss that the line crosses, whose other choices are kept."""
    guide = approximate_polygon(np.array(points) - 0.5, GUIDE_TOLERANCE)
    loss = find_loss(painting, recipe, _pixel_in_a_loss(painting, recipe, guide))
    return loss.steer(recipe, guides=[*loss.guides, guide])


def set_source(painting: Painting, recipe: Recipe, at: Pixel, source: Box) -> Recipe:
    """The loss keeps its other choices, except for a method that cannot keep to a source."""
    recipe = painting.calibrate(recipe)
    loss = find_loss(painting, recipe, at)
    steered = loss.steer(recipe, source=source)
    if not _is_allowed(painting, steered):
        steered = loss.steer(recipe, source=source, method=None, options={})
    # A source without sound paint is refused only by the fill, and would then stop the preview and the run.
    crackrestore.Detail(painting.pixels, Box(*at, at[0] + 1, at[1] + 1)).restore(steered)
    return steered


def _is_allowed(painting: Painting, recipe: Recipe) -> bool:
    try:
        painting.calibrate(recipe)
    except CrackRestoreError:
        return False
    return True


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
