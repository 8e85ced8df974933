"""Reads a panel for one tile. The tile's stages read much the same pixels, which are decoded only once."""

import time
from typing import Any

import numpy as np

from crackrestore.geometry import Box, Raster


class TileReader:
    """A Raster that keeps the pixels of `held`, and adds the time spent reading to a list."""

    def __init__(self, raster: Raster, seconds: list[float], held: Box | None = None) -> None:
        self._raster, self._seconds = raster, seconds
        self.shape, self.dtype = raster.shape, raster.dtype
        self._held = held and held.overlap(Box.of(raster.shape))
        self._pixels: np.ndarray | None = None

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        rows, columns = (range(length)[part] for length, part in zip(self.shape, key, strict=False))
        box = Box(rows.start, columns.start, rows.stop, columns.stop)
        if self._held is None or not (common := box.overlap(self._held)).area:
            return self._read(box)
        if self._pixels is None:
            self._pixels = self._read(self._held)
            self._pixels.flags.writeable = False
        if common == box:
            return self._pixels[box.within(self._held)]
        pixels = np.empty((*box.shape, *self.shape[2:]), self.dtype)
        pixels[common.within(box)] = self._pixels[common.within(self._held)]
        for part in _around(common, box):
            pixels[part.within(box)] = self._read(part)
        return pixels

    def _read(self, box: Box) -> np.ndarray:
        start = time.perf_counter()
        pixels = np.asarray(self._raster[box.slices])
        self._seconds.append(time.perf_counter() - start)
        return pixels

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raster, name)


def _around(inner: Box, outer: Box) -> list[Box]:
    """What is left of `outer` without `inner`."""
    parts = (
        outer._replace(bottom=inner.top),
        inner._replace(left=outer.left, right=inner.left),
        inner._replace(left=inner.right, right=outer.right),
        outer._replace(top=inner.bottom),
    )
    return [part for part in parts if part.area]
