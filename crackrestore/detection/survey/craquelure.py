"""Describes a panel's craquelure: the network looks at a sample of every octave, and reports what it finds.

At each octave it first gathers the traits of the cracks, most of all where it is sure of them, which is in
calm passages. Told those traits, it then looks again, and what it is still sure of is the evidence.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from crackrestore.detection.network import model
from crackrestore.detection.network.lines import Lines
from crackrestore.detection.network.prediction import Condition, Reading
from crackrestore.detection.network.weights import Network
from crackrestore.detection.survey.appearance import half_depth, mean_width, measure_appearance
from crackrestore.detection.survey.evidence import evidence
from crackrestore.detection.survey.selection import BEST_WIDTH, resolves
from crackrestore.geometry import Box
from crackrestore.imaging import channel_mean, dilate, downsample, gaussian_blur
from crackrestore.recipe.parameters import Craquelure, Octave

FACTORS = (1, 2, 4, 8)  # the network lifts cracks up to about 8 px wide, so these reach 60 px
# The first octave that is sieved, and the widest line, in its pixels, that goes.
SIEVED_FROM, HAIRLINE = 4, 0.5
MORE_DENSITY = 1.3  # how much denser the hairlines must be than what was first found
# Of damage along a sure crack, and of the crack itself without its borders.
SURE_LOGIT, CORE_LOGIT = 1.0, -1.5
# Few cracks run further than the second quantile. Where ropes were mistaken for cracks they may set that
# quantile themselves, so it may exceed the first by no more than the margin.
RUN_QUANTILES, RUN_MARGIN, MIN_RUNS = (0.75, 0.9), 0.5, 10
PASSAGE_SIGMA = 20.0  # cells: a passage is about as large as the crops that the network was trained on
THIN_EVIDENCE = -4.0, 2.0  # log-odds between which a sample may have found more painted lines than cracks
SIGNIFICANT_DIGITS = 4


Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


class Window(NamedTuple):
    """Toned paint at one octave, with sides that are multiples of the network's grid."""

    paint: np.ndarray
    painted: np.ndarray  # bool: False on a backdrop, and where the picture is transparent
    reading: Reading  # what the network has seen of it


def describe_craquelure(
    network: Network,
    windows_at: Callable[[int, bool], Sequence[Window]],
    clearest: Callable[[], Sequence[Window]],
    px_per_mm: float | None,
    each: Mapper,
) -> Craquelure:
    """`windows_at(factor, sieved)` gives a sample, which is empty if the panel is too small for it.

    `clearest()` gives the passages that show cracks best at full size.
    `each(function, windows)` gives a list of results, and may use threads.
    """
    full_size = windows_at(1, False)

    def survey(factor: int, sieved: bool = False) -> list[Octave]:
        if not (windows := full_size if factor == 1 else windows_at(factor, sieved)):
            return []
        return [_survey(network, windows, factor, each).model_copy(update={"sieved": sieved})]

    # Unsieved octaves need not wait for each other, and a single window leaves threads free for them.
    unsieved = [factor for factor in FACTORS if factor < SIEVED_FROM]
    first = each(survey, unsieved) if len(full_size) == 1 else map(survey, unsieved)
    found = Craquelure(model=network.digest, octaves=list(chain(*first)), px_per_mm=px_per_mm)
    for factor in FACTORS[len(unsieved) :]:
        octaves = [*found.octaves, *survey(factor, _needs_sieve(found, factor))]
        found = found.model_copy(update={"octaves": octaves})
    if network.trait_count and len(full_size) > 1:  # a single window is the whole painting
        found = _checked_against(clearest, network, full_size, found, each)
    return _with_hairlines(network, full_size, found, each)


def _checked_against(
    clearest: Callable[[], Sequence[Window]],
    network: Network,
    windows: Sequence[Window],
    found: Craquelure,
    each: Mapper,
) -> Craquelure:
    """A sample that misses a faint net describes twigs and ropes instead, which run on much further.

    Otherwise the sample's traits stay. Those of the densest passage would take grain for cracks elsewhere.
    """
    first, *coarser = found.octaves
    if first.longest_run is None or not THIN_EVIDENCE[0] < evidence(found, first) < THIN_EVIDENCE[1]:
        return found
    passages = clearest()
    second = _survey(network, [*windows, *passages], 1, each, told=_mean_traits(network, passages)[1])
    if (
        second.longest_run is None
        or second.longest_run > first.longest_run - RUN_MARGIN
        or evidence(found, second) <= evidence(found, first)
    ):
        return found
    return found.model_copy(update={"octaves": [second, *coarser]})


