"""Detects and lifts in one window of a panel, and keeps the window's results for reuse."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from crackrestore.detection import confidence, decision
from crackrestore.detection.detectors import DETECTORS
from crackrestore.detection.network.octaves import Finder, Look, find_afresh
from crackrestore.detection.network.parts import GRID
from crackrestore.detection.responses import DetectorResponses
from crackrestore.detection.scores import Scores
from crackrestore.detection.teaching.cracks import apply_teaching, obey_strokes
from crackrestore.geometry import Box, Raster
from crackrestore.imaging import upsample
from crackrestore.ink import preservation
from crackrestore.pipeline.companions import score_with_companions
from crackrestore.pipeline.halo import panel_on_grid, segment_grid, window_with_halo
from crackrestore.pipeline.lookup import (
    calibration_of,
    crack_width,
    has_overrides,
    ink_calibration,
    network_looks,
    read_edits,
    uses_classical,
)
from crackrestore.pipeline.loss_map import LossFinder
from crackrestore.pipeline.reading import read_octave, read_window
from crackrestore.recipe import Recipe
from crackrestore.removal.lift import Lift, lift
from crackrestore.results import Cracks, maps_of

SAMPLE_HALO = 32  # pixels of an octave, beyond which the network sees little
SMALLEST = 16  # in a narrower picture, nothing can be told to be a crack


def read_responses(
    panel: Raster, recipe: Recipe, window: Box, *, exact: bool = True, find: Finder = find_afresh
) -> DetectorResponses:
    """`window` starts on the panel. Where it runs over the far edges, the paint is mirrored.

    The network reads its own halo. For a sample, which need not be `exact`, it makes do with a narrow one.
    """
    calibration = calibration_of(recipe)

    def read(look: Look, box: Box) -> tuple[np.ndarray, Box]:
        grid = GRID * look.factor
        limit = panel_on_grid(panel, recipe)
        limit = limit if exact else limit.overlap(window.grown(SAMPLE_HALO * look.factor))
        around = Box(*(side * look.factor for side in box)).overlap(limit.snapped(grid))
        paint = read_octave(panel, around, look.factor, calibration, look.sieved)
        return paint, Box(*(side // look.factor for side in around))

    paint, looks = partial(read_window, panel, window, calibration), network_looks(recipe)
    return DetectorResponses(
        paint, window, calibration, crack_width(recipe), recipe.settings.model, looks, read, find
    )


@dataclass
class _Cache:
    """One value, and what it was computed from."""

    key: Any = None
    value: Any = None

    def get(self, key: Any, make: Any) -> Any:
        if self.key != key:
            self.key = self.value = None
            self.value, self.key = make(), key
        return self.value


class WindowProcessor:
    """Detects and lifts on one panel. Not thread-safe: each tile has its own.

    One that is used `once` frees the detectors' maps as soon as it has lifted, to make room for the fill.
    """

    def __init__(
        self, panel: Raster, *, any_detector: bool = False, once: bool = False, find: Finder = find_afresh
    ) -> None:
        self._once, self._find = once, find
        self.panel, self.window, self._any_detector = panel, Box(0, 0, 0, 0), any_detector
        self._responses, self._scores = _Cache(), _Cache()
        self.losses = LossFinder(panel)

    def responses(self, recipe: Recipe, box: Box) -> DetectorResponses:
        """The responses for `self.window`, which is moved only if it does not serve `box`."""
        window = window_with_halo(recipe, box, any_detector=self._any_detector)
        window = window.overlap(panel_on_grid(self.panel, recipe))
        grid = segment_grid(recipe) if uses_classical(recipe) or recipe.edits else GRID
        resized = self._responses.value is not None and self._responses.value.crack_width != crack_width(
            recipe
        )
        if resized or window.overlap(self.window) != window or self.window.snapped(grid) != self.window:
            self.window = window
        key = (
            self.window,
            crack_width(recipe),
            recipe.settings.model,
            recipe.calibration,
            network_looks(recipe),
        )
        return self._responses.get(
            key, lambda: read_responses(self.panel, recipe, self.window, find=self._find)
        )

    def scores(self, recipe: Recipe, box: Box) -> Scores:
        responses, settings = self.responses(recipe, box), recipe.settings

        def make() -> Scores:
            own = score_with_companions(responses, recipe)
            return own if recipe.teaching is None else apply_teaching(responses, own, recipe.teaching)

        return self._scores.get(
            (
                self._responses.key,
                settings.detector,
                settings.cleanup,
                dict(recipe.clusters),
                recipe.teaching,
                dict(recipe.companions),
            ),
            make,
        )

    def cracks(self, recipe: Recipe, box: Box) -> Cracks:
        """The cracks of `self.window`, with the conservator's additions and erasures."""
        scores = self.scores(recipe, box)
        if recipe.teaching is not None and recipe.teaching.kind == "correction":
            strokes = (read_edits(recipe, layer, self.window) for layer in ("crack", "paint"))
            scores = obey_strokes(self.responses(recipe, box), scores, *strokes)
        found = decision.decide(scores, recipe.settings, DETECTORS[recipe.settings.detector].margin)
        if min(self.panel.shape[:2]) < SMALLEST:
            found = remove_pixels(found, np.ones(self.window.shape, bool))
        if not recipe.edits:
            return found
        added = read_edits(recipe, "add", self.window)
        if added.any():
            responses = self.responses(recipe, box)
            lighter, new = upsample(responses.enhanced, responses.reduction) > 0, added & ~found.mask
            sure = np.where(added, np.float32(1), found.confidence)
            found = Cracks(found.dark | (new & ~lighter), found.bright | (new & lighter), found.border, sure)
        return remove_pixels(found, read_edits(recipe, "erase", self.window))

    def lift(self, recipe: Recipe, box: Box) -> Lift:
        """The lift of `self.window`, which is exact inside `box`."""
        cracks = self.cracks(recipe, box)
        added = read_edits(recipe, "add", self.window) if has_overrides(recipe) else None
        result = lift(self.responses(recipe, box), cracks, added, recipe.settings)
        if self._once:
            self._responses, self._scores = _Cache(), _Cache()
        colours = ink_calibration(recipe)
        return result if colours is None else preservation.preserve_strokes(result, colours, recipe.settings)

    def confidence(self, recipe: Recipe, probability: np.ndarray, box: Box) -> np.ndarray:
        """What a result states for `box`, from the detector's own probabilities over `self.window`."""
        around = box.grown(confidence.HALO).overlap(self.window)
        platt = DETECTORS[recipe.settings.detector].platt
        return confidence.state_confidence(probability[around.within(self.window)], platt)[box.within(around)]


def remove_pixels(cracks: Cracks, mask: np.ndarray) -> Cracks:
    return replace(cracks, **{name: values * ~mask for name, values in maps_of(cracks).items()})


def crop(cracks: Cracks, part: tuple[slice, slice]) -> Cracks:
    return replace(cracks, **{name: values[part] for name, values in maps_of(cracks).items()})
