"""Lets the tiles of one job share what the network finds at the coarse octaves.

The network's halo is the same at every octave, so at 1/8 size a tile would read some thirty times its own
pixels. Those octaves are therefore worked in large blocks, each by the first tile that needs it.
"""

import io
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np

from crackrestore.detection.network.octaves import Found, Look
from crackrestore.detection.network.parts import GRID
from crackrestore.detection.network.prediction import Prediction
from crackrestore.geometry import Box

SHARED_FROM = 4  # the first octave that is shared
BLOCK = 1024  # in pixels of an octave. With its halo, it takes no more memory than a tile


class _Block(NamedTuple):
    """Float32 layers in the file: the signal, the three logits and any paint."""

    box: Box
    offset: int
    channels: int
    layers: int


class SharedOctaves:
    """For one panel and one recipe. A box that leaves the region of interest is worked by its own tile.

    The blocks go to `file`, or else stay in memory. They take at most three bytes a pixel of the panel.
    """

    def __init__(self, panel: Box, roi: Box | None = None, file: IO[bytes] | None = None) -> None:
        self._panel, self._roi = panel, panel if roi is None else roi.overlap(panel)
        self._file, self._turn = file or io.BytesIO(), threading.Lock()
        self._blocks: dict[tuple[int, Box], _Block] = {}
        self._claims: dict[tuple[int, Box], threading.Lock] = defaultdict(threading.Lock)

    def __reduce__(self) -> tuple[Any, ...]:
        """The workers of a cluster get scattered tiles, so they share nothing."""
        return SharedOctaves, (self._panel, Box(0, 0, 0, 0))

    def find(self, look: Look, box: Box, predict: Callable[[Box], Found]) -> Found:
        """The same as `predict(box)`. Boxes are in the octave's pixels."""
        box, region = box.overlap(_reduce(self._panel, look.factor)), _reduce(self._roi, look.factor)
        if look.factor < SHARED_FROM or box.overlap(region) != box:
            return predict(box)
        keys = [(look.factor, cell.overlap(region)) for cell in box.snapped(BLOCK).cells(BLOCK)]
        with self._turn:
            claims = [self._claims[key] for key in keys]
        for wait in (False, True):  # First come the blocks that no other tile is at work on.
            for key, claim in zip(keys, claims, strict=True):
                if claim.acquire(wait):
                    try:
                        if key not in self._blocks:
                            self._blocks[key] = self._store(predict(key[1]))
                    finally:
                        claim.release()
        return self._assemble(look, box, [self._blocks[key] for key in keys])

    def _store(self, found: Found) -> _Block:
        layers = np.dstack([*found.prediction, *([] if found.paint is None else [found.paint])])
        with self._turn:
            offset = self._file.seek(0, io.SEEK_END)
            self._file.write(layers.data)
        return _Block(found.box, offset, found.prediction.signal.shape[2], layers.shape[2])

    def _assemble(self, look: Look, box: Box, blocks: list[_Block]) -> Found:
        first = blocks[0]
        layers = np.empty((*box.shape, first.layers), np.float32)
        for block in blocks:
            part = block.box.overlap(box)
            rows, columns = part.within(block.box)
            row_bytes = block.box.shape[1] * block.layers * layers.itemsize
            with self._turn:
                self._file.seek(block.offset + rows.start * row_bytes)
                data = self._file.read(part.shape[0] * row_bytes)
            band = np.frombuffer(data, np.float32).reshape(-1, block.box.shape[1], block.layers)
            layers[part.within(box)] = band[:, columns]
        signal, logits, paint = np.split(layers, [first.channels, first.channels + 3], 2)
        prediction = Prediction(signal.copy(), *np.moveaxis(logits, 2, 0).copy())
        return Found(look, box, prediction, paint.copy() if paint.size else None)


def _reduce(box: Box, factor: int) -> Box:
    """As much of an octave as the network is given for `box`."""
    return Box(*(side // factor for side in box.snapped(GRID * factor)))