def _with_hairlines(
    network: Network, windows: Sequence[Window], found: Craquelure, each: Mapper
) -> Craquelure:
    """Wide cracks set the traits at full size too, and hide any hairlines. So look again between them."""
    first, *coarser = found.octaves
    if not any(
        resolves(octave) and octave.width > BEST_WIDTH and evidence(found, octave) > 0 for octave in coarser
    ):
        return found
    second = _survey(network, [_between_wide_lines(window) for window in windows], 1, each)
    if (
        second.density < MORE_DENSITY * first.density
        or second.width > BEST_WIDTH / 2
        or evidence(found, second) <= 0
    ):
        return found
    return found.model_copy(update={"octaves": [second, *coarser]})


def _between_wide_lines(window: Window) -> Window:
    grey = channel_mean(window.paint)
    lines = dilate(
        np.abs(gaussian_blur(grey, BEST_WIDTH / 2) - gaussian_blur(grey, 2 * BEST_WIDTH)), model.TRAIT_CELL
    )
    return window._replace(painted=window.painted & (lines <= np.median(lines)))


def _needs_sieve(finer: Craquelure, factor: int) -> bool:
    """A coarse octave is spared the sieve only to follow up wide cracks that the last one has shown."""
    shown = [octave for octave in finer.octaves if evidence(finer, octave) > 0]
    follows_up = finer.octaves[-1] in shown and all(octave.width > HAIRLINE * factor for octave in shown)
    return not follows_up


def _survey(
    network: Network, windows: Sequence[Window], factor: int, each: Mapper, told: list[float] | None = None
) -> Octave:
    overall, own = _mean_traits(network, windows)
    traits = told or own
    depths, signals, runs = zip(*each(lambda window: _find(window, traits), windows), strict=True)
    area, width = max(sum(int(window.painted.sum()) for window in windows), 1), mean_width(depths)
    length = float(sum(half_depth(depth).sum() for depth in depths) / max(width, 1))
    return Octave(
        factor=factor,
        traits=traits,
        presence=model.rate_presence(network, overall),
        width=_round(width * factor),
        density=_round(length / area),
        length=_round(length),
        energy=_round(sum(float(np.square(depth).sum()) for depth in depths) / area),
        longest_run=_longest_run(np.concatenate(runs)),
        appearance=measure_appearance(depths, signals, length / area, factor),
    )


def _find(window: Window, traits: list[float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The depth of the sure cracks, the signal of all cracks, and the runs of the sure ones."""
    found = window.reading.predict(Condition(traits), Box.of(window.paint.shape))
    suspects = Lines(channel_mean(window.paint), found)
    damage = suspects.decide(None)
    sure = (damage > SURE_LOGIT) & window.painted
    depth = channel_mean(np.abs(found.signal)) * ((found.core > CORE_LOGIT) & dilate(sure, 1))
    on_sure = sure[suspects.crests.rows, suspects.crests.columns]
    runs = suspects.runs[on_sure] if on_sure.any() else np.zeros(0, np.float32)
    return depth, found.signal * (damage > 0)[..., None], runs


def _longest_run(runs: np.ndarray) -> float | None:
    if len(runs) < MIN_RUNS:
        return None
    usual, long = np.quantile(runs, RUN_QUANTILES)
    return _round(min(long, usual + RUN_MARGIN))


def _mean_traits(network: Network, windows: Sequence[Window]) -> tuple[list[float], list[float]]:
    """The mean over the whole sample, and one in which the passages with the surest cracks count most."""
    if not network.trait_count:
        return [], []
    sums, cells = np.zeros((2, network.trait_count)), np.full((2, 1), 1e-12)
    for _, painted, reading in windows:
        traits, inside = reading.traits(), downsample(painted.astype(np.float32), model.TRAIT_CELL)
        weights = np.array([inside, inside * gaussian_blur(traits[model.SURE_TRAIT], PASSAGE_SIGMA)])
        sums += (traits * weights[:, None]).sum((2, 3))
        cells += weights.sum((1, 2))[:, None]
    overall, focused = ([_round(value) for value in mean] for mean in sums / cells)
    return overall, focused


def _round(value: float) -> float:
    return float(f"{value:.{SIGNIFICANT_DIGITS}g}")
