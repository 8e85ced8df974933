"""What `keep_ink` adds: ink is told from page, and is neither erased nor pasted into the page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crackrestore.pipeline.lift import Lift

REACH = 16  # how far `spared` and `checked` look, together


def fit_ink(lifts: Sequence[Lift], seed: int) -> dict[str, Any]:
    """Fitted once for a panel, from a sample of lifted windows. Plain data."""
    return {}


def spared(lift: Lift, ink: dict[str, Any]) -> Lift:
    """Runs between lifting and filling."""
    return lift


def checked(lift: Lift, filled: np.ndarray, ink: dict[str, Any]) -> np.ndarray:
    """Runs after filling, on the same window."""
    return filled
