"""The painting being worked on: the pixels behind an image layer, and where they lie in the viewer."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

import crackrestore
from crackrestore import Box, Recipe
from napari_crackrestore.io.picture_file import picture_of
from napari_crackrestore.lazy_arrays import LazyArray
from napari_crackrestore.progress import Progress, with_cancellation

# A draft is found by its painting's fingerprint, so a change to any of these would hide everyone's drafts.
MAX_HASHED_AREA = 2**24  # a larger picture is only sampled, so that it opens at once
SAMPLE_SIDE, SAMPLE_EIGHTHS = 128, (1, 4, 7)  # nine squares, spread over the picture and clear of its frame
FINGERPRINT_DIGITS = 24


def plane_of(layer: Any, viewer: Any) -> tuple[int, ...]:
    """Which picture of a stack is showing."""
    place = np.round(layer.world_to_data(viewer.dims.point)[:-2]).astype(int)
    return tuple(np.clip(place, 0, layer.level_shapes[0][: layer.ndim - 2] - 1).tolist())


class Painting:
    """`pixels` are a file's own colours where the layer came from our reader, and else the layer's data.

    `pixels`, `fingerprint`, `calibrate` and `to_srgb` may be used from any thread.
    """

    def __init__(self, layer: Any, plane: tuple[int, ...]) -> None:
        self.layer, self.plane, self._data = layer, plane, layer.data
        self.picture = picture_of(layer)
        self.pixels = self.picture.panel if self.picture else _plane(layer, plane)
        self.whole = Box.of(self.pixels.shape)
        self.name: str = self.picture.path.stem if self.picture else layer.name
        self._limits = tuple(layer.contrast_limits)

    @property
    def path(self) -> Path | None:
        return self.picture.path if self.picture else None

    @property
    def page(self) -> int:
        return self.picture.page if self.picture else 0

    def px_per_mm(self, recipe: Recipe) -> float | None:
        return recipe.settings.px_per_mm or (self.picture.panel.px_per_mm if self.picture else None)

    @property
    def colours(self) -> LazyArray:
        """The pixels without alpha."""
        shape = self.pixels.shape[:2] + (3,) * (self.pixels.ndim - 2)
        return LazyArray(
            shape, self.pixels.dtype, lambda box: self.pixels[(*box.slices, slice(3))[: len(shape)]]
        )

    @property
    def source(self) -> Any:
        """What to hand to the library: an open file knows its pyramid and its bands."""
        return self.pixels if self.picture else self.colours

    def is_shown_by(self, layer: Any, plane: tuple[int, ...]) -> bool:
        return layer is self.layer and layer.data is self._data and plane == self.plane

    def fingerprint(self) -> str:
        """Stays the same when the file is moved, or the same pixels are opened again."""
        if self.picture is None:
            return _fingerprint(None, self.pixels)
        # However its channels are read now, as drafts were first named without regard to bands.
        with crackrestore.open_panel(self.picture.path, page=self.page) as plain:
            return _fingerprint(
                self.picture.path.name, self.pixels if plain.shape == self.pixels.shape else plain
            )

    def calibrate(self, recipe: Recipe, progress: Progress = lambda done, total: None) -> Recipe:
        """Also opens the recipe's companions, as `Detail` needs. It costs nothing a second time."""
        return crackrestore.calibrate(with_cancellation(self.pixels, progress), recipe=recipe)

    def to_display(self, pixels: np.ndarray) -> np.ndarray:
        """Pixels in the terms of the layer's own data, to be drawn with its contrast and colour map."""
        return self.picture.to_srgb(pixels) if self.picture else pixels

    def to_srgb(self, pixels: np.ndarray) -> np.ndarray:
        if self.picture:
            return self.picture.to_srgb(pixels)
        black, white = self._limits
        unit = np.clip((np.atleast_3d(pixels)[..., :3].astype(float) - black) / (white - black), 0, 1)
        return np.broadcast_to(np.rint(255 * unit), (*pixels.shape[:2], 3)).astype(np.uint8)

    def read_srgb(self, box: Box) -> np.ndarray:
        return self.to_srgb(self.pixels[box.slices])

    @property
    def affine(self) -> np.ndarray:
        """From (row, column, 1) to the viewer's last two axes."""
        origin, down, right = (
            np.array(self.layer.data_to_world((*self.plane, *point))[-2:], float)
            for point in ((0, 0), (1, 0), (0, 1))
        )
        return np.vstack([np.column_stack([down - origin, right - origin, origin]), [0, 0, 1]])

    @property
    def pixel_size(self) -> float:
        """In the viewer's units."""
        return float(np.sqrt(abs(np.linalg.det(self.affine))))

    def point(self, world: Any) -> np.ndarray:
        """A place in the viewer as (row, column), where the first pixel runs from 0 to 1."""
        return np.linalg.solve(self.affine, [*world[-2:], 1])[:2] + 0.5

    def points(self, worlds: Any) -> list[np.ndarray]:
        inverse = np.linalg.inv(self.affine)
        return [(inverse @ [*world, 1])[:2] + 0.5 for world in worlds]

    def world(self, point: Any) -> tuple[float, ...]:
        """The inverse of `point`."""
        return tuple((self.affine @ [point[0] - 0.5, point[1] - 0.5, 1])[:2].tolist())

    def bounding_box(self, points: Any) -> Box:
        """The smallest box of the panel that holds these points."""
        first, last = np.floor(np.min(points, axis=0)), np.ceil(np.max(points, axis=0))
        return Box(*map(int, (*first, *last))).overlap(self.whole)

    def visible_box(self, viewer: Any) -> Box:
        """It is empty if the view is not of the picture's own plane."""
        dims, camera = viewer.dims, viewer.scene.camera
        if sorted(dims.displayed) != [dims.ndim - 2, dims.ndim - 1]:
            return Box(0, 0, 0, 0)
        centre, half_view = np.array(camera.center[-2:]), np.array(viewer.canvas.size) / (2 * camera.zoom)
        corners = [centre + half_view * (down, right) for down in (-1, 1) for right in (-1, 1)]
        return self.bounding_box([self.point(corner[np.argsort(dims.displayed)]) for corner in corners])


def _fingerprint(name: str | None, pixels: Any) -> str:
    digest, whole = (
        hashlib.sha256(repr((name, pixels.shape, pixels.dtype.name)).encode()),
        Box.of(pixels.shape),
    )
    for box in [whole] if whole.area <= MAX_HASHED_AREA else _sample_boxes(whole):
        digest.update(np.ascontiguousarray(pixels[box.slices]).tobytes())
    return digest.hexdigest()[:FINGERPRINT_DIGITS]


def _plane(layer: Any, plane: tuple[int, ...]) -> LazyArray:
    data = layer.data[0] if layer.multiscale else layer.data
    return LazyArray(
        data.shape[len(plane) :], data.dtype, lambda box: np.asarray(data[(*plane, *box.slices)])
    )


def _sample_boxes(whole: Box) -> list[Box]:
    places = [
        (whole.bottom * down // 8, whole.right * across // 8)
        for down in SAMPLE_EIGHTHS
        for across in SAMPLE_EIGHTHS
    ]
    return [Box(top, left, top + SAMPLE_SIDE, left + SAMPLE_SIDE).overlap(whole) for top, left in places]
