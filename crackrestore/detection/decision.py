"""From scores to maps of cracks. This is all that runs again when the sensitivity moves."""

import numpy as np

from crackrestore.detection.imaging import count_near, grown, probability
from crackrestore.detection.scores import Scores
from crackrestore.recipe import Settings
from crackrestore.results import Cracks

REACH = 8
SPAN = 6.0  # log-odds between the lowest and the highest sensitivity
CLEARLY, COMPANY = 1.0, 3  # a pixel counts only if this many within 3 px clear the threshold by that much


def threshold(sensitivity: float) -> float:
    return SPAN * (0.5 - sensitivity)


def decide(scores: Scores, settings: Settings) -> Cracks:
    level = threshold(settings.sensitivity)
    mask = (scores.damage > level) & (count_near(scores.damage > level + CLEARLY, 3) >= COMPANY)
    dark, bright = mask & scores.dark, mask & scores.bright
    border = mask & ~(dark | bright) if settings.borders else np.zeros_like(mask)
    if settings.polarity != "both":
        wanted, other = (dark, bright) if settings.polarity == "dark" else (bright, dark)
        border &= grown(wanted, 4)
        other[:] = False
    return Cracks(dark, bright, border, probability(scores.damage))
