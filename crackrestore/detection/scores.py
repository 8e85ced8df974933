"""Each detector's opinion of each pixel, as log-odds of damage. Sensitivity plays no part yet."""

from typing import NamedTuple

import cv2
import numpy as np

from crackrestore.detection import borders, cleanup
from crackrestore.detection.evidence import CLASSICAL, Evidence
from crackrestore.detection.imaging import count_near, enlarged, grey_of, grown
from crackrestore.detection.voting import GAINS, elected
from crackrestore.recipe import Recipe

NEVER, SURELY = np.float32(-20), np.float32(6)
REJECTED_CLUSTER = 1.5  # taken off the log-odds of segments whose cluster was rejected automatically
ISOLATED = 1.5  # and of specks that no line of a dozen pixels runs through
DENSITIES, PRIORS = (0.0002, 0.003), (-1.2, 1.1)  # added to the network's log-odds, from few cracks to many
DEEP = 2.5  # where wide cracks meet, no direction stands out: pixels this dark join the crack beside them
TOO_BROAD, BREADTH_REACH = 2.5, 16  # taken off around lines too broad to be cracks, and how far that looks
FINE = 2.2  # pixels: the width that parts fine cracks from wide ones
HIGHLIGHT = 0.03  # the least light signal that counts towards such a crest
# In `combined`: the most that the classical side adds to, or takes from, the network's log-odds.
SUPPORT, DOUBT, BORDER = 2.0, 0.25, 0.25


class Scores(NamedTuple):
    damage: np.ndarray  # float32 log-odds
    dark: np.ndarray  # bool: if damaged, then as a dark crack
    bright: np.ndarray  # bool: if damaged, then as a bright crack; damage that is neither is a border


def uses_network(detector: str) -> bool:
    return detector in ("learned", "combined")


def voters(detector: str) -> tuple[str, ...]:
    return (detector,) if detector in GAINS else CLASSICAL


def scores(evidence: Evidence, recipe: Recipe) -> Scores:
    detector = recipe.settings.detector
    if detector == "learned":
        return _learned(evidence, detector)
    if detector == "combined":
        return _combined(evidence, recipe)
    return _classical(evidence, recipe)


def _learned(evidence: Evidence, detector: str) -> Scores:
    network = evidence.network(detector)
    is_core = network.core > np.minimum(network.damage, 0) - 0.7
    signal = grey_of(network.signal)
    lighter, depth, square = signal > 0, signal * is_core, np.ones((5, 5), np.uint8)
    # Of a dark and a bright line side by side, the weaker is the other's border.
    is_core &= lighter == (cv2.dilate(depth, square) > -cv2.erode(depth, square))
    dark, bright = grown(is_core & ~lighter, 1) & ~lighter, grown(is_core & lighter, 1) & lighter
    damage = network.damage + np.float32(np.interp(_prevalence(evidence), (0, 1), PRIORS))
    # Lines far wider than the panel's cracks are likely ropes or strokes; light ones, the crests of folds.
    width = evidence.crack_width
    _lower_around(damage, network.core > -0.5, 2 * round(1.2 * width + 0.4) + 1, TOO_BROAD)
    if width < FINE:  # wider cracks, with their rims, are as broad as such a crest
        _lower_around(damage, (signal > HIGHLIGHT) & (damage > -2), 5, SURELY)
    return Scores(damage, dark, bright)


def _lower_around(damage: np.ndarray, lines: np.ndarray, side: int, amount: float | np.float32) -> None:
    """Lower the log-odds in and around those parts of `lines` that hold a square of `side` pixels."""
    if side <= 11:
        middle = cv2.erode(lines.view(np.uint8), np.ones((side, side), np.uint8))
        damage[cv2.dilate(middle, np.ones((side + 8, side + 8), np.uint8)).view(bool)] -= amount


def _prevalence(evidence: Evidence) -> float:
    """From 0 to 1. A doubtful line is more likely a crack on a panel that has many plain ones."""
    density = evidence.calibration.crack_density or 0.0
    return float(np.interp(np.log(density + 1e-6), np.log(DENSITIES), (0, 1)))


