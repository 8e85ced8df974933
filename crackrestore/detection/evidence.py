"""Everything the detectors measure in one window. Each part is computed once, when first asked for."""

from functools import cached_property

import numpy as np

from crackrestore.detection import contrast, learned
from crackrestore.detection.imaging import reduced, rgb_of
from crackrestore.detection.ksvd import ksvd
from crackrestore.detection.oriented import oriented
from crackrestore.detection.segments import CELL, Segments
from crackrestore.detection.tone import toned
from crackrestore.detection.tophat import tophat
from crackrestore.detection.voting import voted_segments
from crackrestore.recipe.calibration import Calibration, Tone

CLASSICAL = ("oriented", "tophat", "ksvd")
WIDEST = 3.6  # the classical filters work on a picture reduced until its cracks are no wider than this
SEGMENT_REACH = 2 * CELL  # contrast 31, filters 8 and tracing 20 pixels, in whole cells
# Detectors are told of slightly narrower cracks than there are, so that they spare strokes a little wider.
CAUTION = 0.8


def reduction(crack_width: float, widest: float) -> int:
    """The power of two that brings cracks down to `widest`."""
    return 1 << max(int(np.ceil(np.log2(crack_width / widest))), 0)


class Evidence:
    """The window must lie on the grids of the detectors used; `origin` is its corner on the panel."""

    def __init__(
        self,
        paint: np.ndarray,
        origin: tuple[int, int],
        calibration: Calibration,
        crack_width: float,
        model: str | None,
    ) -> None:
        self.paint, self.origin, self.calibration = paint, origin, calibration
        self.crack_width, self.model = crack_width, model
        self.tone = calibration.tone or Tone()
        self.toned = toned(paint, self.tone)
        self.reduction = reduction(crack_width, WIDEST)
        self._segments: dict[tuple[str, ...], Segments] = {}
        self._predictions: dict[str, learned.Prediction] = {}

    def network(self, detector: str) -> learned.Prediction:
        """The network's prediction: from one look for "learned", and from two otherwise."""
        if detector not in self._predictions:
            first = self._predict(self.toned)
            self._predictions[detector] = (
                first if detector == "learned" else learned.second_look(first, self._predict, self.toned)
            )
        return self._predictions[detector]

    def _predict(self, paint: np.ndarray) -> learned.Prediction:
        seen = np.ascontiguousarray(paint[..., :1]) if self.tone.grey else paint
        prediction = learned.predict(
            seen, CAUTION * self.crack_width, self.model, reduction(self.crack_width, learned.WIDEST)
        )
        return (
            prediction if seen.shape == paint.shape else prediction._replace(signal=rgb_of(prediction.signal))
        )

    # The rest is at the classical detectors' reduced size.

    @cached_property
    def small(self) -> np.ndarray:
        return reduced(self.toned, self.reduction)

    @cached_property
    def _contrast(self) -> tuple[np.ndarray, np.ndarray]:
        return contrast.enhance(self.small, (self.calibration.noise or 0) / self.reduction)

    @property
    def enhanced(self) -> np.ndarray:
        return self._contrast[0]

    @property
    def roughness(self) -> np.ndarray:
        return self._contrast[1]

    @cached_property
    def _filtered(self) -> tuple[np.ndarray, np.ndarray]:
        return oriented(self.enhanced)

    @property
    def oriented(self) -> np.ndarray:
        return self._filtered[0]

    @cached_property
    def tophat(self) -> np.ndarray:
        return tophat(self.enhanced)

    @cached_property
    def ksvd(self) -> np.ndarray:
        assert self.calibration.classical is not None
        top, left = (start // self.reduction for start in self.origin)
        return ksvd(self.enhanced, np.array(self.calibration.classical.atoms, np.float32), (top, left))

    def segments(self, detectors: tuple[str, ...] = CLASSICAL) -> Segments:
        if detectors not in self._segments:
            responses = {name: getattr(self, name) for name in detectors}
            segments = voted_segments(self.small, self.enhanced, self.roughness, self._filtered[1], responses)
            self._segments[detectors] = segments._replace(
                crack_width=CAUTION * self.crack_width / self.reduction
            )
        return self._segments[detectors]
