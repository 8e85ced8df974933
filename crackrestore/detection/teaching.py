"""Corrects detection from a few strokes, with a small classifier on the detectors' responses.

The classifier also sees the detector's own verdicts on the calibration sample. So it
agrees with the detector except on lines that resemble those under the strokes.
"""

import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from crackrestore.detection import cleanup
from crackrestore.detection.evidence import CLASSICAL, Evidence
from crackrestore.detection.imaging import enlarged, grown, neighbourhood, rgb_of
from crackrestore.detection.scores import Scores, promoted
from crackrestore.errors import CrackRestoreError
from crackrestore.recipe.calibration import Teaching

EXAMPLES, FEWEST, UNITS = (
    1000,
    8,
    16,
)  # examples drawn from each group, pixels that make a group, hidden units
FAINT = -3.0  # pixels scored below this, and on no segment, are plain paint and are not classified


class Lesson(NamedTuple):
    """A window with the strokes on it; without strokes, it stands for the detector's own opinion."""

    evidence: Evidence
    scores: Scores
    crack: np.ndarray
    paint: np.ndarray


def _responses(evidence: Evidence, scores: Scores) -> Iterator[tuple[str, np.ndarray]]:
    """Maps, one at a time, under the names that stored teachings use: only add to them."""
    segments, rgb = evidence.segments(), rgb_of(evidence.small)
    yield "score", np.clip(scores.damage, -8, 8)
    yield "rating", grown(segments.painted(np.clip(cleanup.rating(segments), -6, 6), -6), 1)
    yield "roughness", np.log(evidence.roughness)
    yield "brightness", evidence.enhanced
    for name in CLASSICAL:
        for polarity, response in zip(("dark", "bright"), getattr(evidence, name), strict=True):
            yield f"{name} {polarity}", np.log1p(grown(response, 1))
    for colour, own, around in zip(
        ("red", "green", "blue"), cv2.split(rgb), cv2.split(neighbourhood(rgb)), strict=True
    ):
        yield f"{colour} around", around
        yield colour, own - around
    for name in ("upright", "diagonal", "straightness"):
        yield name, segments.painted(segments.column(name), 0)


def _columns(evidence: Evidence, scores: Scores, where: np.ndarray) -> dict[str, np.ndarray]:
    """Each response at the pixels `where`."""
    places = np.flatnonzero(where)
    return {
        name: enlarged(values, len(where) // len(values)).ravel()[places]
        for name, values in _responses(evidence, scores)
    }


def _candidates(evidence: Evidence, scores: Scores) -> np.ndarray:
    return (scores.damage > FAINT) | enlarged(evidence.segments().labels > 0, evidence.reduction)


def _stroked_cracks(lesson: Lesson) -> np.ndarray:
    """A stroke is wider than the crack under it: take only the strongest line."""
    evidence = lesson.evidence
    line = enlarged(evidence.oriented.max(0), evidence.reduction)
    on_line = (line > 0.6 * grown(line * lesson.crack, 3 * evidence.reduction)) | (lesson.scores.damage > 0)
    return lesson.crack & on_line & _candidates(evidence, lesson.scores)


def fit_teaching(
    stroked: Sequence[Lesson], sample: Sequence[Lesson], level: float, rng: np.random.Generator
) -> Teaching:
    """`level` is the score above which the detector now marks a pixel."""
    strokes, own = _examples(stroked, level, own=False), _examples(sample, level, own=True)
    if not strokes:
        raise CrackRestoreError(
            "The strokes cover no line: draw them along cracks, or over wrongly marked paint."
        )
    # Each group of strokes counts the same, however small. The detector's own verdicts, which are partly
    # wrong, count for much less wherever the strokes give examples of the same label.
    given = {label for label, _ in strokes}
    groups = [(label, rng.choice(table, EXAMPLES)) for label, table in strokes]
    groups += [
        (label, rng.choice(table, EXAMPLES // 4 if label in given else EXAMPLES)) for label, table in own
    ]
    if len({label for label, _ in groups}) < 2:
        raise CrackRestoreError(
            "There is only one kind of example: draw both crack strokes and paint strokes."
        )
    names = [name for name, _ in _responses(*stroked[0][:2])]
    examples = np.concatenate([table for _, table in groups]).astype(float)
    labels = np.concatenate([np.full(len(table), label) for label, table in groups])
    return fit_classifier(names, examples, labels, int(rng.integers(2**31))).model_copy(
        update={"level": level}
    )


def _examples(lessons: Sequence[Lesson], level: float, *, own: bool) -> list[tuple[bool, np.ndarray]]:
    """Tables of responses, grouped by whether they are cracks and by whether the detector marks them."""
    groups: dict[tuple[bool, bool], list[np.ndarray]] = {}
    for lesson in lessons:
        marked, candidates = lesson.scores.damage > level, _candidates(*lesson[:2])
        crack = marked if own else _stroked_cracks(lesson)
        where = candidates & ~(lesson.crack | lesson.paint) if own else crack | (lesson.paint & candidates)
        table = np.column_stack(list(_columns(*lesson[:2], where).values()))
        for label, verdict in product((False, True), repeat=2):
            groups.setdefault((label, verdict), []).append(
                table[(crack[where] == label) & (marked[where] == verdict)]
            )
    tables = [(label, np.concatenate(parts)) for (label, _), parts in groups.items()]
    return [(label, table) for label, table in tables if len(table) >= FEWEST]


def fit_classifier(names: list[str], examples: np.ndarray, labels: np.ndarray, seed: int) -> Teaching:
    from sklearn.neural_network import MLPClassifier

    mean, deviation = examples.mean(0), examples.std(0) + 1e-3
    classifier = MLPClassifier((UNITS,), solver="lbfgs", alpha=8.0, max_iter=150, random_state=seed)
    with warnings.catch_warnings(action="ignore"):  # stopping early is intended
        classifier.fit((examples - mean) / deviation, labels)
    return Teaching(
        features=names,
        mean=mean.tolist(),
        deviation=deviation.tolist(),
        hidden_weights=classifier.coefs_[0].tolist(),
        hidden_biases=classifier.intercepts_[0].tolist(),
        output_weights=classifier.coefs_[1][:, 0].tolist(),
        output_bias=float(classifier.intercepts_[1][0]),
    )


def corrected(evidence: Evidence, scores: Scores, teaching: Teaching) -> Scores:
    """The scores as the taught classifier sees them."""
    where = _candidates(evidence, scores)
    columns = _columns(evidence, scores, where)
    if unknown := set(teaching.features) - set(columns):
        raise CrackRestoreError(f"The teaching uses the unknown response {min(unknown)!r}: teach again.")
    inputs = np.column_stack([columns.pop(name) for name in teaching.features])
    taught = scores.damage.copy()
    taught[where] = np.concatenate(
        [classifier_odds(part, teaching) for part in np.array_split(inputs, len(inputs) // 50_000 + 1)]
    )
    marked, wanted = scores.damage > teaching.level, taught > teaching.level
    lowered = scores._replace(damage=np.where(marked & ~wanted, taught, scores.damage))
    return promoted(lowered, evidence, wanted & ~marked, taught)


def classifier_odds(inputs: np.ndarray, teaching: Teaching) -> np.ndarray:
    standard = (inputs - teaching.mean) / teaching.deviation
    hidden = np.maximum(standard @ np.array(teaching.hidden_weights) + teaching.hidden_biases, 0)
    return hidden @ np.array(teaching.output_weights) + teaching.output_bias + teaching.level
