import io

import cv2
import numpy as np
import pytest
from panels import gain, panel, plain
from PIL import Image

import crackrestore
from crackrestore import Box, Recipe, pipeline, simulation
from crackrestore.detection.network.octaves import Look, predict_octaves
from crackrestore.detection.network.prediction import Condition
from crackrestore.detection.network.weights import open_network
from crackrestore.detection.survey import selection
from crackrestore.detection.survey.appearance import measure_appearance
from crackrestore.imaging import downsample
from crackrestore.recipe.parameters import Appearance, Craquelure, Octave


def calibration(image, **settings):
    return pipeline.ensure_calibration(image, Recipe.resolve(**settings)).calibration


def octave(factor, width, density, energy=1e-3, anisotropy=0, presence=2.5):
    looks = {"colour": [-0.1] * 3, "dark_share": 1, "rim": 0, "jaggedness": 10, "spacing": 30}
    appearance = Appearance(strength=0.1, direction=0, anisotropy=anisotropy, **looks)
    counts = {"density": density, "length": 1000, "energy": energy}
    return Octave(factor=factor, traits=[], presence=presence, width=width, appearance=appearance, **counts)


def factors(*octaves, crack_width=None, px_per_mm=None):
    craquelure = Craquelure(model="", octaves=list(octaves), px_per_mm=px_per_mm)
    return [look.factor for look in selection.plan_looks(craquelure, crack_width, 0)]


def test_octaves_are_chosen_by_their_evidence():
    assert factors(octave(1, 1.3, 0.02, 3e-3), octave(2, 2.2, 0.03)) == [1]
    assert factors(octave(1, 1.3, 0.02), octave(2, 5, 1e-5), octave(4, 14, 0.01, 5e-3)) == [1, 4]
    assert factors(octave(1, 1.3, 1e-5), octave(2, 5, 1e-5)) == []
    assert factors(octave(1, 1.3, 1e-5), octave(2, 5, 1e-5), crack_width=7) == [2]


def test_faint_broad_lines_beside_plain_hairlines_get_no_octave():
    assert [factors(octave(1, 1.3, 0.02), octave(4, 8, 0.01, energy)) for energy in (5e-5, 5e-4)] == [
        [1],
        [1, 4],
    ]


def test_soft_cracks_also_get_the_coarse_octave_that_is_surer_of_them():
    def looks(presence):
        octaves = [octave(1, 2.7, 0.004, 2e-3), octave(4, 5.5, 0.018, presence=presence)]
        planned = selection.plan_looks(Craquelure(model="", octaves=octaves), None, 0)
        return [(look.factor, look.caution) for look in planned]

    assert looks(presence=0.5) == [(1, 0)]
    assert looks(presence=4) == [(1, 0), (4, 2 * selection.COARSE_CAUTION)]


def test_a_model_in_format_1_does_not_add_an_octave_of_broad_painted_lines():
    octaves = {
        kind: (octave(1, 1.3, 0.02, presence=kind), octave(4, 10, 0.003, 5e-3, presence=kind))
        for kind in (2.5, None)
    }
    assert (factors(*octaves[2.5]), factors(*octaves[None])) == ([1, 4], [1])


def test_a_few_lines_are_no_craquelure_if_they_run_one_way_or_are_short_for_their_width():
    assert [factors(octave(1, 1.3, 0.002, anisotropy=share)) for share in (0.2, 0.9)] == [[1], []]
    broad = octave(8, 36, 0.04)
    assert [factors(broad.model_copy(update={"length": length})) for length in (1000, 200)] == [[8], []]


def test_a_given_width_also_uses_the_next_octave_where_that_finds_more():
    assert factors(octave(2, 7, 1e-4, 1e-5), octave(4, 7, 0.05), crack_width=7) == [2, 4]


def test_a_credible_resolution_tips_a_doubtful_octave():
    octaves = octave(1, 1.3, 1e-5), octave(8, 30, 0.0012)
    assert [factors(*octaves, px_per_mm=scale) for scale in (None, 3, 100)] == [[], [], [8]]


