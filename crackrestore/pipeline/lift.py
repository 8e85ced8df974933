"""Lifting: subtracts a crack's own signal where paint shows through it, and finds where none does."""

from typing import NamedTuple

import cv2
import numpy as np

from crackrestore.compiled import kernel
from crackrestore.detection.evidence import Evidence
from crackrestore.detection.imaging import enlarged, grey_of, grown, probability, reduced, smoothed
from crackrestore.detection.learned import Prediction
from crackrestore.detection.scores import uses_network
from crackrestore.detection.tone import untoned
from crackrestore.pipeline.ghosts import without_ghosts
from crackrestore.recipe import Settings
from crackrestore.results import Cracks

OPAQUE = 0.4  # log-odds of 60% opacity: a crack that is this opaque across three pixels is filled
BOLDNESS = 0.2  # the network hedges the signal of a doubtful crack; one that is accepted gets this much more
DOUBTED, UNSEEN = -1.0, -3.5  # the network's log-odds, below which its signal is helped, and replaced
GRAIN = 1.5  # differences of this many times the paint's roughness are as much paint as crack
SLACK = 0.012  # how far the model-free signal may exceed the difference that it is made from


class Lift(NamedTuple):
    """One window after lifting. The maps are (rows, columns)."""

    original: np.ndarray  # paint
    lifted: np.ndarray  # paint; equal to the original outside `mask`
    mask: np.ndarray  # all that is treated
    opaque: np.ndarray  # the part of it that is still to be filled
    confidence: np.ndarray


def lift(evidence: Evidence, cracks: Cracks, drawn: np.ndarray | None, settings: Settings) -> Lift:
    """`drawn` marks the cracks added by hand. It is None where the conservator has overruled nothing."""
    mask = cracks.mask
    if not settings.lift:
        return Lift(evidence.paint, evidence.paint, mask, mask, cracks.confidence)
    if uses_network(settings.detector):
        lifted, opaque = _by_network(evidence, evidence.network(settings.detector), cracks, drawn)
    else:
        signal, opaque = _by_surroundings(evidence, cracks, mask)
        lifted = _subtracted(evidence.toned, signal, np.minimum(1.15 * cracks.confidence, 1), mask)
    if settings.detector == "combined":
        lifted = without_ghosts(evidence.toned, lifted)
    lifted = untoned(lifted, evidence.tone)
    if evidence.toned is not evidence.paint:
        np.copyto(lifted, evidence.paint, where=~mask[..., None])
    return Lift(evidence.paint, lifted, mask, opaque, cracks.confidence)


def _by_network(
    evidence: Evidence, network: Prediction, cracks: Cracks, drawn: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The lifted paint and the opaque cores. The network offers little signal where it sees no crack."""
    mask = cracks.mask
    gain = 1 + np.float32(2 * BOLDNESS) * probability(-np.maximum(network.damage, 0))
    lifted = _subtracted(evidence.toned, network.signal, gain, mask)
    _level(lifted, mask, mask & (network.damage < DOUBTED))
    skirt = 2 if evidence.crack_width > 3.5 else 1  # the flanks of a wide crack hold no grain either
    opaque = mask & grown(_broad(network.opacity > OPAQUE), skirt)
    if drawn is not None and (unseen := mask & (network.damage < np.where(drawn, 0, UNSEEN))).any():
        signal, hidden = _by_surroundings(evidence, cracks, mask)
        lifted[unseen], opaque = (evidence.toned - signal)[unseen], opaque | (unseen & hidden)
    return lifted, opaque


@kernel
def _level(paint: np.ndarray, mask: np.ndarray, hairlines: np.ndarray) -> None:
    """Move the pixels `hairlines` most of the way to the mean of the sound paint within two pixels."""
    rows, columns, channels = paint.shape
    for row in range(rows):
        for column in range(columns):
            for channel in range(channels * hairlines[row, column]):
                total, count = np.float32(0), 0
                for y in range(max(row - 2, 0), min(row + 3, rows)):
                    for x in range(max(column - 2, 0), min(column + 3, columns)):
                        if not mask[y, x]:
                            total, count = total + paint[y, x, channel], count + 1
                if count >= 4:
                    paint[row, column, channel] += 0.7 * (total / count - paint[row, column, channel])


def _by_surroundings(evidence: Evidence, cracks: Cracks, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The model-free signal: the difference from the paint on both sides, less the paint's own grain."""
    factor = evidence.reduction
    difference = evidence.toned - _bridged(evidence.toned, mask, factor)
    depth, grain = grey_of(difference), GRAIN * enlarged(evidence.roughness, factor)
    # A Wiener gain: a faint difference is mostly grain, of which only the smooth part belongs to the crack.
    energy = smoothed(depth * depth * mask, 0.7)
    gain = energy / (energy + grain * grain)
    broad = smoothed(difference * mask[..., None], 0.7)
    signal = broad + gain[..., None] * (difference - broad)
    limit = np.abs(difference) + np.float32(SLACK)
    signal = np.clip(signal, -limit, limit)  # smoothing must not carry a deep crack's signal onto the paint
    # A crack that is deep over three pixels or more shows no paint in its middle.
    deep = (cracks.dark | cracks.bright) & (np.abs(depth) > np.maximum(2 * grain, 0.15))
    return signal, _broad(deep)


def _broad(mask: np.ndarray) -> np.ndarray:
    """The parts of a mask that are three pixels wide or more."""
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)).view(bool)


def _bridged(paint: np.ndarray, mask: np.ndarray, factor: int) -> np.ndarray:
    """The mean of the nearest sound paint, reaching as far as it must, up to 14 * `factor` pixels."""
    weight = (~mask + np.float32(1e-6))[..., None]
    layers = reduced(np.concatenate([paint * weight, weight], axis=2), factor)
    sums = smoothed(layers, 1.0) + np.float32(0.05) * smoothed(layers, 2.0)
    sums += np.float32(0.002) * enlarged(smoothed(reduced(layers, 4), 1.0), 4)
    return enlarged(sums[..., :-1] / sums[..., -1:], factor)


@kernel
def _subtracted(paint: np.ndarray, signal: np.ndarray, gain: np.ndarray, mask: np.ndarray) -> np.ndarray:
    result = paint.copy()
    for row in range(mask.shape[0]):
        for column in range(mask.shape[1]):
            if mask[row, column]:
                for channel in range(paint.shape[2]):
                    result[row, column, channel] -= gain[row, column] * signal[row, column, channel]
    return result
