"""A detector's opinion of each pixel, as log-odds of damage. Sensitivity plays no part yet."""

from typing import NamedTuple

import numpy as np

from crackrestore.detection.responses import DetectorResponses
from crackrestore.imaging import IMPOSSIBLE_LOGIT, dilate, upsample

CERTAIN_LOGIT = np.float32(6)  # above the threshold of the lowest sensitivity
FINE_CRACK_WIDTH = 2.2  # pixels: the width that parts fine cracks from wide ones


class Scores(NamedTuple):
    damage: np.ndarray  # float32 log-odds
    dark: np.ndarray  # bool: if damaged, then as a dark crack
    bright: np.ndarray  # bool: if damaged, then as a bright crack; damage that is neither is a border


def promote(
    base: Scores, responses: DetectorResponses, cracks: np.ndarray, odds: np.ndarray | np.float32
) -> Scores:
    """Raise the pixels `cracks`, and their blurred edges, to `odds`."""
    raised = dilate(np.where(cracks, odds, IMPOSSIBLE_LOGIT), responses.reduction)
    new = (raised > base.damage) & (base.damage < 0)
    lines = responses.oriented
    lighter = upsample(dilate(lines[1], 1) > dilate(lines[0], 1), responses.reduction)
    dark, bright = np.where(new, ~lighter, base.dark), np.where(new, lighter, base.bright)
    return Scores(np.maximum(base.damage, raised), dark, bright)
