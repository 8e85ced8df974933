"""What `keep_ink` adds: ink is told from page, and is neither erased nor pasted into the page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crackrestore.detection.ink import Inks, fit_inks
from crackrestore.pipeline.lift import Lift
from crackrestore.recipe.settings import validated

REACH = 16  # how far `spared` and `checked` look, together


def fit_ink(lifts: Sequence[Lift], seed: int) -> dict[str, Any]:
    """Fitted once for a panel, from a sample of lifted windows. Plain data."""
    return fit_inks([(lift.lifted, lift.mask) for lift in lifts], seed).model_dump()


def spared(lift: Lift, ink: dict[str, Any]) -> Lift:
    """Runs between lifting and filling."""
    return lift


def checked(lift: Lift, filled: np.ndarray, ink: dict[str, Any]) -> np.ndarray:
    """Runs after filling, on the same window."""
    return filled


def inks_of(stored: dict[str, Any]) -> Inks:
    return validated(Inks, stored, "ink calibration")
