"""Crops of uncracked paintings at several sizes, with the lines that a network has taken for cracks."""

from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from crackrestore.simulation.noise import log_uniform

# In levels of 255. A finding this strong in an uncracked picture is the painter's. A fainter one in a picture
# at full size may be a real hairline, and to teach it as paint would make the network timid.
STRONG = 22
SIZE_CHANCES = np.array([0.36, 0.36, 0.19, 0.09])  # of `mining.SIZES`
CELL = 32  # pixels: mistakes are counted in cells of this side
ENLARGED = 0.2  # share of crops that are enlarged, which gives soft, broad lines


class Paintings:
    """Reads the files that `mining.mistakes` gives."""

    def __init__(self, files: list[Path]) -> None:
        self.pictures, self.findings, self.full_size, self.mistakes, chances = [], [], [], [], []
        for path in files:
            with np.load(path) as stored:
                for size, chance in enumerate(SIZE_CHANCES):
                    if f"picture{size}" in stored:
                        self.pictures.append(stored[f"picture{size}"])
                        self.findings.append(stored[f"found{size}"])
                        self.full_size.append(size == 0 and max(self.pictures[-1].shape) > 1000)
                        self.mistakes.append(_count_mistakes(self.findings[-1]))
                        chances.append(chance)
        self.chances = np.array(chances) / np.sum(chances)
        # The root keeps a few engravings, which are all lines, from crowding out the rest.
        weights = self.chances * np.sqrt([cells.mean() for cells in self.mistakes])
        self.mined_chances = weights / weights.sum()

    def crop(self, rng: Generator, side: int, *, mined: bool) -> tuple[np.ndarray, np.ndarray]:
        """Float paint, and its map of lines: 1 on the painter's, and -1 on those that may be cracks."""
        index = rng.choice(len(self.pictures), p=self.mined_chances if mined else self.chances)
        picture, zoom = self.pictures[index], log_uniform(rng, 1.1, 3) if rng.random() < ENLARGED else 1.0
        span = min(round(side / zoom), *picture.shape[:2])
        room = np.array(picture.shape[:2]) - span
        corner = rng.integers(room + 1)
        if mined:
            cells = self.mistakes[index]
            cell = np.unravel_index(rng.choice(cells.size, p=cells.ravel() / cells.sum()), cells.shape)
            corner = np.clip(CELL * (np.array(cell) + 0.5) - span * rng.uniform(0.2, 0.8, 2), 0, room).astype(
                int
            )
        part = np.s_[corner[0] : corner[0] + span, corner[1] : corner[1] + span]
        found = cv2.dilate(self.findings[index][part], np.ones((3, 3), np.uint8))
        lines = (found >= STRONG).astype(np.float32)
        lines[(found > 0) & (found < STRONG)] = -1.0 if self.full_size[index] else -0.4
        paint = cv2.resize(
            picture[part].astype(np.float32) / 255, (side, side), interpolation=cv2.INTER_CUBIC
        )
        return paint.clip(0, 1), cv2.resize(lines, (side, side))


def _count_mistakes(found: np.ndarray) -> np.ndarray:
    cells = max(found.shape[1] // CELL, 1), max(found.shape[0] // CELL, 1)
    strong = cv2.resize((found >= STRONG + 6).astype(np.float32), cells, interpolation=cv2.INTER_AREA)
    return np.minimum(strong, 0.1).astype(float) + 1e-6
