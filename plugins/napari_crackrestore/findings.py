"""All that is computed on the examined area. Nothing here touches Qt, as it runs in a worker."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import crackrestore
from crackrestore import Box, Cracks, Recipe
from napari_crackrestore.picture import Progress
from napari_crackrestore.rasters import Lazy
from napari_crackrestore.subject import Subject

FOUND = 0.3  # a segment is in the mask if more than this share of it is
THUMBNAIL = 32  # pixels of the panel on each side, for cracks up to two pixels wide


class Wants(NamedTuple):
    cracks: bool = False
    segments: bool = False
    response: str | None = None  # a detector's name
    preview: bool = False


class Cluster(NamedTuple):
    kept: bool  # the automatic verdict
    picture: np.ndarray | None  # sRGB; None where the area holds none of the cluster
    members: np.ndarray | None  # bool, over the picture


class Segments(NamedTuple):
    labels: np.ndarray
    membership: np.ndarray  # each pixel's cluster, or -1
    clusters: list[Cluster]

    def unmarked(self, mask: np.ndarray) -> np.ndarray:
        """The segments of which the mask holds too little for them to count as found."""
        areas = np.bincount(self.labels.ravel())
        missed = np.bincount(self.labels[mask], minlength=len(areas)) <= FOUND * areas
        missed[0] = False
        return missed[self.labels]


class Preview(NamedTuple):
    restoration: Any
    shown: np.ndarray
    lifted: float  # shares of the area
    filled: float


@dataclass
class Findings:
    box: Box
    asked: Recipe
    recipe: Recipe  # the same, calibrated
    cracks: Cracks | None = None
    segments: Segments | None = None
    response: np.ndarray | None = None
    preview: Preview | None = None


def watched(pixels: Any, progress: Progress) -> Lazy:
    """The same pixels, for a function that reports no progress: cancelling stops it at its next read."""

    def read(box: Box) -> np.ndarray:
        progress(0, 0)
        return pixels[box.slices]

    return Lazy(pixels.shape, pixels.dtype, read)


class Area:
    """One box of the painting, with the detectors' responses kept between calls."""

    def __init__(self, subject: Subject, box: Box) -> None:
        self.subject, self.box = subject, box
        self._detail: Any = None
        self._segments: tuple[object, Segments] | None = None

    def examine(self, asked: Recipe, wants: Wants, progress: Progress) -> Findings:
        recipe = crackrestore.calibrate(watched(self.subject.pixels, progress), recipe=asked)
        detail = self._detail = self._detail or crackrestore.Detail(self.subject.pixels, self.box)
        found = Findings(self.box, asked, recipe)
        if wants.cracks:
            found.cracks = detail.detect(recipe)
        progress(0, 0)
        if wants.segments:
            found.segments = self._segmented(recipe)
        if wants.response:
            found.response = detail.response(recipe, wants.response)
        if wants.preview:
            result = detail.restore(recipe, progress=progress)
            shares = (np.count_nonzero(part) / self.box.area for part in (result.lifted, result.filled))
            found.preview = Preview(result, self.subject.as_shown(result.image), *shares)
        return found

    def _segmented(self, recipe: Recipe) -> Segments:
        key = recipe.calibration, recipe.settings.detector, recipe.settings.crack_width
        if self._segments is None or self._segments[0] != key:
            labels, membership, kept = self._detail.segments(recipe)
            side = min(THUMBNAIL * max(round((recipe.settings.crack_width or 0) / 2), 1), *self.box.shape)
            clusters = [self._cluster(membership == number, side, kept[number]) for number in sorted(kept)]
            self._segments = key, Segments(labels, membership, clusters)
        return self._segments[1]

    def _cluster(self, members: np.ndarray, side: int, kept: bool) -> Cluster:
        """Pictured where it is densest."""
        places = np.argwhere(members)
        if not len(places):
            return Cluster(kept, None, None)
        squares = places[:, 0] // side * members.shape[1] + places[:, 1] // side
        centre = places[squares == np.bincount(squares).argmax()].mean(axis=0)
        top, left = np.clip(centre - side / 2, 0, np.array(members.shape) - side).astype(int).tolist()
        top, left = top + self.box.top, left + self.box.left
        crop = Box(top, left, top + side, left + side)
        picture = self.subject.to_srgb(self.subject.pixels[crop.slices])
        return Cluster(kept, picture, members[crop.within(self.box)].copy())
