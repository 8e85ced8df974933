"""The mottle that wide cracks get."""

import numpy as np
import pytest
from fill_cases import coloured, fill_directly, fill_in_boxes, net, noise
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from crackrestore.inpainting.interpolation.planes import PAD, Holes, Planes
from crackrestore.inpainting.patches import mottle

SHAPE = (120, 150)


def close_up(seed=0, channels=3):
    return coloured(0.6 + 0.06 * noise(SHAPE, seed, 1.3), channels)


def mottle_of(paint):
    return paint[..., 0] - ndimage.gaussian_filter(paint[..., 0], 3)


@pytest.mark.parametrize("width", [8, 14])
def test_a_wide_crack_is_as_mottled_as_the_paint(width):
    paint, mask = close_up(), net(SHAPE, 50, width)
    middle = ndimage.distance_transform_edt(mask) > width / 2 - 2
    assert 0.8 < mottle_of(fill_directly(paint, mask, "crack"))[middle].std() / mottle_of(paint).std() < 1.2


@pytest.mark.parametrize(
    ("grey", "width"),
    [
        (0.6 + 0.06 * noise(SHAPE, blur=1.3), 3),
        (0.6 + 0.06 * noise(SHAPE), 8),
        (0.6 + 0.06 * noise(SHAPE, blur=(1.3, 8)), 8),
        (0.5 + 0.4 * np.tanh(3 * noise(SHAPE, blur=2)), 8),
    ],
    ids=["thin crack", "sharp grain", "brush strokes", "writing"],
)
def test_no_mottle_is_borrowed_where_it_would_only_add_error(grey, width):
    paint, mask = coloured(grey), net(SHAPE, 50, width)
    planes = Planes.of(paint, mask)
    planes.refresh(paint, Holes.of(mask, (0, 0)).pixels)
    found = mottle.borrow_mottle(paint, mask, planes, (0, 0))
    assert found is None or found.shares.sum() < 0.1 * mask.sum()


@settings(max_examples=10)
@given(st.integers(0, 99), st.integers(5, 14), st.integers(33, 90), st.sampled_from([1, 3]))
def test_any_cut_gives_the_same_mottle(seed, width, tile, channels):
    paint, mask = close_up(seed, channels), net(SHAPE, 47, width)
    np.testing.assert_array_equal(fill_in_boxes(paint, mask, tile=tile), fill_in_boxes(paint, mask))


def test_the_split_is_a_blur_that_leaves_the_holes_out():
    paint, sound = close_up()[:40, :20].copy(), ~net((40, 20))
    layers = np.zeros((40 + 2 * PAD, 20 + 2 * PAD, 5), np.float32)
    for top in (0, 32):
        mottle._split(paint, np.pad(sound, PAD).view(np.uint8), top, 0, layers)
    window = np.outer(mottle._TAPS, mottle._TAPS)[..., None]
    weights = sound[..., None].astype(float)
    total, weight = (ndimage.correlate(x, window, mode="constant") for x in (paint * weights, weights))
    tone = total / weight
    expected = np.dstack([paint - tone, tone.mean(axis=2), np.abs(paint - tone).mean(axis=2)])
    np.testing.assert_allclose(layers[PAD:-PAD, PAD:-PAD][sound], expected[sound], atol=1e-5)


def test_a_loss_in_a_soft_close_up_gets_its_coarse_texture():
    paint, mask = coloured(0.6 + 0.06 * noise((200, 200), blur=2.5)), np.zeros((200, 200), bool)
    mask[80:124] = True
    filled = fill_directly(paint, mask, "crack")
    coarse = [picture[..., 0] - ndimage.gaussian_filter(picture[..., 0], 6) for picture in (filled, paint)]
    assert 0.65 < coarse[0][90:114].std() / coarse[1].std() < 1.2
