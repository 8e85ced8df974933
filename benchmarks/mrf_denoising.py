"""Repeat the binary denoising experiment of Ružić 2013, table 2.1, on synthetic lettering.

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

ETA, GAMMA, FLIPPED, ITERATIONS = 0.5, 1.0, 0.1, 50
SOLVERS: dict[str, Callable[[Field], np.ndarray]] = {
    "ICM, parallel": partial(icm, iterations=ITERATIONS, parallel=True),
    "ICM, sequential": partial(icm, iterations=ITERATIONS),
    "WICM": partial(wicm, iterations=ITERATIONS),
    "NCMP": partial(ncmp, iterations=ITERATIONS),
    "Loopy BP": partial(loopy_bp, iterations=ITERATIONS),
    "Graph cut": graph_cut,
}


def lettering() -> np.ndarray:
    page = Image.new("1", (480, 300))
    ImageDraw.Draw(page).text(
        (20, 5), "Oak, chalk\nand glue\nhold paint", 1, ImageFont.load_default(88), stroke_width=1
    )
    return np.array(page.convert("L")) > 0


def ising_field(noisy: np.ndarray) -> Field:
    """Section 2.5.1: labels -1 and 1, evidence exp(eta x y), potential -gamma x x', eight neighbours."""
    signs = np.array([-1, 1])
    unary = -ETA * np.outer(signs[noisy.ravel().astype(int)], signs)
    return Field.of(unary, grid_edges(np.ones_like(noisy), diagonals=True), -GAMMA * np.outer(signs, signs))


def main() -> None:
    clean = lettering()
    noisy = clean ^ (np.random.default_rng(0).random(clean.shape) < FLIPPED)
    field = ising_field(noisy)
    print(f"{'':16} {'wrong %':>8} {'energy':>9} {'CPU s':>6}")
    for name, solve in SOLVERS.items():
        solve(ising_field(noisy[:4, :4]))  # Compiles.
        start = time.process_time()
        labels = solve(field)
        seconds = time.process_time() - start
        print(
            f"{name:16} {100 * np.mean(labels != clean.ravel()):8.2f} {field.energy(labels):9.0f} {seconds:6.2f}"
        )


if __name__ == "__main__":
    main()
