"""Reads windows with the halo that a recipe's stages need, and keeps the last one's results for reuse."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from crackrestore.detection import decision, learned
from crackrestore.detection.evidence import SEGMENT_REACH, WIDEST, Evidence, reduction
from crackrestore.detection.imaging import enlarged
from crackrestore.detection.scores import BREADTH_REACH, Scores, scores
from crackrestore.detection.segments import CELL
from crackrestore.detection.teaching import corrected
from crackrestore.geometry import Box, Raster
from crackrestore.pipeline import ink
from crackrestore.pipeline.lift import Lift, lift
from crackrestore.pipeline.paint import read_paint
from crackrestore.recipe import Calibration, Recipe
from crackrestore.results import Cracks

SMALLEST = 16  # in a narrower picture, nothing can be told to be a crack


def calibration_of(recipe: Recipe) -> Calibration:
    assert recipe.calibration is not None, "call `calibrated` first"
    return recipe.calibration


def crack_width(recipe: Recipe) -> float:
    return recipe.settings.crack_width or calibration_of(recipe).crack_width or 1.0


def segment_grid(recipe: Recipe) -> int:
    """The side, on the panel, of the cells that cut segments. Classical windows start and end on it."""
    return CELL * reduction(crack_width(recipe), WIDEST)


def kept_ink(recipe: Recipe) -> dict[str, Any] | None:
    """The ink's calibration, where the recipe keeps ink and it has been fitted."""
    return calibration_of(recipe).ink if recipe.settings.keep_ink else None


def uses_classical(recipe: Recipe) -> bool:
    return recipe.settings.detector != "learned" or recipe.teaching is not None


def overrules(recipe: Recipe) -> bool:
    return bool(recipe.edits or recipe.teaching or (recipe.clusters and uses_classical(recipe)))


def drawn(recipe: Recipe, layer: str, box: Box) -> np.ndarray:
    return recipe.edits.read(layer, box) if recipe.edits else np.zeros(box.shape, bool)


def needed(recipe: Recipe, box: Box) -> Box:
    """The window that detection and lifting must see to be exact inside `box`."""
    width, settings = crack_width(recipe), recipe.settings
    if settings.keep_ink:
        box = box.grown(ink.REACH)
    if uses_classical(recipe) or recipe.edits:
        factor = reduction(width, WIDEST)
        # Borders and the decision fit into one more cell. The model-free lift needs another.
        plain = settings.detector == "combined" and not overrules(recipe)
        return box.snapped(CELL * factor).grown((SEGMENT_REACH + CELL * (1 if plain else 2)) * factor)
    factor = reduction(width, learned.WIDEST)
    reach = learned.REACH * (factor + (factor > 1))
    return box.grown(BREADTH_REACH + decision.REACH).snapped(8 * factor).grown(reach).snapped(16 * factor)


def read_evidence(panel: Raster, recipe: Recipe, window: Box) -> Evidence:
    """`window` starts on the panel. Where it runs over the far edges, the paint is mirrored."""
    inside = window.overlap(Box.of(panel.shape))
    paint = read_paint(panel, inside, calibration_of(recipe))
    if inside != window:
        paint = np.pad(
            paint, ((0, window.bottom - inside.bottom), (0, window.right - inside.right), (0, 0)), "symmetric"
        )
    return Evidence(paint, window[:2], calibration_of(recipe), crack_width(recipe), recipe.settings.model)


def padded_panel(panel: Raster, recipe: Recipe) -> Box:
    return Box.of(panel.shape).snapped(segment_grid(recipe))


@dataclass
class _Remembered:
    """One value, and what it was computed from."""

    key: Any = None
    value: Any = None

    def get(self, key: Any, make: Any) -> Any:
        if self.key != key:
            self.key = self.value = None
            self.value, self.key = make(), key
        return self.value


class Examiner:
    """Detects and lifts on one panel. Not thread-safe: each tile has its own."""

    def __init__(self, panel: Raster) -> None:
        self.panel, self.window = panel, Box(0, 0, 0, 0)
        self._evidence, self._scores = _Remembered(), _Remembered()

    def evidence(self, recipe: Recipe, box: Box) -> Evidence:
        """The evidence for `self.window`, which is moved only if it does not serve `box`."""
        window = needed(recipe, box).overlap(padded_panel(self.panel, recipe))
        grid = segment_grid(recipe) if uses_classical(recipe) else 16
        resized = self._evidence.value is not None and self._evidence.value.crack_width != crack_width(recipe)
        if resized or window.overlap(self.window) != window or self.window.snapped(grid) != self.window:
            self.window = window
        key = self.window, crack_width(recipe), recipe.settings.model, recipe.calibration
        return self._evidence.get(key, lambda: read_evidence(self.panel, recipe, self.window))

    def scores(self, recipe: Recipe, box: Box) -> Scores:
        evidence, settings = self.evidence(recipe, box), recipe.settings

        def make() -> Scores:
            own = scores(evidence, recipe)
            return own if recipe.teaching is None else corrected(evidence, own, recipe.teaching)

        return self._scores.get(
            (self._evidence.key, settings.detector, settings.cleanup, dict(recipe.clusters), recipe.teaching),
            make,
        )

    def cracks(self, recipe: Recipe, box: Box) -> Cracks:
        """The cracks of `self.window`, with the conservator's additions and erasures."""
        found = decision.decide(self.scores(recipe, box), recipe.settings)
        if min(self.panel.shape[:2]) < SMALLEST:
            found = without(found, np.ones(self.window.shape, bool))
        if not recipe.edits:
            return found
        added = drawn(recipe, "add", self.window)
        if added.any():
            evidence = self.evidence(recipe, box)
            lighter, new = enlarged(evidence.enhanced, evidence.reduction) > 0, added & ~found.mask
            sure = np.where(added, np.float32(1), found.confidence)
            found = Cracks(found.dark | (new & ~lighter), found.bright | (new & lighter), found.border, sure)
        return without(found, drawn(recipe, "erase", self.window))

    def lift(self, recipe: Recipe, box: Box) -> Lift:
        """The lift of `self.window`, which is exact inside `box`."""
        cracks = self.cracks(recipe, box)
        added = drawn(recipe, "add", self.window) if overrules(recipe) else None
        result = lift(self.evidence(recipe, box), cracks, added, recipe.settings)
        colours = kept_ink(recipe)
        return result if colours is None else ink.spared(result, colours, recipe.settings)


def without(cracks: Cracks, mask: np.ndarray) -> Cracks:
    return Cracks(*(getattr(cracks, part.name) * ~mask for part in fields(cracks)))


def cropped(cracks: Cracks, part: tuple[slice, slice]) -> Cracks:
    return Cracks(*(getattr(cracks, field.name)[part] for field in fields(cracks)))
