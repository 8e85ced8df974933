import pickle
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from panels import plain

import crackrestore
from crackrestore import Box, pipeline, simulation
from crackrestore.detection.network import octaves, sharing
from crackrestore.detection.network.octaves import Found, Look
from crackrestore.detection.network.prediction import Condition, Prediction
from crackrestore.detection.network.sharing import BLOCK, SharedOctaves

LOOK = Look(4, Condition(), None, votes=True, caution=0, blurs=False)
OCTAVE = Box(0, 0, 48, 2 * BLOCK + 80)
PANEL = Box(*(4 * side for side in OCTAVE))


class Network:
    """Answers with random maps that are tied to the panel, and notes what it was asked for."""

    def __init__(self, channels=3, blurs=False):
        rng, self.asked = np.random.default_rng(0), []
        signal, paint = rng.random((2, *OCTAVE.shape, channels), np.float32)
        self.whole = Prediction(signal, *rng.random((3, *OCTAVE.shape), np.float32))
        self.paint = paint if blurs else None

    def __call__(self, box):
        self.asked.append(box := box.overlap(OCTAVE))
        paint = None if self.paint is None else self.paint[box.slices]
        return Found(LOOK, box, self.whole.cut(box.slices), paint)


@settings(max_examples=25)
@given(
    st.integers(-6, 40),
    st.integers(-6, OCTAVE.right - 8),
    st.integers(7, 1200),
    st.sampled_from([1, 3]),
    st.booleans(),
)
def test_any_box_is_what_the_network_would_give(top, left, width, channels, blurs):
    network, box = Network(channels, blurs), Box(top, left, top + 20, left + width)
    shared, own = SharedOctaves(PANEL).find(LOOK, box, network), network(box)
    assert shared.box == own.box
    np.testing.assert_equal([*shared.prediction, shared.paint], [*own.prediction, own.paint])


def test_each_block_is_worked_once_by_any_number_of_tiles():
    network, shared = Network(), SharedOctaves(PANEL)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda box: shared.find(LOOK, box.grown(9), network), OCTAVE.cells(100)))
    assert sorted(network.asked) == list(OCTAVE.cells(BLOCK))


def test_a_block_that_failed_is_tried_again():
    shared, box = SharedOctaves(PANEL), Box(0, 0, 8, 8)
    with pytest.raises(ZeroDivisionError):
        shared.find(LOOK, box, lambda _: 1 / 0)
    assert shared.find(LOOK, box, Network()).box == box


def test_a_small_region_and_a_worker_of_a_cluster_work_no_more_than_their_box():
    box = Box(0, 90, 40, 200)
    for shared in (
        SharedOctaves(PANEL, Box(0, 400, 64, 464)),
        pickle.loads(pickle.dumps(SharedOctaves(PANEL))),
    ):
        shared.find(LOOK, box, network := Network())
        assert network.asked == [box]


def test_tiles_of_a_file_and_of_an_array_share_blocks_and_equal_the_whole(tmp_path, monkeypatch):
    small = simulation.crack(plain((48, 250)), tone="dark", width=3.5, spacing=45, opacity=1).damaged
    image = cv2.resize(small.astype("u2") * 257, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)
    recipe = crackrestore.calibrate(image, crack_width=14, method="median")
    whole = pipeline.restore_window(image, recipe, Box.of(image.shape))
    asked, predict = [], octaves._predict
    monkeypatch.setattr(octaves, "_predict", lambda *given: asked.append(given) or predict(*given))
    monkeypatch.setattr(sharing, "BLOCK", 128)
    monkeypatch.setattr(pipeline, "TILE", 256)
    crackrestore.write_picture(image, tmp_path / "in.tif")
    crackrestore.restore_file(tmp_path / "in.tif", tmp_path / "out.tif", recipe=recipe, tile=256)
    with crackrestore.open_panel(tmp_path / "out.tif") as result:
        np.testing.assert_array_equal(result[:, :], whole.image)
    np.testing.assert_array_equal(crackrestore.restore(image, recipe=recipe).image, whole.image)
    boxes = [box for _, look, _, box in asked if look.factor == 4]
    assert whole.mask.any() and len(boxes) == 2 * len(set(boxes)) == 4
