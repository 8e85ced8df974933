"""What the network is told, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from crackrestore.geometry import Box


class Prediction(NamedTuple):
    """float32 maps. All but the signal are logits."""

    signal: np.ndarray  # (rows, columns, channels)
    damage: np.ndarray  # a crack, or what lies beside one
    core: np.ndarray  # the crack itself
    opacity: np.ndarray  # share of the paint that is hidden

    @classmethod
    def empty(cls, shape: tuple[int, int], channels: int) -> "Prediction":
        return cls(np.empty((*shape, channels), np.float32), *(np.empty(shape, np.float32) for _ in range(3)))

    def cut(self, part: slice | tuple[slice, slice]) -> "Prediction":
        return Prediction(*(values[part] for values in self))


class Condition(NamedTuple):
    """What the network is told of the panel's cracks."""

    traits: Sequence[float] = ()  # the panel's mean of `Reading.traits`; empty for a panel without cracks
    crack_width: float | None = None  # all that a model in format 1 is told


class Reading(Protocol):
    """What a network has seen of a window, before it is told anything about the panel."""

    def traits(self) -> np.ndarray:
        """The traits of the cracks in each cell, as (traits, rows / 8, columns / 8)."""

    def predict(self, condition: Condition, box: Box) -> Prediction:
        """`box` lies in the window, on its grid."""
