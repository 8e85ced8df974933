"""Uncracked pictures to train on: paintings, plain paint, drawings and pages."""

from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from crackrestore.imaging import brightness
from crackrestore.simulation import long_lines, marks
from crackrestore.simulation.noise import blur, clouds, coat, log_uniform
from crackrestore.simulation.strokes import COLUMN, ROW, draw, join_lines
from training.brushwork import (
    LONG_LINES,
    add_line_work,
    brush_drawing,
    engraving,
    impasto,
    panes,
    pen_and_wash,
    wash,
)
from training.lettering import typeset
from training.paintings import Paintings
from training.surfaces import INKS, add_pigment, add_texture, paper

# Shares of the passages. A mined one is centred where an earlier network took paint for a crack.
KINDS = {
    "painting": 0.17,
    "brush": 0.07,
    "mined": 0.3,
    "plain": 0.14,
    "page": 0.17,
    "drawing": 0.04,
    "print": 0.07,
    "panes": 0.04,
}
DRAWN_ON = {"painting": 0.35, "mined": 0.1, "plain": 0.75}  # chance of simulated brushwork on top
TWO_PASSAGES = 0.25
LETTER_WEIGHT = 2.0  # in the map of lines: to lose a letter is worse still than to lose a line


class Backgrounds:
    """Draws square float RGB pictures, each with a map of its lines.

    The map is 1 or more on the painter's lines, and down to -1 on faint lines that may be real hairlines.
    """

    def __init__(self, paintings: Paintings, fonts: list[Path]) -> None:
        self.paintings = paintings
        families = [sorted(path.rglob("*.[ot]tf")) if path.is_dir() else [path] for path in fonts]
        self.families = [family for family in families if family]
        if not self.families:
            raise SystemExit("No .ttf or .otf fonts found: give font files or folders with --fonts.")

    def draw(self, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
        """One passage, or a busy passage beside a calm one in which the cracks are plain to see."""
        paint, lines = self._passage(rng, side)
        if rng.random() < TWO_PASSAGES:
            other, other_lines = self._passage(rng, side) if rng.random() < 0.4 else self._calm(rng, side)
            field = clouds(rng, paint.shape, 0.8 * side)
            cover = np.clip(0.5 + (field - np.median(field[::8, ::8])) * log_uniform(rng, 10, 150), 0, 1)
            paint, lines = coat(paint, other, cover), lines + (other_lines - lines) * cover
        return paint, lines

    def draw_lone_lines(self, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Long lines on quiet paint, where only their own course and strength tell them from cracks."""
        paint, lines = self._calm(rng, side) if rng.random() < 0.5 else self._painting(rng, side, mined=False)
        paint, ink = add_line_work(rng, paint, LONG_LINES)
        return paint, np.where(ink > 0.1, ink, lines)

    def _passage(self, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
        kind = rng.choice(list(KINDS), p=list(KINDS.values()))
        if kind == "page":
            return self._add_writing(rng, add_texture(rng, paper(rng, side)))
        if kind == "print":
            return engraving(rng, side)
        if kind == "brush":
            is_paper = rng.random() < 0.6
            ground = (
                add_texture(rng, paper(rng, side)) if is_paper else self._painting(rng, side, mined=False)[0]
            )
            return brush_drawing(rng, wash(rng, ground)[0] if rng.random() < 0.3 else ground)
        if kind == "panes":
            flat = np.full((side, side, 3), rng.uniform(0.3, 0.95) + rng.normal(0, 0.03, 3), np.float32)
            return panes(rng, flat if rng.random() < 0.4 else self._calm(rng, side)[0])
        if kind == "plain":
            paint, lines = self._calm(rng, side)
        else:
            paint, lines = self._painting(rng, side, mined=kind == "mined")
        if kind == "drawing":
            return pen_and_wash(rng, paint)
        if kind != "plain" and rng.random() < 0.15:
            paint = add_texture(rng, paint)
        if rng.random() < DRAWN_ON[kind]:
            add = rng.choice([self._add_writing, wash, impasto, add_line_work], p=[0.07, 0.08, 0.05, 0.8])
            paint, added = add(rng, paint)
            lines = np.where(added > 0.1, added, lines)
        return paint, lines

    def _calm(self, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
        if rng.random() < 0.4:
            warm = np.sort(rng.uniform(0.1, 1, 3))[::-1]  # most paint is
            tint = [np.ones(3), warm, rng.permutation(warm)][rng.integers(3)]
            paint = paper(rng, side) * tint.astype(np.float32)
        else:
            small = self._painting(rng, int(side / log_uniform(rng, 2, 10)), mined=False)[0]
            paint = cv2.resize(blur(small, 0.8), (side, side), interpolation=cv2.INTER_CUBIC)
        paint = add_pigment(rng, paint) if rng.random() < 0.12 else paint
        return add_texture(rng, paint), np.zeros((side, side), np.float32)

    def _painting(self, rng: Generator, side: int, *, mined: bool) -> tuple[np.ndarray, np.ndarray]:
        paint, lines = self.paintings.crop(rng, side, mined=mined)
        return _recolour(rng, paint) if rng.random() < 0.6 else paint, lines

    def _add_writing(self, rng: Generator, page: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        side = len(page)
        if rng.random() < 0.25:  # writing that shows through from the other side
            behind = blur(self._lettering(rng, side)[:, ::-1], rng.uniform(0.8, 2))
            page = coat(page, INKS[1], behind * rng.uniform(0.1, 0.4))
        ink = self._lettering(rng, side)
        if rng.random() < 0.25:  # a pointed pen, whose strokes thin to hairlines in one direction
            ink = np.maximum(cv2.erode(ink, np.ones((2, 2) if rng.random() < 0.5 else (3, 1))), 0.25 * ink)
        if rng.random() < 0.3:  # ink that has gathered at the edges of its strokes
            ink = np.clip(ink - rng.uniform(0.3, 0.8) * blur(ink, 1.2) ** 2, 0, 1)
        flow = np.clip(
            1 + log_uniform(rng, 0.04, 0.35) * clouds(rng, page.shape, log_uniform(rng, 1.5, 15)), 0, 1
        )
        colour = INKS[rng.choice(len(INKS), p=[0.35, 0.3, 0.17, 0.13, 0.05])] + rng.normal(0, 0.03, 3)
        if page.mean() < 0.35:
            colour = np.array([0.85, 0.75, 0.5]) + rng.normal(0, 0.08, 3)
        cover = blur(ink * flow, rng.uniform(0.1, 1)) * min(rng.uniform(0.35, 1.4), 1)
        return coat(page, colour, cover), LETTER_WEIGHT * ink

    def _lettering(self, rng: Generator, side: int) -> np.ndarray:
        if rng.random() < 0.35:  # a large, quick hand, whose long strokes are as thin as cracks
            zoom = log_uniform(rng, 1.2, 2.2)
            points = join_lines(
                marks.flourishes(rng, round(side / zoom)) + long_lines.ascenders(rng, round(side / zoom))
            )
            points[:, [ROW, COLUMN]] *= zoom
            return draw(points, (side, side)).cover
        if rng.random() < 0.35:
            pen = marks.minims if rng.random() < 0.4 else marks.flourishes
            return draw(join_lines(pen(rng, side) + marks.swashes(rng, side)), (side, side)).cover
        family = self.families[rng.integers(len(self.families))]
        return typeset(rng, family[rng.integers(len(family))], side)


def _recolour(rng: Generator, paint: np.ndarray) -> np.ndarray:
    grey = brightness(paint)[..., None]
    paint = np.clip(grey + (paint - grey) * log_uniform(rng, 0.5, 1.8), 0, 1)
    if rng.random() < 0.15:
        paint = paint[..., rng.permutation(3)]
    if rng.random() < 0.08:
        paint = 1 - paint  # light lines are rarer than dark ones in paintings, and need examples too
    gains = (log_uniform(rng, 0.6, 1.5) * np.exp(rng.normal(0, 0.1, 3))).astype(np.float32)
    paint = paint ** log_uniform(rng, 0.5, 1.3) * gains
    return np.ascontiguousarray(paint / max(1.0, 0.93 * float(paint.max())))
