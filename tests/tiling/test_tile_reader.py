import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from crackrestore import Box
from crackrestore.tiling.tile_reader import TileReader

PIXELS = np.arange(20 * 30 * 3).reshape(20, 30, 3)
rows, columns = (st.lists(st.integers(0, side), min_size=2, max_size=2).map(sorted) for side in (20, 30))
boxes = st.builds(lambda down, across: Box(down[0], across[0], down[1], across[1]), rows, columns)


class Counted:
    shape, dtype = PIXELS.shape, PIXELS.dtype

    def __init__(self):
        self.reads = np.zeros(PIXELS.shape[:2], int)

    def __getitem__(self, key):
        self.reads[key] += 1
        return PIXELS[key].copy()


@given(boxes, st.lists(boxes, max_size=4))
def test_any_window_is_the_panels_and_held_pixels_are_read_once(held, windows):
    panel = Counted()
    reader = TileReader(panel, [], held)
    for window in windows:
        np.testing.assert_array_equal(reader[window.slices], PIXELS[window.slices])
    assert (panel.reads[held.slices] <= 1).all()
