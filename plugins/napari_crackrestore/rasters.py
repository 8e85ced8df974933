"""Pictures that are computed a window at a time, and that napari and the library slice like arrays."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from crackrestore import Box

TILE = 256
CACHE_BYTES = 96 * 2**20
TOP = 512  # the longest side of a pyramid's smallest level

Reader = Callable[[Box], np.ndarray]


class Lazy:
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


class Tiles:
    """The latest tiles of the levels of one pyramid."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[Lazy, Box], np.ndarray] = OrderedDict()
        self._lock = threading.Lock()

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()

    def cached(self, level: Lazy) -> Lazy:
        def read(box: Box) -> np.ndarray:
            pixels = np.empty(box.shape + level.shape[2:], level.dtype)
            for tile in box.snapped(TILE).overlap(Box.of(level.shape)).cells(TILE):
                part = tile.overlap(box)
                pixels[part.within(box)] = self._tile(level, tile)[part.within(tile)]
            return pixels

        return Lazy(level.shape, level.dtype, read)

    def _tile(self, level: Lazy, tile: Box) -> np.ndarray:
        with self._lock:
            pixels = self._kept.pop((level, tile), None)
            self._kept[level, tile] = pixels = level.read(tile) if pixels is None else pixels
            if len(self._kept) > CACHE_BYTES // (3 * TILE * TILE):
                self._kept.popitem(last=False)
            return pixels


def halvings(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The rows and columns of the levels below a picture, down to `TOP`."""
    shapes = [(shape[0], shape[1])]
    while max(shapes[-1]) > TOP:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes[1:]


def halved(picture: Any) -> Lazy:
    """Means of 2 × 2 pixels; an odd last row or column stands alone."""

    def read(box: Box) -> np.ndarray:
        pixels = np.asarray(picture[Box(*(2 * side for side in box)).slices])
        odd = [(0, side % 2) for side in pixels.shape[:2]] + [(0, 0)] * (pixels.ndim - 2)
        pixels = np.pad(pixels, odd, "edge")
        rows = np.add(pixels[::2], pixels[1::2], dtype=np.float32)
        means = (rows[:, ::2] + rows[:, 1::2]) / 4
        return (means if pixels.dtype.kind == "f" else np.rint(means)).astype(pixels.dtype)

    rows, columns = (-(-side // 2) for side in picture.shape[:2])
    return Lazy((rows, columns, *picture.shape[2:]), picture.dtype, read)
