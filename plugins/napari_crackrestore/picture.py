"""A picture file as it is shown: a lazy pyramid in sRGB, with a cached overview if the file has none."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import crackrestore
from crackrestore import Box, CrackRestoreError
from napari_crackrestore import folders
from napari_crackrestore.rasters import Pyramid, halved, halvings

SMALL = 2048  # a level with no longer side is shown whole
CACHE_BYTES = 16 * 2**30

Progress = Callable[[int, int], object]


class Picture:
    """It is blank until `prepare` has run. A `raw` picture, such as a mask, keeps its values."""

    def __init__(self, path: Path, *, raw: bool = False) -> None:
        self.path, self.raw = path.absolute(), raw
        self.panel = panel = crackrestore.open_panel(self.path)
        self.ready, self._gain = False, 1
        self.is_large = max(panel.shape[:2]) > SMALL
        self._stored = list(panel.levels) if self.is_large else [panel]
        shapes = [level.shape[:2] for level in self._stored]
        self.needs_overview = max(shapes[-1]) > SMALL
        shapes += halvings(shapes[-1]) if self.needs_overview else []
        channels, dtype = (panel.shape[2:], panel.dtype) if raw else ((3,), np.uint8)
        self._pyramid = Pyramid([shape + channels for shape in shapes], dtype, self._read)

    def __deepcopy__(self, memo: object) -> "Picture":
        """napari copies a layer's metadata when it duplicates the layer."""
        return self

    def prepare(self, progress: Progress = lambda done, total: None) -> None:
        """Do the slow part of opening, so that no later read has to."""
        self.panel[:1, :1]  # unpacks a file that cannot be read in windows
        if self.needs_overview:
            overview = _overview(self.path, self.panel.levels[-1], progress)
            self._stored = [*self.panel.levels, *overview.levels]
        if self.panel.dtype == np.uint16:
            self._gain = _gain(self._stored[len(self._pyramid.levels) - 1][:, :])
        self._pyramid.renew()
        self.ready = True

    def layer_data(self) -> Any:
        return self._pyramid.layer_data()

    def is_shown_by(self, layer: Any) -> bool:
        """Metadata is copied to layers that are made from ours, such as a crop; the data is not."""
        return (layer.data[0] if layer.multiscale else layer.data) is self._pyramid.levels[0]

    def to_srgb(self, pixels: np.ndarray) -> np.ndarray:
        if self._gain > 1:
            pixels = np.minimum(pixels, 65535 // self._gain) * np.uint16(self._gain)
        return self.panel.to_srgb(pixels)

    def _read(self, level: int, box: Box) -> np.ndarray:
        pixels = self._stored[level][box.slices]
        return pixels if self.raw else self.to_srgb(pixels)


def _gain(sample: np.ndarray) -> int:
    """Some cameras store 10 or 12 bits in 16 without scaling them, which would look black."""
    brightest = int(sample.max())
    return 64 if brightest < 2**10 else 16 if brightest < 2**12 else 1


def _overview(path: Path, smallest: Any, progress: Progress) -> Any:
    """The cached pyramid below the file's own smallest level. It is built if it is missing or damaged."""
    facts = path.stat()
    name = hashlib.sha256(repr(("overview 1", str(path), facts.st_size, facts.st_mtime_ns)).encode())
    cached = folders.overviews() / f"{name.hexdigest()[:24]}.tif"
    with suppress(CrackRestoreError, OSError):
        overview = crackrestore.open_panel(cached)
        overview.levels[-1][-1:, -1:]
        os.utime(cached)
        return overview
    try:
        crackrestore.write_picture(halved(smallest), cached, overwrite=True, progress=progress)
    except OSError as error:
        raise CrackRestoreError(
            f"Cannot write an overview to {cached.parent}: {error.strerror}. "
            "Set CRACKRESTORE_HOME to a folder that you can write to."
        ) from error
    _prune(cached)
    return crackrestore.open_panel(cached)


def _prune(newest: Path) -> None:
    """Delete the overviews that have gone unused longest, until the rest fit the cache."""
    with suppress(OSError):  # another window may be pruning too, or holding a file open
        held = 0
        for path in sorted(newest.parent.glob("*.tif"), key=lambda path: -path.stat().st_mtime):
            held += path.stat().st_size
            if held > CACHE_BYTES and path != newest:
                path.unlink()
