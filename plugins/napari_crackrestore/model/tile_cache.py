"""The tiles that have been examined on one painting.

A tile costs its halo too, so it is made as large as the gap in the view allows: a new view is one or two
tiles, and a small pan adds a strip. Tiles never overlap, and their sides lie on a grid of cells.
"""

import math
from collections.abc import Callable
from itertools import cycle, islice

import numpy as np

from crackrestore import Box
from napari_crackrestore.lazy_arrays import shrink_box
from napari_crackrestore.model.findings import Findings, Slices, Tile
from napari_crackrestore.model.painting import Painting

CELL = 256  # small enough that little is computed which is out of view
MAX_TILE_SIDE = 1024  # about a second of work, after which there is something to see
HALO = 192  # about what the library reads around a tile, and keeps its responses for
MAX_CLOSE_AREA = 4 * 2**20  # of a large screen; a wider view has too many tiles to keep their responses
MAX_DETAIL_AREA = 5 * 2**20  # with the halos, at about 45 bytes a pixel
MAX_CACHED_AREA = 6 * 2**20  # findings take 4 to 14 bytes a pixel. All those in view are kept

Part = Callable[[Findings, Slices], np.ndarray | None]  # cuts pixels out of one map of a tile


class TileCache:
    def __init__(self, painting: Painting) -> None:
        self.painting, self.tiles = painting, list[Tile]()

    def next_tile(self, box: Box, is_current: Callable[[Tile], bool]) -> Tile | None:
        """The tile nearest to the middle of the box that is still to be examined."""
        wanted = box.snapped(CELL).overlap(self.painting.whole)
        for cell in sorted(wanted.cells(CELL), key=lambda cell: _distance(cell, box)):
            if not (owners := self.touching(cell)):
                self.tiles.append(Tile(self.painting, self._widen(cell, wanted)))
                return self.tiles[-1]
            if not is_current(owners[0]):
                return owners[0]
        return None

    def _widen(self, box: Box, wanted: Box) -> Box:
        steps = np.diag([-CELL, -CELL, CELL, CELL])
        for step in islice(cycle(steps), len(steps) * MAX_TILE_SIDE // CELL):
            wider = Box(*np.add(box, step).tolist()).overlap(wanted)
            if max(wider.shape) <= MAX_TILE_SIDE and not self.touching(wider):
                box = wider
        return box

    def touching(self, box: Box) -> list[Tile]:
        return [tile for tile in self.tiles if tile.box.overlap(box).area]

    def found_in(self, box: Box) -> list[tuple[Box, Findings]]:
        return [(tile.box, tile.findings) for tile in self.touching(box) if tile.findings]

    def keep_only(self, keep: Callable[[Tile], object]) -> None:
        self.tiles = [tile for tile in self.tiles if keep(tile)]

    def trim(self, view: Box) -> None:
        """Let go of the findings furthest from the view, and of the responses that it has no use for."""
        kept, area, detail_area = [], 0, 0
        for tile in sorted(
            self.tiles, key=lambda tile: (not tile.box.overlap(view).area, _distance(tile.box, view))
        ):
            is_in_view = tile.box.overlap(view).area > 0
            area += tile.box.area
            detail_area += tile.box.grown(HALO).area
            if not is_in_view or view.area > MAX_CLOSE_AREA or detail_area > MAX_DETAIL_AREA:
                tile.detail = None
            if is_in_view or area <= MAX_CACHED_AREA:
                kept.append(tile)
        self.tiles = kept

    def paste(self, part: Part, box: Box, level: int, into: np.ndarray) -> np.ndarray:
        """Write a part of the findings into a box of the painting halved `level` times, as the part is."""
        for place, findings in self.found_in(Box(*(side * 2**level for side in box))):
            small = shrink_box(place, 2**level)
            shared = small.overlap(box)
            if (pixels := part(findings, shared.within(small))) is not None:
                into[shared.within(box)] = pixels
        return into

    def outline(self, name: str, view: Box) -> list[list[tuple[int, int]]]:
        """The lines in the view that part tiles with this map from paint without it."""
        boxes = [box for box, findings in self.found_in(view.grown(1)) if name in findings.maps]
        cells = {cell[:2]: cell for box in boxes for cell in box.cells(CELL)}
        lines, whole = [], self.painting.whole
        for top, left, bottom, right in cells.values():
            sides = {
                (top - CELL, left): [(top, left), (top, right)],
                (top + CELL, left): [(bottom, left), (bottom, right)],
                (top, left - CELL): [(top, left), (bottom, left)],
                (top, left + CELL): [(top, right), (bottom, right)],
            }
            for (row, column), line in sides.items():
                beyond = Box(row, column, row + CELL, column + CELL).overlap(whole)
                if (row, column) not in cells and beyond.overlap(view).area:
                    lines.append(line)
        return lines


def _distance(one: Box, other: Box) -> float:
    """Twice that between their middles."""
    return math.hypot(*np.add(one[:2], one[2:]) - np.add(other[:2], other[2:]))
