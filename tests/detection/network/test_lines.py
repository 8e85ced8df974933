from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from panels import line_cover
from scipy import ndimage

from crackrestore.detection.network import lines, tracking
from crackrestore.detection.network.prediction import Prediction

SHAPE = 96, 160


def found(cover, odds):
    """Dark lines, to which the prediction gives these log-odds."""
    signal = np.float32(-0.1) * cover.astype(np.float32)[..., None]
    damage = np.where(cover > 0.2, odds, -8).astype(np.float32)
    return lines.Lines(0.7 + signal[..., 0], Prediction(signal, damage, damage, damage))


def zigzag(row):
    corners = [(row + 9 * (index % 2), 10 + 9 * index) for index in range(16)]
    return np.max([line_cover(SHAPE, *ends, 1.5) for ends in pairwise(corners)], 0)


def test_a_line_is_decided_whole():
    cover = line_cover(SHAPE, (40, 5), (50, 155), 1.5)
    bitten = np.arange(160) % 16 < 3
    kept, removed = (found(cover, np.where(bitten, -0.5 * sign, 1.7 * sign)).decide(None) for sign in (-1, 1))
    assert (kept[:, 10:150] < 0).all()
    assert (removed[cover > 0.5] > 0).all()


def test_a_line_that_runs_further_than_the_panels_cracks_is_spared():
    rope, crack = line_cover(SHAPE, (15, 5), (25, 155), 1.5), zigzag(60)
    suspects = found(rope + crack, 1.5)
    damage = suspects.decide(float(np.quantile(suspects.runs[suspects.crests.rows > 40], 0.9)))
    assert (damage[rope > 0.5] < 0).mean() > 0.9
    assert (damage[crack > 0.5] > 0).mean() > 0.9


@given(st.floats(0, 3.14), st.floats(0.02, 0.3))
def test_the_run_of_a_straight_line_is_its_depth_summed_over_the_whole_track(angle, depth):
    rows, columns = np.indices((128, 128)) - 64
    across = rows * np.cos(angle) - columns * np.sin(angle)
    ridge = np.rint(depth * np.exp(-(across**2) / 8) / tracking.RIDGE_UNIT).astype(np.float32)
    start = tracking.Crests(np.array([64]), np.array([64]), np.float32([angle + 0.1]), np.float32([1]))
    assert 0.9 < np.exp(tracking.measure_runs(ridge, start)[0]) / (depth * (2 * tracking.STEPS + 1)) < 1.02


def plain_run(ridge, row, column, heading, sign):
    """One start, step by step, in double precision."""

    def sample(place):
        return max(sign * ndimage.map_coordinates(ridge, place[:, None], order=1, mode="grid-constant")[0], 0)

    run = start = max(sign * ridge[row, column], 0) + tracking.FAINTEST / tracking.RIDGE_UNIT
    for turn in (0, np.pi):
        place, way, trust = (
            np.array([row, column], float),
            np.array([np.sin(heading + turn), np.cos(heading + turn)]),
            1,
        )
        for _ in range(tracking.STEPS):
            place, side = place + tracking.STEP * way, np.array([way[1], -way[0]])
            middle, one, other = sample(place), sample(place + side), sample(place - side)
            error = (one - other) / (one + middle + other + 0.3 * start)
            place, way = place + tracking.FOLLOW * error * side, way + tracking.STEER * error * side
            way, trust = way / np.hypot(*way), trust * min(tracking.GAP_TRUST + middle / start, 1)
            if trust < tracking.LOST:
                break
            run += trust * min(middle, 1.5 * start)
    return run


def test_tracks_that_step_together_equal_those_followed_one_by_one():
    cover = line_cover(SHAPE, (15, 5), (25, 155), 1.5) + zigzag(60)
    crests, ridge = found(cover, 1.5).crests, tracking.find_ridges(np.float32(0.7 - 0.1 * cover))
    expected = [plain_run(ridge, *start) for start in zip(*crests, strict=True)]
    assert len(expected) > 60
    np.testing.assert_allclose(tracking._track(ridge, crests)[0], expected, rtol=0.05)
