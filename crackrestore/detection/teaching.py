"""Corrects detection from a few strokes, with a small classifier on the detectors' responses.

The classifier also sees the detector's own verdicts on the calibration sample, at a lower weight. So it
agrees with the detector except on lines that resemble those under the strokes.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from crackrestore.detection import cleanup
from crackrestore.detection.evidence import Evidence
from crackrestore.detection.imaging import enlarged, grown, neighbourhood, rgb_of
from crackrestore.detection.scores import Scores, promoted
from crackrestore.errors import CrackRestoreError
from crackrestore.recipe.calibration import Teaching

STROKE_EXAMPLES, OWN_EXAMPLES, UNITS = 1500, 1500, 16
FAINT = -3.0  # pixels scored below this, and on no segment, are plain paint and are not classified


class Lesson(NamedTuple):
    """A window with the strokes on it; without strokes, it stands for the detector's own opinion."""

    evidence: Evidence
    scores: Scores
    crack: np.ndarray
    paint: np.ndarray


def _responses(evidence: Evidence, scores: Scores) -> dict[str, Callable[[], np.ndarray]]:
    """Maps at full size, by the names that stored teachings use: only add to them."""
    segments = evidence.segments()
    around = neighbourhood(rgb_of(evidence.small))
    small: dict[str, Callable[[], np.ndarray]] = {
        "rating": lambda: grown(segments.painted(np.clip(cleanup.rating(segments), -6, 6), -6), 1),
        "roughness": lambda: np.log(evidence.roughness),
        "brightness": lambda: evidence.enhanced,
    }
    for name in ("oriented", "tophat", "ksvd"):
        for side, polarity in enumerate(("dark", "bright")):
            small[f"{name} {polarity}"] = lambda n=name, s=side: np.log1p(grown(getattr(evidence, n)[s], 1))  # type: ignore[misc]
    for channel, colour in enumerate(("red", "green", "blue")):
        small[f"{colour} around"] = lambda c=channel: np.ascontiguousarray(around[..., c])  # type: ignore[misc]
        small[colour] = lambda c=channel: rgb_of(evidence.small)[..., c] - around[..., c]  # type: ignore[misc]
    for name in ("upright", "diagonal", "straightness"):
        small[name] = lambda n=name: segments.painted(segments.column(n), 0)  # type: ignore[misc]
    full = {name: lambda make=make: enlarged(make(), evidence.reduction) for name, make in small.items()}
    return full | {"score": lambda: np.clip(scores.damage, -8, 8)}  # type: ignore[return-value]


def _table(
    evidence: Evidence, scores: Scores, where: np.ndarray, names: Sequence[str] | None = None
) -> np.ndarray:
    responses = _responses(evidence, scores)
    return np.column_stack([responses[name]()[where] for name in names or responses])


def _candidates(evidence: Evidence, scores: Scores) -> np.ndarray:
    return (scores.damage > FAINT) | enlarged(evidence.segments().labels > 0, evidence.reduction)


def _stroked_cracks(lesson: Lesson) -> np.ndarray:
    """A stroke is wider than the crack under it: take only the strongest line."""
    evidence = lesson.evidence
    line = enlarged(evidence.oriented.max(0), evidence.reduction)
    on_line = (line > 0.6 * grown(line * lesson.crack, 3 * evidence.reduction)) | (lesson.scores.damage > 0)
    return lesson.crack & on_line & _candidates(evidence, lesson.scores)


def fit_teaching(stroked: Sequence[Lesson], sample: Sequence[Lesson], rng: np.random.Generator) -> Teaching:
    groups = [
        (1, STROKE_EXAMPLES, [(lesson, _stroked_cracks(lesson)) for lesson in stroked]),
        (0, STROKE_EXAMPLES, [(lesson, lesson.paint & _candidates(*lesson[:2])) for lesson in stroked]),
        (1, OWN_EXAMPLES, [(lesson, (lesson.scores.damage > 0) & ~lesson.paint) for lesson in sample]),
        (
            0,
            OWN_EXAMPLES,
            [
                (lesson, (lesson.scores.damage < 0) & _candidates(*lesson[:2]) & ~lesson.crack)
                for lesson in sample
            ],
        ),
    ]
    tables = [
        np.concatenate([_table(*lesson[:2], where) for lesson, where in parts]) for _, _, parts in groups
    ]
    if not len(tables[0]) + len(tables[1]):
        raise CrackRestoreError(
            "The strokes cover no line: draw them along cracks, or over wrongly marked paint."
        )
    drawn = [
        (rng.choice(table, count), label)
        for table, (label, count, _) in zip(tables, groups, strict=True)
        if len(table)
    ]
    if len({label for _, label in drawn}) < 2:
        raise CrackRestoreError(
            "There is only one kind of example: draw both crack strokes and paint strokes."
        )
    examples = np.concatenate([table for table, _ in drawn])
    labels = np.concatenate([np.full(len(table), label) for table, label in drawn])
    return _fitted(
        list(_responses(*stroked[0][:2])), examples.astype(float), labels, int(rng.integers(2**31))
    )


def _fitted(names: list[str], examples: np.ndarray, labels: np.ndarray, seed: int) -> Teaching:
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
    if unknown := set(teaching.features) - set(_responses(evidence, scores)):
        raise CrackRestoreError(f"The teaching uses the unknown response {min(unknown)!r}: teach again.")
    inputs = (_table(evidence, scores, where, teaching.features) - teaching.mean) / teaching.deviation
    hidden = np.maximum(inputs @ np.array(teaching.hidden_weights) + teaching.hidden_biases, 0)
    taught = scores.damage.copy()
    taught[where] = hidden @ np.array(teaching.output_weights) + teaching.output_bias
    lowered = scores._replace(damage=np.minimum(scores.damage, taught))
    return promoted(lowered, evidence, (taught > np.maximum(scores.damage, -1)) & (scores.damage < 0), taught)
