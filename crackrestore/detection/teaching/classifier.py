"""A classifier with one hidden layer, stored as plain data."""

import warnings

import numpy as np

from crackrestore.recipe.parameters import Teaching

HIDDEN_UNITS = 16


def fit_classifier(
    names: list[str], examples: np.ndarray, labels: np.ndarray, seed: int, iterations: int = 150
) -> Teaching:
    from sklearn.neural_network import MLPClassifier

    mean, deviation = examples.mean(0), examples.std(0) + 1e-3
    classifier = MLPClassifier(
        (HIDDEN_UNITS,), solver="lbfgs", alpha=8.0, max_iter=iterations, random_state=seed
    )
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


def classifier_odds(inputs: np.ndarray, teaching: Teaching) -> np.ndarray:
    standard = (inputs - teaching.mean) / teaching.deviation
    hidden = np.maximum(standard @ np.array(teaching.hidden_weights) + teaching.hidden_biases, 0)
    return hidden @ np.array(teaching.output_weights) + teaching.output_bias + teaching.level
