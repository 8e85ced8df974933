"""Repeat the binary denoising experiment of Ružić 2013, tables 2.1 and 2.2, on synthetic lettering.

python benchmarks/mrf_denoising.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from crackrestore.mrf.consensus import icm, ncmp, wicm
from crackrestore.mrf.field import Field, grid_edges
from crackrestore.mrf.graphcut import graph_cut
from crackrestore.mrf.propagation import loopy_bp

FLIPPED, ITERATIONS = 0.1, 50
MODELS = ((0.5, 1.0), (1.0, 0.5))  # Eta and gamma of the two tables.
SOLVERS: dict[str, Callable[[Field], np.ndarray]] = {
    "ICM, parallel": partial(icm, iterations=ITERATIONS, parallel=True),
    "ICM, sequential": partial(icm, iterations=ITERATIONS),
    "WICM": partial(wicm, iterations=ITERATIONS),
    "NCMP": partial(ncmp, iterations=ITERATIONS),
    "Loopy BP": partial(loopy_bp, iterations=ITERATIONS),
    "Graph cut": graph_cut,
}


def lettering() -> np.ndarray:
    """One bold word. Under table 2.1's model, a blank page costs less than strokes under 15 pixels wide."""
    page = Image.new("L", (640, 300))
    ImageDraw.Draw(page).text((320, 150), "Oak", 255, ImageFont.load_default(300), "mm", stroke_width=5)
    return np.array(page) > 127


def ising_field(noisy: np.ndarray, eta: float, gamma: float) -> Field:
    """Section 2.5.1: labels -1 and 1, evidence exp(eta x y), potential -gamma x x', eight neighbours."""
    signs = np.array([-1, 1])
    unary = -eta * np.outer(signs[noisy.ravel().astype(int)], signs)
    return Field.of(unary, grid_edges(np.ones_like(noisy), diagonals=True), -gamma * np.outer(signs, signs))


def main() -> None:
    clean = lettering()
    noisy = clean ^ (np.random.default_rng(0).random(clean.shape) < FLIPPED)
    for eta, gamma in MODELS:
        field = ising_field(noisy, eta, gamma)
        print(f"{f'eta {eta}, gamma {gamma}':20} {'wrong %':>8} {'energy':>9} {'CPU s':>6}")
        for name, solve in SOLVERS.items():
            solve(ising_field(noisy[:4, :4], eta, gamma))  # Compiles.
            start = time.process_time()
            labels = solve(field)
            seconds, wrong = time.process_time() - start, 100 * np.mean(labels != clean.ravel())
            print(f"{name:20} {wrong:8.2f} {field.energy(labels):9.0f} {seconds:6.2f}")


if __name__ == "__main__":
    main()
