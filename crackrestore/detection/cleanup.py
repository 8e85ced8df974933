"""Tells cracks from brush strokes: each segment is rated, and K-means groups them for the conservator."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from crackrestore.detection.imaging import probability
from crackrestore.detection.segments import Segments
from crackrestore.detection.voting import elected
from crackrestore.errors import CrackRestoreError
from crackrestore.recipe.calibration import Clusters

CLUSTERS = 12
PLAUSIBLE = -1.5  # segments rated below this are texture, and take no part in the clusters
DOUBTFUL = 0.33  # a cluster whose mean chance of being a crack is below this is rejected
LENIENCY = 0.9  # half-lifting a doubtful line costs less than leaving a crack, so the odds are raised

# Log-odds of being a crack, for each unit of a cue. `python -m training.rating` prints these.
BIAS = -2.48
WEIGHTS = {
    "strength": 1.84,
    "contrast": 0.05,
    "persistence": 0.79,
    "held": 2.52,
    "straightness": 0.49,
    "length": 0.36,
    "thickness": -0.63,
    "thick among wide": 2.02,
    "breadth": -0.9,
    "broad among wide": 1.39,
    "wide": -2.18,
    "imbalance": -1.01,
    "step": -0.1,
    "opposite": -0.24,
    "density": -0.77,
    "votes": 0.57,
    "bright": 2.13,
    "bright on light": -5.62,
    "dark on light": -1.32,
    "tint": -0.79,
}


def cues(segments: Segments) -> dict[str, np.ndarray]:
    """What a conservator would go by: a crack is long, thin, drab, unbroken, and alike on both sides."""
    measure, luma = segments.column, np.array([0.299, 0.587, 0.114], np.float32)
    colour, around = measure("red", "green", "blue"), measure("red around", "green around", "blue around")
    strength, bright, level = measure("strength"), measure("bright"), around @ luma
    tint = (colour - around) / (np.abs((colour - around) @ luma)[:, None] + 0.02)
    breadth, thickness = (
        np.clip(measure("breadth") / strength, -1, 2),
        np.log(measure("area") / measure("length")),
    )
    step = measure("imbalance") / (strength * measure("roughness"))
    wide = np.float32(np.log(np.clip(segments.crack_width, 0.9, 4) / 1.5))
    return {
        "strength": np.log(strength),
        "contrast": np.log(strength * measure("roughness")),
        "persistence": measure("persistence"),
        "held": measure("held"),
        "straightness": measure("straightness"),
        "length": np.log(measure("length")),
        "thickness": thickness,
        "thick among wide": thickness * wide,
        "breadth": breadth,
        "broad among wide": breadth * wide,
        "wide": np.full_like(breadth, wide),
        "imbalance": np.log1p(step),
        "step": np.maximum(step - 2, 0),
        "opposite": np.log1p(measure("opposite") / strength),
        "density": measure("density"),
        "votes": measure("votes"),
        "bright": bright,
        "bright on light": bright * np.sqrt(np.abs(level)),
        "dark on light": (1 - bright) * np.sqrt(np.abs(level)),
        "tint": np.minimum(np.ptp(tint, axis=1), 2),
    }


def rating(segments: Segments) -> np.ndarray:
    """Log-odds that each segment is a crack."""
    values = cues(segments)
    terms = [np.float32(weight) * values[name] for name, weight in WEIGHTS.items()]
    return np.sum(terms, axis=0) + np.float32(BIAS + LENIENCY)


def description(segments: Segments) -> np.ndarray:
    """For clustering: colour, surrounding colour, length, orientation, eccentricity and density."""
    around = segments.column("red around", "green around", "blue around")
    colour = segments.column("red", "green", "blue") - around
    shape = segments.column("upright", "diagonal", "eccentricity", "density")
    return np.column_stack([np.cbrt(colour), around, np.log(segments.column("length")), shape])


def fit_clusters(samples: Sequence[Segments], rng: np.random.Generator) -> Clusters:
    from scipy.cluster.vq import kmeans2

    ratings = np.concatenate([np.where(elected(segments), rating(segments), -np.inf) for segments in samples])
    chosen = ratings > PLAUSIBLE
    points = np.concatenate([description(segments) for segments in samples])[chosen].astype(float)
    if len(np.unique(points, axis=0)) < 2 * CLUSTERS:  # too few to group: one cluster holds them all
        size = points.shape[1]
        return Clusters(mean=[0] * size, deviation=[1] * size, centres=[[0] * size], kept=[True])
    mean, deviation = points.mean(0), points.std(0) + 0.02
    with warnings.catch_warnings(action="ignore"):  # an empty cluster is harmless
        centres, members = kmeans2((points - mean) / deviation, CLUSTERS, 15, minit="++", seed=rng)
    areas = np.concatenate([segments.column("area") for segments in samples])[chosen]
    cracked = np.bincount(members, areas * probability(ratings[chosen]), CLUSTERS)
    kept = cracked >= DOUBTFUL * np.bincount(members, areas, CLUSTERS)
    return Clusters(
        mean=mean.tolist(), deviation=deviation.tolist(), centres=centres.tolist(), kept=kept.tolist()
    )


def memberships(segments: Segments, clusters: Clusters) -> np.ndarray:
    """The nearest cluster of each segment."""
    points, centres = (description(segments) - clusters.mean) / clusters.deviation, np.array(clusters.centres)
    return np.argmin((centres**2).sum(1) - 2 * points @ centres.T, axis=1)


def overruled(clusters: Clusters, verdicts: Mapping[int, bool]) -> np.ndarray:
    """For each cluster: 1 if the conservator keeps it, -1 if they reject it, else 0."""
    signs = np.zeros(len(clusters.kept), np.int8)
    for number, kept in verdicts.items():
        if not 0 <= number < len(signs):
            raise CrackRestoreError(
                f"There is no cluster {number}: this calibration has 0 to {len(signs) - 1}."
            )
        signs[number] = 1 if kept else -1
    return signs
