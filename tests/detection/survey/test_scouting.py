import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from panels import plain

import crackrestore
from crackrestore import Box, simulation
from crackrestore.detection.network.weights import open_network
from crackrestore.detection.survey.scouting import rate_probes
from crackrestore.pipeline import sampling, surveying
from crackrestore.simulation import strokes

SHAPE = 1280, 1280


def with_net(paint):
    return simulation.crack(paint, width=0.7, spacing=8, opacity=0.2, tone="dark")


def twigs(count):
    rng, paths = np.random.default_rng(0), []
    for _ in range(count):
        start, heading = complex(*rng.uniform(0, SHAPE[0], 2)), rng.uniform(0, 2 * np.pi)
        paths.append(start + np.cumsum(2 * np.exp(1j * (heading + np.cumsum(rng.normal(0, 0.07, 60))))))
    return np.max([strokes.draw(strokes.line(path, 1.0), SHAPE).cover for path in paths], axis=0)


@pytest.mark.parametrize("count", [22, 36])  # the sample alone doubts the first, and believes the second
def test_faint_twigs_stay_where_the_sample_misses_the_only_net(count):
    cover, passage = twigs(count), Box(532, 788, 748, 1004)
    image = (plain(SHAPE, (70, 70, 60)) + 18 * cover[..., None]).astype(np.uint8)
    net = with_net(plain(passage.shape))
    image[passage.slices], cover[passage.slices] = net.damaged, 0
    assert not any(box.overlap(passage).area for box in surveying._boxes(sampling.Sampler(image), 1))
    mask = crackrestore.detect(image).mask
    assert mask[cover > 0.5].mean() < 0.1
    assert mask[passage.slices][net.mask].mean() > 0.5


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("count", "cracked"), [(1, 0), (7, 1), (7, 6), (16, 11)])
def test_the_cracked_probe_is_rated_highest(count, cracked, channels):
    probes = [plain((32, 32), (60 + 10 * index,) * 3, index) for index in range(count)]
    probes[cracked] = with_net(plain((64, 64))).damaged[:32, :32]
    ratings = rate_probes(open_network(None), [each[..., :channels] / np.float32(255) for each in probes])
    assert (len(ratings), ratings.argmax()) == (count, cracked)


@given(st.integers(1, 700), st.integers(1, 700), st.data())
def test_a_window_around_a_probe_holds_its_middle_and_lies_on_the_grid(rows, columns, data):
    sampler = sampling.Sampler(plain((rows, columns)))
    probe = data.draw(st.sampled_from(sampler.probes))
    window = sampler.around(probe, 256, 16)
    assert window == window.snapped(16)
    assert 2 * window.overlap(probe).area >= probe.overlap(sampler.whole).area
