"""All that is computed on one tile of the painting. It runs in a worker thread."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

import crackrestore
from crackrestore import Box, Doubt, Recipe
from napari_crackrestore.lazy_arrays import halve
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model.painting import Painting
from napari_crackrestore.model.segments import Segments, find_segments
from napari_crackrestore.progress import Progress

Slices = tuple[slice, slice]
ALL = slice(None), slice(None)
_MARKED_AS = {"lifted": (names.TREATMENT, 128), "filled": (names.TREATMENT, 255), "lost": (names.LOSSES, 1)}


class RequestedOutputs(NamedTuple):
    """What the open page shows. Nothing else is computed."""

    cracks: bool = False
    segments: bool = False
    response: str | None = None  # a detector's name
    preview: bool = False
    losses: bool = False

    def includes(self, other: "RequestedOutputs") -> bool:
        return all(ours == theirs for ours, theirs in zip(self, other, strict=True) if theirs)


@dataclass(frozen=True, eq=False)
class Findings:
    """`maps` are what the layers of those names show. `version` counts the changes to the recipe."""

    version: int
    outputs: RequestedOutputs
    maps: dict[str, np.ndarray]
    segments: Segments | None = None
    warnings: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # of the preview
    _shrunk: dict[int, np.ndarray] = field(default_factory=dict)

    def cores(self, part: Slices = ALL) -> np.ndarray:
        """The cracks without their borders."""
        return (self.maps[names.DARK][part] | self.maps[names.BRIGHT][part]) > 0

    def cracked(self, part: Slices = ALL) -> np.ndarray:
        """What would be treated, by whichever maps there are."""
        if self.outputs.cracks:
            return self.cores(part) | (self.maps[names.BORDERS][part] > 0)
        return self.maps[names.TREATMENT][part] > 0

    def mask_of(self, kind: str, part: Slices) -> np.ndarray | None:
        """The pixels that are "cracked", "lifted", "filled" or "lost". None if that was not requested."""
        if kind == "cracked":
            return self.cracked(part) if self.outputs.cracks else None
        name, value = _MARKED_AS[kind]
        return self.maps[name][part] == value if name in self.maps else None

    def preview(self, level: int) -> np.ndarray:
        """Halved `level` times by averaging, as the painting is at that zoom."""
        if not level:
            return self.maps[names.PREVIEW]
        if level not in self._shrunk:
            self._shrunk[level] = halve(self.preview(level - 1))[:, :]
        return self._shrunk[level]

    def added_to(self, earlier: "Findings | None") -> "Findings":
        """With what another page has found for the same recipe."""
        if earlier is None or earlier.version != self.version:
            return self
        outputs: Any = (new or old for new, old in zip(self.outputs, earlier.outputs, strict=True))
        return replace(
            self,
            outputs=RequestedOutputs(*outputs),
            maps=earlier.maps | self.maps,
            segments=self.segments or earlier.segments,
            warnings=self.warnings or earlier.warnings,
        )


class Tile:
    """One box of the painting. `detail` keeps the detectors' responses, until memory is short."""

    def __init__(self, painting: Painting, box: Box) -> None:
        self.painting, self.box = painting, box
        self.detail: Any = None
        self.findings: Findings | None = None
        self._segments: tuple[object, Segments] | None = None

    def examine(
        self, recipe: Recipe, version: int, outputs: RequestedOutputs, progress: Progress
    ) -> Findings:
        """The recipe is calibrated."""
        detail = self.detail = self.detail or crackrestore.Detail(self.painting.pixels, self.box)
        maps = dict[str, np.ndarray]()
        warnings: tuple[str, ...] = ()
        doubts: tuple[Doubt, ...] = ()
        if outputs.cracks:
            cracks = detail.detect(recipe)
            warnings = cracks.warnings
            masks = {names.DARK: cracks.dark, names.BRIGHT: cracks.bright, names.BORDERS: cracks.border}
            maps |= {name: mask.astype(np.uint8) for name, mask in masks.items()}
            maps[names.CONFIDENCE] = _as_bytes(cracks.confidence)
        progress(0, 0)
        if outputs.response:
            maps[names.RESPONSE] = _as_bytes(detail.response(recipe, outputs.response))
        if outputs.preview:
            result = detail.restore(recipe, progress=progress)
            maps |= {names.PREVIEW: self.painting.to_display(result.image), names.TREATMENT: result.treatment}
            warnings, doubts = result.warnings, result.doubts
        if outputs.losses:
            maps[names.LOSSES] = detail.losses(recipe).mask.astype(np.uint8)
        segments = self._find_segments(detail, recipe) if outputs.segments else None
        return Findings(version, outputs, maps, segments, warnings, doubts)

    def detect_in(self, box: Box, recipes: Iterable[Recipe]) -> list[np.ndarray]:
        """The mask of each recipe in the part of a box that this tile holds."""
        part = box.overlap(self.box)
        detail = self.detail or crackrestore.Detail(self.painting.pixels, part)
        return [detail.detect(recipe).mask[part.within(detail.box)] for recipe in recipes]

    def _find_segments(self, detail: Any, recipe: Recipe) -> Segments:
        key = recipe.calibration, recipe.settings.detector, recipe.settings.crack_width
        if self._segments is None or self._segments[0] != key:
            self._segments = key, find_segments(self.painting, detail, recipe)
        return self._segments[1]


def _as_bytes(shares: np.ndarray) -> np.ndarray:
    return np.rint(255 * np.clip(shares, 0, 1)).astype(np.uint8)