def _ratings(evidence: Evidence, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """Log-odds for each segment after voting and cleanup, and the conservator's verdict on its cluster."""
    assert evidence.calibration.classical is not None
    segments, clusters = (
        evidence.segments(voters(recipe.settings.detector)),
        evidence.calibration.classical.clusters,
    )
    ratings = np.where(elected(segments), cleanup.rating(segments), NEVER)
    members = cleanup.memberships(segments, clusters)
    verdicts = cleanup.overruled(clusters, recipe.clusters)[members]
    verdicts[(verdicts > 0) & (ratings <= cleanup.PLAUSIBLE)] = 0
    if recipe.settings.cleanup:
        ratings = ratings - np.float32(REJECTED_CLUSTER) * ~np.array(clusters.kept)[members]
    return np.where(verdicts > 0, SURELY, np.where(verdicts < 0, NEVER, ratings)), verdicts


def _classical(evidence: Evidence, recipe: Recipe) -> Scores:
    segments = evidence.segments(voters(recipe.settings.detector))
    ratings, is_bright = _ratings(evidence, recipe)[0], segments.column("bright") > 0
    dark, bright = (
        segments.painted(np.where(side, ratings, NEVER), NEVER) for side in (~is_bright, is_bright)
    )
    border = borders.bright_borders(evidence.small, dark > 0, evidence.roughness)
    beside = np.where(border, grown(dark, borders.REACH), NEVER)
    junctions = (
        np.where(evidence.enhanced < -DEEP, grown(dark, 3), NEVER) if segments.crack_width > FINE else NEVER
    )
    dark, bright = np.maximum(grown(dark, 1), junctions), grown(bright, 1)
    # Where both polarities claim a pixel, the picture decides.
    is_dark = np.where(np.minimum(dark, bright) > 0, evidence.enhanced < 0, dark > bright)
    damage = np.maximum(np.maximum(dark, bright), beside)
    damage -= np.float32(ISOLATED) * (count_near(damage > -0.5, 7) < 36)
    border |= ~is_dark & grown(dark > bright + 1, 2) & (bright > 0)  # a weaker bright line along a dark crack
    maps = np.maximum(damage, -SURELY), is_dark & ~border, ~is_dark & ~border
    return Scores(*(enlarged(part, evidence.reduction) for part in maps))


def _combined(evidence: Evidence, recipe: Recipe) -> Scores:
    """The network decides clear cases, the classical side tips doubtful ones, the conservator overrules."""
    learned, segments = _learned(evidence, "combined"), evidence.segments()
    ratings, verdicts = _ratings(evidence, recipe)
    rated = segments.painted(ratings, NEVER)
    shift = np.clip((grown(rated, 1) - 1) * np.float32(0.7), -DOUBT, SUPPORT * _prevalence(evidence))
    shift += np.float32(BORDER) * borders.bright_borders(evidence.small, rated > 0, evidence.roughness)
    damage = learned.damage + enlarged(shift, evidence.reduction)
    if not verdicts.any():
        return learned._replace(damage=damage)
    verdict = segments.painted(verdicts, 0)
    # A rejected segment takes its borders with it, but not the cracks of other clusters that touch it.
    rejected = grown(verdict < 0, borders.REACH) & ~grown((verdict >= 0) & (rated > cleanup.PLAUSIBLE), 1)
    damage[enlarged(rejected | (verdict < 0), evidence.reduction)] = NEVER
    return promoted(
        learned._replace(damage=damage), evidence, enlarged(verdict > 0, evidence.reduction), SURELY
    )


def promoted(base: Scores, evidence: Evidence, cracks: np.ndarray, odds: np.ndarray | np.float32) -> Scores:
    """Raise the pixels `cracks`, and their blurred edges, to `odds`."""
    raised = grown(np.where(cracks, odds, NEVER), evidence.reduction)
    new = (raised > base.damage) & (base.damage < 0)
    lines = evidence.oriented
    lighter = enlarged(grown(lines[1], 1) > grown(lines[0], 1), evidence.reduction)
    dark, bright = np.where(new, ~lighter, base.dark), np.where(new, lighter, base.bright)
    return Scores(np.maximum(base.damage, raised), dark, bright)
