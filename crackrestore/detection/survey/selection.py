"""Chooses, by their evidence, the octaves at which the network is to work."""

import numpy as np

from crackrestore.detection.classical.width import USUAL, Survey
from crackrestore.detection.network.octaves import Look
from crackrestore.detection.network.prediction import Condition
from crackrestore.detection.survey.evidence import evidence
from crackrestore.recipe.parameters import Craquelure, Octave

COARSE_CAUTION = 0.2  # log-odds off each line for each halving, since broad lines are mostly paint
RESOLVED_WIDTH = 1.6  # pixels of an octave. Narrower cracks there are those of a finer octave, blurred
MAX_BLUR = 1.7  # lines that measure more than this many times a given width are other lines
BEST_WIDTH = 4.5  # the widest that a crack may be, in pixels of an octave, to be lifted well
ENERGY_SHARE = 0.7  # an octave that finds this share of the main one's energy sees the same cracks
LEAST_ENERGY_SHARE = 0.1  # wider cracks would weigh more than this. Such faint, broad lines are brushwork
# Where the next coarser octave only blurs those cracks, it loses these log-odds for each factor of e by which
# its energy is less. So the result hardly jumps when the two change places.
SECOND_CAUTION = 4.0
# A model in format 1 finds broad painted lines at every octave, so only those this near its best are used.
FORMAT_1_MARGIN = 0.7
MORE_LENGTH = 1.25  # an octave that finds this much more length than the main one sees other cracks too


def main_octave(craquelure: Craquelure) -> Octave:
    """Of the octaves that show cracks, the one where they weigh most. If none does, the least unlikely."""
    best = max(craquelure.octaves, key=lambda octave: evidence(craquelure, octave))
    return max(_showing_cracks(craquelure), key=lambda octave: octave.energy, default=best)


def select_octaves(craquelure: Craquelure) -> list[Octave]:
    """The main octave and those that add to it, from the finest to the coarsest."""
    main, shown = main_octave(craquelure), _showing_cracks(craquelure)
    chosen = [
        octave
        for octave in shown
        if octave is main or _adds_to(main, octave) or _is_clearer(craquelure, main, octave)
    ]
    chosen = chosen or [main]
    # Cracks that an octave does not resolve are lifted more cleanly with the next finer one beside it.
    finest = min(chosen, key=lambda octave: octave.factor)
    if not resolves(finest):
        chosen += [octave for octave in craquelure.octaves if 2 * octave.factor == finest.factor]
    return sorted(chosen, key=lambda octave: octave.factor)


def _showing_cracks(craquelure: Craquelure) -> list[Octave]:
    odds = [evidence(craquelure, octave) for octave in craquelure.octaves]
    least = max(max(odds) - FORMAT_1_MARGIN, 0) if craquelure.octaves[0].presence is None else 0
    return [octave for octave, own in zip(craquelure.octaves, odds, strict=True) if own > least]


def resolves(octave: Octave) -> bool:
    return octave.width >= RESOLVED_WIDTH * octave.factor


def _sees_more(main: Octave, other: Octave, times: float = MORE_LENGTH) -> bool:
    return other.density / other.factor > times * main.density / main.factor


def _is_clearer(craquelure: Craquelure, main: Octave, other: Octave) -> bool:
    """Soft, oversampled cracks show best at a coarser octave, though its blur takes from their energy."""
    surer = evidence(craquelure, other) > evidence(craquelure, main)
    return other.factor > main.factor and surer and _sees_more(main, other, times=1)


def _adds_to(main: Octave, other: Octave) -> bool:
    if _sees_more(main, other):
        return True
    if other.factor > main.factor:
        if resolves(other):
            return other.energy > LEAST_ENERGY_SHARE * main.energy
        return other.factor == 2 * main.factor and other.energy > ENERGY_SHARE * main.energy
    return other.width <= BEST_WIDTH * other.factor and other.energy > ENERGY_SHARE * main.energy


def is_near_miss(craquelure: Craquelure, other: Octave, margin: float) -> bool:
    """Whether an octave just lacked the evidence to be chosen, though its lines outweigh the main one's."""
    outweighs = resolves(other) and other.energy > main_octave(craquelure).energy
    return outweighs and -margin < evidence(craquelure, other) <= 0


def plan_looks(craquelure: Craquelure, crack_width: float | None, level: float) -> tuple[Look, ...]:
    """Where the network works, and what it is told. Nowhere, unless the evidence passes `level`.

    A `crack_width` from the user needs no evidence.
    """
    if crack_width is not None:
        return _looks_for_width(craquelure, crack_width)
    main = main_octave(craquelure)
    if evidence(craquelure, main) <= level:
        return ()
    return tuple(_look(octave, main, octave.width) for octave in select_octaves(craquelure))


def _looks_for_width(craquelure: Craquelure, crack_width: float) -> tuple[Look, ...]:
    """Of the octaves that could show such cracks, the one that finds most; and any finer cracks."""
    fits = [octave for octave in craquelure.octaves if crack_width <= BEST_WIDTH * octave.factor]
    given, *coarser = fits or craquelure.octaves[-1:]
    shown = _showing_cracks(craquelure)
    finer = [one for one in select_octaves(craquelure) if one in shown and one.factor < given.factor]
    able = [given, *(octave for octave in coarser if octave.width <= MAX_BLUR * crack_width)]
    wide = able[: 1 + int(np.argmax([octave.energy for octave in able]))][-2:]
    looks = [_look(octave, wide[-1], octave.width) for octave in finer]
    adding = [_look(octave, wide[-1], crack_width)._replace(votes=False) for octave in wide[:-1]]
    return (*looks, *adding, _look(wide[-1], wide[-1], crack_width))


def _look(octave: Octave, main: Octave, crack_width: float) -> Look:
    condition = Condition(tuple(octave.traits), crack_width / octave.factor or None)
    sees_the_same = resolves(main) and resolves(octave) and not _sees_more(main, octave)
    caution = COARSE_CAUTION * float(np.log2(octave.factor))
    if octave.factor == 2 * main.factor and not resolves(octave):
        caution += SECOND_CAUTION * max(float(np.log(main.energy / octave.energy)), 0)
    votes, blurs = (
        octave is main or sees_the_same,
        octave.factor > 1 and crack_width < RESOLVED_WIDTH * octave.factor,
    )
    return Look(octave.factor, condition, octave.longest_run, votes, caution, blurs, octave.sieved)


def common_cracks(craquelure: Craquelure) -> Survey:
    """The width and density of the cracks that weigh most in the picture."""
    main = main_octave(craquelure)
    if evidence(craquelure, main) <= 0:
        return Survey(USUAL, 0.0)
    sharpest = next(octave for octave in select_octaves(craquelure) if octave.width)
    return Survey(main.width if resolves(main) else sharpest.width, main.density)
