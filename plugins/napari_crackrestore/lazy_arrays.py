"""Pictures that are computed a window at a time, and that napari and the library slice like arrays."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from crackrestore import Box

TILE = 256  # small enough that a pan reads little which is out of view
MAX_CACHED_TILES = 64  # 13 MB in colour. More are kept while a larger view needs them
MAX_TOP_SIDE = 512  # the longest side of a pyramid's smallest level, which is always in memory

Reader = Callable[[Box], np.ndarray]


class LazyArray:
    """`read(box)` gives the pixels of a box that is not empty."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, read: Reader) -> None:
        self.shape, self.dtype, self.read = tuple(shape), np.dtype(dtype), read
        self.ndim, self.size = len(shape), math.prod(shape)
        self.chunks = (TILE, TILE, *shape[2:])  # napari then asks again only when a new tile comes into view

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        keys = key if isinstance(key, tuple) else (key,)
        at = next((index for index, part in enumerate(keys) if part is Ellipsis), len(keys))
        before, after = keys[:at], keys[at + 1 :]
        keys = before + (slice(None),) * (self.ndim - len(before) - len(after)) + after
        (top, bottom, rows), (left, right, columns) = map(_span, keys[:2], self.shape)
        box = Box(top, left, bottom, right)
        pixels = self.read(box) if box.area else np.empty(box.shape + self.shape[2:], self.dtype)
        return pixels[(rows, columns, *keys[2:])]


def _span(key: Any, length: int) -> tuple[int, int, Any]:
    """Where the run that holds `key` starts and ends, and the key within that run."""
    span = range(length)[key]
    if isinstance(span, int):
        return span, span + 1, 0
    first, last = sorted((span[0], span[-1])) if span else (0, -1)
    return first, last + 1, slice(None, None, span.step)


class Pyramid:
    """Levels whose pixels come from `read(level, box)`, and are `blank` until the first `renew`.

    The latest tiles are kept, unless `read` only copies what `is_in_memory`. The smallest level is a plain
    array, as napari would never read it twice.
    """

    def __init__(
        self,
        shapes: Sequence[tuple[int, ...]],
        dtype: Any,
        read: Callable[[int, Box], np.ndarray],
        blank: float = 0,
        *,
        is_in_memory: bool = False,
    ) -> None:
        self._read, self._lock, self._blank = read, threading.Lock(), blank
        self._is_in_memory = is_in_memory
        self._tiles: OrderedDict[tuple[int, Box], np.ndarray] | None = None
        self.levels: list[Any] = [
            LazyArray(shape, dtype, partial(self._assemble, level)) for level, shape in enumerate(shapes[:-1])
        ]
        self.levels.append(np.full(shapes[-1], blank, dtype))
        self._top, self.first_column = self.levels[-1], 0

    def layer_data(self) -> Any:
        return self.levels if len(self.levels) > 1 else self.levels[0]

    def renew(self) -> None:
        """Forget what was read before."""
        self._top = self._read(len(self.levels) - 1, Box.of(self._top.shape))
        self._tiles = OrderedDict()
        self.cut(self.first_column)

    def cut(self, first_column: int) -> None:
        """Be blank left of this column of the largest level."""
        self.first_column, top = first_column, self.levels[-1]
        top[...] = self._top
        top[:, : self._first_column_of(top.shape)] = self._blank

    def _first_column_of(self, shape: tuple[int, ...]) -> int:
        return round(self.first_column * shape[1] / self.levels[0].shape[1])

    def _assemble(self, level: int, box: Box) -> np.ndarray:
        shape, tiles = self.levels[level].shape, self._tiles
        pixels = np.full(box.shape + shape[2:], self._blank, self.levels[level].dtype)
        shown = box.overlap(Box.of(shape)._replace(left=self._first_column_of(shape)))
        if tiles is None or not shown.area:
            return pixels
        if self._is_in_memory:
            pixels[shown.within(box)] = self._read(level, shown)
            return pixels
        needed = list(shown.snapped(TILE).overlap(Box.of(shape)).cells(TILE))
        with self._lock:
            for tile in needed:
                kept = tiles.pop((level, tile), None)
                tiles[level, tile] = kept = self._read(level, tile) if kept is None else kept
                part = tile.overlap(shown)
                pixels[part.within(box)] = kept[part.within(tile)]
            while len(tiles) > max(MAX_CACHED_TILES, len(needed)):
                tiles.popitem(last=False)
        return pixels


def shrink_box(box: Box, factor: int) -> Box:
    """The box that holds this one on a picture `factor` times smaller."""
    return Box(*(side // factor for side in box.snapped(factor)))


def smaller_shapes(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The rows and columns of the levels below a picture, down to `MAX_TOP_SIDE`."""
    shapes = [(shape[0], shape[1])]
    while max(shapes[-1]) > MAX_TOP_SIDE:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes[1:]


def halve(picture: Any) -> LazyArray:
    """Means of 2 × 2 pixels; an odd last row or column stands alone."""

    def read(box: Box) -> np.ndarray:
        pixels = np.asarray(picture[Box(*(2 * side for side in box)).slices])
        odd = [(0, side % 2) for side in pixels.shape[:2]] + [(0, 0)] * (pixels.ndim - 2)
        pixels = np.pad(pixels, odd, "edge")
        rows = np.add(pixels[::2], pixels[1::2], dtype=np.float32)
        means = (rows[:, ::2] + rows[:, 1::2]) / 4
        return (means if pixels.dtype.kind == "f" else np.rint(means)).astype(pixels.dtype)

    rows, columns = (-(-side // 2) for side in picture.shape[:2])
    return LazyArray((rows, columns, *picture.shape[2:]), picture.dtype, read)
