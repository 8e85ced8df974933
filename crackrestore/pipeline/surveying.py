"""Reads the samples from which a panel's cracks are described. They do not depend on the seed."""

import numpy as np

from crackrestore.detection.classical import width as classical_width
from crackrestore.detection.network import model
from crackrestore.detection.network.parts import GRID
from crackrestore.detection.network.weights import Network
from crackrestore.detection.survey.craquelure import Window, describe_craquelure
from crackrestore.detection.survey.scouting import rate_probes
from crackrestore.geometry import Box, Raster
from crackrestore.pipeline.paint import opaque_mask
from crackrestore.pipeline.reading import mirror_to, read_octave
from crackrestore.pipeline.sampling import Sampler
from crackrestore.recipe import Calibration
from crackrestore.recipe.parameters import Craquelure

SIDE = 256  # of a window, in pixels of its octave: the size that the network was trained on
MIN_WINDOWS, MAX_WINDOWS, SAMPLE_SHARE = 12, 32, 0.1  # the sample aims for this share of the painting
COARSE_WINDOWS = 6  # the fewest at any octave
CLEAREST_WINDOWS = 2  # against which a sample with few cracks is checked
MIN_OCTAVE_SIDE = 48  # a picture that is smaller than this at an octave cannot show a net there


def survey_by_network(
    sampler: Sampler, panel: Raster, calibration: Calibration, network: Network
) -> Craquelure:
    def read(box: Box, factor: int, sieved: bool) -> Window:
        painted = sampler.painted(box, factor)
        opaque = opaque_mask(panel, box.overlap(sampler.whole))[::factor, ::factor]
        paint = read_octave(panel, box, factor, calibration, sieved)
        return Window(paint, painted & mirror_to(opaque, painted.shape), model.read(network, paint))

    def windows_at(factor: int, sieved: bool) -> list[Window]:
        if factor > 1 and min(sampler.bounds.shape) < MIN_OCTAVE_SIDE * factor:
            return []
        return sampler.map(lambda box: read(box, factor, sieved), _boxes(sampler, factor))

    def clearest() -> list[Window]:
        probes = sampler.map(lambda box: read_octave(panel, box, 1, calibration), sampler.probes)
        boxes = _around_surest(sampler, rate_probes(network, probes))
        return sampler.map(lambda box: read(box, 1, False), boxes)

    return describe_craquelure(network, windows_at, clearest, getattr(panel, "px_per_mm", None), sampler.map)


def survey_by_filters(sampler: Sampler, panel: Raster, calibration: Calibration) -> classical_width.Survey:
    def windows_at(factor: int) -> list[np.ndarray]:
        if min(sampler.bounds.shape) < classical_width.MIN_SIDES[factor]:
            return []
        boxes = sampler.boxes(classical_width.SIDE * factor, classical_width.WINDOWS, None, GRID * factor)
        return [read_octave(panel, box, factor, calibration) for box in boxes]

    return classical_width.estimate_width(windows_at)


def _boxes(sampler: Sampler, factor: int) -> list[Box]:
    side, step = SIDE * factor, GRID * factor
    # A window of a coarse octave is slow to read, so there are fewer of them.
    fewest, most = (max(count // factor, COARSE_WINDOWS) for count in (MIN_WINDOWS, MAX_WINDOWS))
    count = int(np.clip(SAMPLE_SHARE * sampler.area / side**2, fewest, most))
    if sampler.bounds.area <= (count + 3) * side**2:
        return [sampler.bounds.snapped(step)]
    return sampler.boxes(side, count, None, step)


def _around_surest(sampler: Sampler, ratings: np.ndarray) -> list[Box]:
    boxes = list[Box]()
    for index in np.argsort(-ratings, kind="stable"):
        if not any(box.overlap(sampler.probes[index]).area for box in boxes):
            boxes.append(sampler.around(sampler.probes[index], SIDE, GRID))
        if len(boxes) == CLEAREST_WINDOWS:
            break
    return boxes
