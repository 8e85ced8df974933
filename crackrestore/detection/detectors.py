"""The detectors, by name. Nothing else in the package compares a detector's name."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crackrestore.detection.classical.scoring import classical_scores
from crackrestore.detection.classical.segments import CELL
from crackrestore.detection.classical.voting import filter_map
from crackrestore.detection.combined import combined_scores
from crackrestore.detection.confidence import Platt
from crackrestore.detection.network.scoring import network_scores
from crackrestore.detection.responses import CLASSICAL, SEGMENT_HALO, DetectorResponses
from crackrestore.detection.scores import Scores
from crackrestore.imaging import sigmoid, upsample
from crackrestore.recipe import Recipe

# Borders and the decision fit into one more cell than the segments need. The model-free lift needs another.
MODEL_FREE_HALO = SEGMENT_HALO + 2 * CELL
NETWORK_HALO = 16  # of scoring and the decision. The network reads its own halo
NETWORK_TRUST = 16.0  # five strokes on wrongly removed lines then halve the harm, and cost no cracks
CLASSICAL_PLATT, NETWORK_PLATT = Platt(0.86, -0.88), Platt(1.54, -0.29)  # see `benchmarks/confidence.py`


class Detector(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    summary : str
        One line for the user.
    score : callable
        Gives the `Scores` of a window, from its responses, the recipe and this row.
    halo : int
        The pixels around a box that detection and the lift must see, at the size at which the detector works.
    obeys_clusters : bool
        The conservator's verdicts on clusters of segments count.
    uses_network : bool
        The network measures the cracks' width in calibration, and supplies the signal that is lifted.
    platt : Platt
        Turns its probabilities into the confidence that results state.
    trust : float
        How much its own verdicts count against the conservator's strokes in teaching.
    voters : tuple of str
        The filters whose vote makes the segments.
    margin : float
        A pixel counts only if a few around it clear the threshold by this much, in log-odds.
    response : callable or None
        Gives the detector's raw map from 0 to 1. None for a detector that combines several.
    """

    summary: str
    score: Callable[[DetectorResponses, Recipe, "Detector"], Scores]
    halo: int
    obeys_clusters: bool = True
    uses_network: bool = False
    platt: Platt = CLASSICAL_PLATT
    trust: float = 1.0
    voters: tuple[str, ...] = CLASSICAL
    margin: float = 1.0
    response: Callable[[DetectorResponses], np.ndarray] | None = None


def _score_combined(responses: DetectorResponses, recipe: Recipe, detector: Detector) -> Scores:
    return combined_scores(responses, recipe, detector.voters)


def _score_network(responses: DetectorResponses, recipe: Recipe, detector: Detector) -> Scores:
    return network_scores(responses)


def _score_classical(responses: DetectorResponses, recipe: Recipe, detector: Detector) -> Scores:
    return classical_scores(responses, recipe, detector.voters)


def _single_filter(name: str, summary: str) -> Detector:
    def response(responses: DetectorResponses) -> np.ndarray:
        return upsample(filter_map(name, getattr(responses, name)), responses.reduction)

    return Detector(summary, _score_classical, MODEL_FREE_HALO, voters=(name,), response=response)


DETECTORS = {
    "combined": Detector(
        "The network, with your verdicts on clusters.",
        _score_combined,
        NETWORK_HALO,
        uses_network=True,
        platt=NETWORK_PLATT,
        trust=NETWORK_TRUST,
        margin=0.0,
    ),
    "learned": Detector(
        "The network alone.",
        _score_network,
        NETWORK_HALO,
        obeys_clusters=False,
        uses_network=True,
        platt=NETWORK_PLATT,
        trust=NETWORK_TRUST,
        margin=0.0,
        response=lambda responses: sigmoid(responses.network.damage),
    ),
    "hybrid": Detector(
        "Two of three classical detectors must agree, after Cornelis et al. Needs no model.",
        _score_classical,
        MODEL_FREE_HALO,
    ),
    "oriented": _single_filter("oriented", "Oriented elongated filters alone."),
    "tophat": _single_filter("tophat", "The multiscale top-hat transform alone."),
    "ksvd": _single_filter("ksvd", "Reconstruction from the line-like atoms of a K-SVD dictionary alone."),
}


def score_window(responses: DetectorResponses, recipe: Recipe) -> Scores:
    """The scores of the recipe's detector."""
    detector = DETECTORS[recipe.settings.detector]
    return detector.score(responses, recipe, detector)