def test_the_appearance_of_drawn_lines():
    depth = np.zeros((96, 96), np.float32)
    depth[:, 8::16] = 0.2
    looks = measure_appearance([depth], [-depth[..., None]], 1 / 16, 1)
    assert (looks.strength, looks.dark_share, looks.rim) == pytest.approx((0.2, 1, 0))
    assert (looks.direction, looks.anisotropy, looks.jaggedness) == pytest.approx((90, 1, 0), abs=0.01)


@pytest.mark.parametrize("zoom", [2, 5])
def test_an_enlarged_picture_is_treated_alike(zoom):
    small = simulation.crack(plain(), tone="dark", width=1.6, spacing=35)
    large = small._replace(
        **{
            name: cv2.resize(getattr(small, name), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
            for name in ("clean", "damaged")
        }
    )
    recipe = pipeline.ensure_calibration(large.damaged, Recipe())
    assert 0.6 < recipe.calibration.crack_width / zoom / calibration(small.damaged).crack_width < 1.5
    assert gain(crackrestore.restore(large.damaged, recipe=recipe).image, large) > 8


def test_the_description_does_not_depend_on_the_seed():
    first, second = (calibration(panel(size=512).damaged, seed=seed) for seed in (0, 5))
    assert first.craquelure == second.craquelure


@pytest.mark.parametrize("surround", ["white", "transparent"])
def test_what_surrounds_the_painting_does_not_count(surround):
    painting = panel().damaged
    shot = np.full((1024, 1024, 4), 255, np.uint8)
    if surround == "transparent":
        shot = np.random.default_rng(0).integers(0, 256, shot.shape, np.uint8) * np.uint8([1, 1, 1, 0])
    shot[384:640, 512:768] = np.dstack([painting, np.full((256, 256), 255, np.uint8)])
    alone, framed = crackrestore.detect(painting).mask, crackrestore.detect(shot, detector="combined").mask
    assert 0.85 < framed[384:640, 512:768].sum() / alone.sum() < 1.15


@pytest.mark.parametrize(("pitch", "width"), [(6, 1), (14, 2)])
def test_a_ruler_beside_the_painting_keeps_its_ticks(pitch, width):
    shot = np.vstack([panel().damaged, plain((96, 256), (240, 240, 236))])
    for index, left in enumerate(range(8, 248, pitch)):
        shot[280 : 300 if index % 5 else 312, left : left + width] = 25
    result = crackrestore.restore(shot)
    assert result.mask[:256].mean() > 0.03
    assert np.abs(result.image[272:].astype(int) - shot[272:]).max() <= 20


def halftone(image, pitch, angle):
    rows, columns = np.indices(image.shape[:2])
    turned = (columns + 1j * rows) * np.exp(1j * angle) * 2 * np.pi / pitch
    screen = 0.5 + (np.cos(turned.real) + np.cos(turned.imag)) / 4
    return cv2.GaussianBlur((image / 255 > screen[..., None]) * np.uint8(255), (0, 0), 0.8)


def as_jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(image).save(file, "jpeg", quality=quality)
    return np.array(Image.open(file))


@pytest.mark.parametrize(
    ("spoil", "flaws"),
    [
        (lambda image: image, []),
        (lambda image: as_jpeg(image, 85), []),
        (lambda image: as_jpeg(image, 15), ["compressed"]),
        (lambda image: as_jpeg(image, 15)[3:, 5:], ["compressed"]),
        (lambda image: halftone(image, 4, 0.78), ["halftone"]),
        (lambda image: halftone(image, 9, 0.26), ["halftone"]),
    ],
)
def test_flaws_of_the_picture_are_recognised(spoil, flaws):
    assert calibration(spoil(panel(size=384).damaged), detector="learned").flaws == flaws


def test_an_octave_that_blurs_the_cracks_lifts_them_without_a_ghost():
    sample = simulation.crack(plain(), tone="dark", width=1.2, spacing=40)
    paint = sample.damaged / np.float32(255)
    found = calibration(sample.damaged).craquelure.octaves[1]

    def read(look, box):
        return downsample(paint, 2), Box(0, 0, 96, 96)

    def lifted(blurs):
        look = Look(2, Condition(found.traits), None, True, 0, blurs)
        return (
            paint
            - predict_octaves(open_network(None), [look], read, Box(0, 0, 192, 192), lambda: paint).signal
        )

    assert gain(255 * lifted(True), sample) > gain(255 * lifted(False), sample) + 2
