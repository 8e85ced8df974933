"""Layers of the painting's size that are put together from tiles, marks or files, as they come into view."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from crackrestore import Box
from napari_crackrestore.io.picture_file import MAX_WHOLE_SIDE
from napari_crackrestore.layers.overlays import Overlays
from napari_crackrestore.lazy_arrays import Pyramid, smaller_shapes
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model.findings import Findings
from napari_crackrestore.model.user_marks import Marks
from napari_crackrestore.model.workspace_model import Workspace

CRACKS = (names.DARK, names.BRIGHT, names.BORDERS, names.CONFIDENCE, names.RESPONSE)
RESULTS = (names.RESULT, names.RESULT_MAP, names.RESULT_CONFIDENCE)
FOUND = (*CRACKS, names.PREVIEW, names.TREATMENT, names.LOSSES, names.SEGMENTS)

LevelReader = Callable[[int, Box], np.ndarray]


class Mosaics:
    """Only what the open page offers is brought up to date."""

    def __init__(self, workspace: Workspace, overlays: Overlays) -> None:
        self.workspace, self.overlays = workspace, overlays
        self.highlight: Callable[[Findings], np.ndarray] | None = None  # picks out some segments
        self._sources: dict[str, Any] = {}  # what each layer was last drawn from
        self._marks: Marks | None = None
        self._rims = False

    def forget(self) -> None:
        self._sources, self.highlight = {}, None

    def draw_findings(self) -> None:
        if (cache := self.workspace.live.cache) is None:
            return
        for name in filter(self.overlays.is_wanted, FOUND):
            found = [
                tile.findings for tile in cache.tiles if tile.findings and self._holds(tile.findings, name)
            ]
            if not found:
                self._sources.pop(name, None)
                self.overlays.outdate(name)
            elif self._is_new(name, [*found, self.highlight if name == names.SEGMENTS else None]):
                self.overlays.put_pyramid(name, partial(self._pyramid_of_tiles, name))

    def draw_marks(self, *, rims: bool, always: bool) -> None:
        """Over a restoration, only `rims` are drawn. The layer is made when there are marks, or `always`."""
        if self.workspace.history is None:
            return
        marks = self.workspace.state.marks
        wanted = always or marks.edits or self.overlays.layer(names.MARKS)
        if wanted and self._is_new(names.MARKS, [marks, rims]):
            self._marks, self._rims, shapes = (
                marks,
                rims,
                [marks.edits.shape, *smaller_shapes(marks.edits.shape)],
            )
            self.overlays.put_pyramid(names.MARKS, lambda: Pyramid(shapes, np.uint8, self._read_marks))

    def draw_result(self) -> None:
        for name in RESULTS:
            self.overlays.remove(name)
        if (result := self.workspace.result) is not None:
            picture, *maps = result.pictures
            self.overlays.put_pyramid(names.RESULT, partial(picture_pyramid, picture.shapes, picture.read))
            for name, companion in zip(RESULTS[1:], maps, strict=True):
                self.overlays.put(name, companion.layer_data())

    def _is_new(self, name: str, sources: list[Any]) -> bool:
        is_new = self._sources.get(name) != sources or self.overlays.layer(name) is None
        self._sources[name] = sources
        return is_new

    def _holds(self, findings: Findings, name: str) -> bool:
        if name == names.SEGMENTS:
            return bool(self.highlight and findings.segments)
        is_other_map = (
            name == names.RESPONSE and findings.outputs.response != self.workspace.live.outputs.response
        )
        return name in findings.maps and not is_other_map

    def _pyramid_of_tiles(self, name: str) -> Pyramid:
        cache = self.workspace.live.cache
        assert cache is not None
        shape = cache.painting.whole.shape
        shapes = [shape, *smaller_shapes(shape)] if max(shape) > MAX_WHOLE_SIDE else [shape]
        sample = cache.painting.to_display(cache.painting.pixels[:1, :1])
        channels, dtype, blank = _clear_form(sample) if name == names.PREVIEW else ((), np.uint8, 0)

        def read(level: int, box: Box) -> np.ndarray:
            return cache.paste(
                partial(self._part, name, level), box, level, np.full(box.shape + channels, blank, dtype)
            )

        return Pyramid([shape + channels for shape in shapes], dtype, read, blank, is_in_memory=True)

    def _part(
        self, name: str, level: int, findings: Findings, part: tuple[slice, slice]
    ) -> np.ndarray | None:
        if not self._holds(findings, name):
            return None
        if name == names.PREVIEW:
            return _opaque(findings.preview(level)[part])
        whole = self.highlight(findings) if name == names.SEGMENTS and self.highlight else findings.maps[name]
        return whole[:: 2**level, :: 2**level][part]

    def _read_marks(self, level: int, box: Box) -> np.ndarray:
        assert self._marks is not None
        return (self._marks.rims if self._rims else self._marks.codes)(box, 2**level)


def picture_pyramid(shapes: Sequence[tuple[int, ...]], read: LevelReader) -> Pyramid:
    """A picture that a curtain can make clear in part."""
    channels, dtype, blank = _clear_form(read(len(shapes) - 1, Box(0, 0, 1, 1)))
    return Pyramid([shape + channels for shape in shapes], dtype, lambda *place: _opaque(read(*place)), blank)


def _clear_form(sample: np.ndarray) -> tuple[tuple[int, ...], Any, float]:
    """The channels and the type in which such pixels can be clear, and the value that makes them so."""
    if sample.ndim == 2:
        return (), np.float32, np.nan
    return (4,), np.uint8 if sample.dtype == np.uint8 else np.float32, 0


def _opaque(pixels: np.ndarray) -> np.ndarray:
    channels, dtype, _ = _clear_form(pixels)
    if not channels:
        return pixels.astype(dtype)
    opaque = np.full(pixels.shape[:2] + channels, 255 if dtype is np.uint8 else 1, dtype)
    opaque[..., :3] = pixels[..., :3]
    return opaque
