"""The doubtful changes that are known so far, and which of them are still to be answered."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import crackrestore
from crackrestore import Box, Doubt, Recipe
from napari_crackrestore.model.corrections import reach_at
from napari_crackrestore.model.painting import Painting
from napari_crackrestore.model.tile_cache import MAX_TILE_SIDE
from napari_crackrestore.model.tracing import Line, trace_line
from napari_crackrestore.progress import Progress

SHARED_AREA = 0.5  # a place that shares this much with one that was just shown is the same place
MAX_DOUBTS = 300  # more than anyone will step through; weaker ones are dropped
LINE_SIGMA = 3.0  # pixels over which doubt is summed, so that a line outweighs a speck


class Case(NamedTuple):
    """A doubt as it is put to the conservator. `line` is None if nothing is changed there any more."""

    doubt: Doubt
    before: np.ndarray  # sRGB
    after: np.ndarray
    line: Line | None


class DoubtList:
    """The answers are marks in the recipe, so undoing one opens its doubt again.

    Doubts outlive a change of marks, which is local, but no other change to the recipe.
    """

    def __init__(self) -> None:
        self.is_complete = False  # the whole panel has been searched
        self._basis: Recipe | None = None
        self._spared: dict[Doubt, int] = {}  # how much of each place had been given back when it was found

    def follow(self, recipe: Recipe) -> bool:
        """Whether the list starts anew."""
        if is_new := self._basis != _basis(recipe):
            self._basis, self._spared, self.is_complete = _basis(recipe), {}, False
        return is_new

    def add(self, box: Box, doubts: Iterable[Doubt], recipe: Recipe) -> bool:
        """Take these in place of what was known in a box. False if their recipe is out of date."""
        if _basis(recipe) != self._basis:
            return False
        kept = {
            old: count
            for old, count in self._spared.items()
            if not _is_mostly_in(old.box, box) or self._is_answered(old, recipe)
        }
        ranked = sorted([*kept, *doubts], key=lambda doubt: -doubt.score)[:MAX_DOUBTS]
        self._spared = {
            doubt: kept[doubt] if doubt in kept else _count(recipe, doubt.box, "erase", "protect")
            for doubt in ranked
        }
        return True

    def unanswered(self, recipe: Recipe, passed: Iterable[Box] = ()) -> list[Doubt]:
        """The most doubtful first, without the places that were `passed`."""
        passed = list(passed)
        ahead = (doubt for doubt in self._spared if not any(_is_mostly_in(doubt.box, box) for box in passed))
        return [doubt for doubt in ahead if not self._is_answered(doubt, recipe)]

    def _is_answered(self, doubt: Doubt, recipe: Recipe) -> bool:
        return (
            bool(_count(recipe, doubt.box, "crack"))
            or _count(recipe, doubt.box, "erase", "protect") > self._spared[doubt]
        )


def search_panel(painting: Painting, recipe: Recipe, progress: Progress) -> list[Doubt]:
    """The recipe is calibrated."""
    boxes = list((recipe.settings.roi or painting.whole).overlap(painting.whole).cells(MAX_TILE_SIDE))
    doubts = list[Doubt]()
    for done, box in enumerate(boxes):
        progress(done, len(boxes))
        doubts += crackrestore.Detail(painting.pixels, box).restore(recipe).doubts
    return doubts


def prepare_case(painting: Painting, doubt: Doubt, recipe: Recipe) -> Case:
    """Restore the place, and follow the line in it that is changed the most and with the least confidence."""
    result = crackrestore.Detail(painting.pixels, doubt.box).restore(painting.calibrate(recipe))
    before, after = painting.to_srgb(painting.pixels[doubt.box.slices]), painting.to_srgb(result.image)
    weights = np.abs(before.astype(float) - after).max(2) * (1 - result.confidence)
    weights *= ndimage.gaussian_filter(weights, LINE_SIGMA, mode="constant")
    if not weights.any():
        return Case(doubt, before, after, None)
    pixel = np.array(np.unravel_index(weights.argmax(), weights.shape))
    line = trace_line(
        painting.read_srgb, painting.whole, pixel + doubt.box[:2] + 0.5, reach_at(result.mask, pixel)
    )
    return Case(doubt, before, after, line)


def _basis(recipe: Recipe) -> Recipe:
    return replace(recipe, calibration=None, edits=None)


def _is_mostly_in(place: Box, box: Box) -> bool:
    return place.overlap(box).area > SHARED_AREA * place.area


def _count(recipe: Recipe, box: Box, *layers: str) -> int:
    return sum(int(recipe.edits.read(layer, box).sum()) for layer in layers) if recipe.edits else 0
