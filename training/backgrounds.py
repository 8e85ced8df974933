"""Uncracked pictures to train on: paintings, plain paint and pages, with the painter's thin lines added."""

import string
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from crackrestore.simulation import marks
from crackrestore.simulation.fields import between, blurred, brightness, clouds, coated, patchy, streaks
from crackrestore.simulation.strokes import draw, joined

PICTURES = {".png", ".jpg", ".jpeg", ".tif", ".tiff"}
LINE_WORK = [marks.hair, marks.hair, marks.hatching, marks.scribbles, marks.scribbles, marks.tufts]
LINE_WORK += [marks.lashes, marks.twigs, marks.rules, marks.lattice, marks.lattice, marks.poles, marks.poles]
INKS = np.array(
    [[0.08, 0.07, 0.07], [0.28, 0.18, 0.1], [0.5, 0.36, 0.2], [0.7, 0.18, 0.1], [0.15, 0.2, 0.45]]
)


class Backgrounds:
    """Draws square float RGB pictures, each with a map of the ink that it must not lose."""

    def __init__(self, pictures: Path, fonts: list[Path]) -> None:
        files = sorted(path for path in pictures.rglob("*") if path.suffix.lower() in PICTURES)
        if not files:
            raise SystemExit(f"No pictures in {pictures}: give a folder of PNG, JPEG or TIFF paintings.")
        self.paintings = [_sizes(path) for path in files]
        families = [sorted(path.rglob("*.[ot]tf")) if path.is_dir() else [path] for path in fonts]
        self.families = [family for family in families if family]
        if not self.families:
            raise SystemExit("No .ttf or .otf fonts found: give font files or folders with --fonts.")

    def draw(self, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
        kind = rng.choice(["painting", "plain", "page", "drawing"], p=[0.55, 0.17, 0.2, 0.08])
        if kind == "page":
            return self._written(rng, _textured(rng, _paper(rng, side)))
        paint = self._painting(rng, side)
        if kind == "drawing":
            return _pen_and_wash(rng, paint)
        if kind == "plain" and rng.random() < 0.4:
            warm = np.sort(rng.uniform(0.1, 1, 3))[::-1]  # most paint is
            tint = [np.ones(3), warm, rng.permutation(warm)][rng.integers(3)]
            paint = _paper(rng, side) * tint.astype(np.float32)
        elif kind == "plain":
            paint = blurred(paint, between(rng, 2, 8))
        elif rng.random() < 0.15:
            # Keeps the forms, and wipes out the hairlines that even these paintings have.
            paint = cv2.medianBlur(paint, 3)
        if kind == "plain" or rng.random() < 0.3:
            paint = _textured(rng, paint)
        chance = rng.random()
        if chance < 0.05:
            return self._written(rng, paint)
        if chance < 0.11:
            return _washed(rng, paint)
        if chance < 0.15:
            return _impasto(rng, paint)
        if chance < 0.46:
            return _drawn_on(rng, paint)
        return paint, np.zeros((side, side), np.float32)

    def _painting(self, rng: Generator, side: int) -> np.ndarray:
        sizes = self.paintings[rng.integers(len(self.paintings))]
        picture = sizes[rng.integers(len(sizes))]
        zoom = 1.0 if rng.random() < 0.6 else between(rng, 0.7, 2.5)
        span = min(round(side / zoom), *picture.shape[:2])
        top, left = (rng.integers(length - span + 1) for length in picture.shape[:2])
        crop = picture[top : top + span, left : left + span].astype(np.float32) / 255
        crop = cv2.resize(crop, (side, side), interpolation=cv2.INTER_CUBIC).clip(0, 1)
        return _recoloured(rng, crop) if rng.random() < 0.65 else crop

    def _written(self, rng: Generator, page: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        side = len(page)
        if rng.random() < 0.25:  # writing that shows through from the other side
            behind = blurred(self._lettering(rng, side)[:, ::-1], rng.uniform(0.8, 2))
            page = coated(page, INKS[1], behind * rng.uniform(0.1, 0.4))
        ink = self._lettering(rng, side)
        if rng.random() < 0.25:  # a pointed pen, whose strokes thin to hairlines in one direction
            ink = np.maximum(cv2.erode(ink, np.ones((2, 2) if rng.random() < 0.5 else (3, 1))), 0.25 * ink)
        if rng.random() < 0.3:  # ink that has gathered at the edges of its strokes
            ink = np.clip(ink - rng.uniform(0.3, 0.8) * blurred(ink, 1.2) ** 2, 0, 1)
        flow = np.clip(1 + between(rng, 0.04, 0.35) * clouds(rng, page.shape, between(rng, 1.5, 15)), 0, 1)
        colour = INKS[rng.choice(len(INKS), p=[0.35, 0.3, 0.17, 0.13, 0.05])] + rng.normal(0, 0.03, 3)
        if page.mean() < 0.35:
            colour = np.array([0.85, 0.75, 0.5]) + rng.normal(0, 0.08, 3)
        cover = blurred(ink * flow, rng.uniform(0.1, 1)) * min(rng.uniform(0.35, 1.4), 1)
        return coated(page, colour, cover), ink

    def _lettering(self, rng: Generator, side: int) -> np.ndarray:
        if rng.random() < 0.42:
            pen = marks.minims if rng.random() < 0.4 else marks.flourishes
            return draw(joined(pen(rng, side) + marks.swashes(rng, side)), (side, side)).cover
        family = self.families[rng.integers(len(self.families))]
        return _typeset(rng, family[rng.integers(len(family))], side)


def _sizes(path: Path) -> list[np.ndarray]:
    """A painting at several sizes. Large ones are reduced, which also hides most of their own hairlines."""
    picture = Image.open(path).convert("RGB")
    longest = max(picture.size)
    factors = [1.0] if longest < 1200 else [0.65, 0.45, 0.3, 800 / longest]
    sizes = [(round(picture.width * factor), round(picture.height * factor)) for factor in factors]
    return [np.asarray(picture.resize(size, Image.Resampling.LANCZOS)) for size in sizes]


def _recoloured(rng: Generator, paint: np.ndarray) -> np.ndarray:
    grey = brightness(paint)[..., None]
    paint = np.clip(grey + (paint - grey) * between(rng, 0.5, 1.8), 0, 1)
    if rng.random() < 0.15:
        paint = paint[..., rng.permutation(3)]
    gains = (between(rng, 0.6, 1.5) * np.exp(rng.normal(0, 0.1, 3))).astype(np.float32)
    paint = paint ** between(rng, 0.5, 1.3) * gains
    return np.ascontiguousarray(paint / max(1.0, 0.93 * float(paint.max())))


def _paper(rng: Generator, side: int) -> np.ndarray:
    colour = rng.uniform(0.6, 0.97) * (1 - rng.uniform(0, 1) ** 2 * np.array([0, 0.15, 0.55]))
    stains = 1 + between(rng, 0.005, 0.07) * clouds(rng, (side, side), between(rng, 15, 80))
    return stains[..., None] * colour.astype(np.float32)


def _textured(rng: Generator, paint: np.ndarray) -> np.ndarray:
    """Add some of: grain, mottling, bristle marks, canvas weave and specks."""
    shape = paint.shape[:2]
    relief = between(rng, 0.004, 0.05) * clouds(rng, shape, between(rng, 1, 3))
    if rng.random() < 0.4:
        relief += between(rng, 0.008, 0.13) * clouds(rng, shape, between(rng, 2.5, 9))
    if rng.random() < 0.35:
        bristles = streaks(rng, shape, between(rng, 6, 40), between(rng, 1.2, 4), rng.uniform(0, 3.2))
        relief += between(rng, 0.006, 0.05) * bristles
    if rng.random() < 0.3:
        relief += between(rng, 0.006, 0.05) * _weave(rng, shape)
    if rng.random() < 0.25:
        specks = np.maximum(clouds(rng, shape, between(rng, 1.3, 4)) - rng.uniform(1.8, 2.8), 0)
        relief += rng.normal(-0.1, 0.3) * specks
    return paint + relief[..., None] * (0.85 * paint + 0.1)


def _weave(rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
    pitch, angle = between(rng, 2.3, 9), rng.normal(0, 0.04)
    rows, columns = np.indices(shape, np.float32) * (2 * np.pi / pitch)
    warp = np.sin(columns + angle * rows + clouds(rng, shape, 30))
    weft = np.sin(rows - angle * columns + clouds(rng, shape, 30))
    slubs = sum(streaks(rng, shape, 6 * pitch, max(pitch / 2, 1.2), angle + way) for way in (0, np.pi / 2))
    return rng.uniform(0, 1) * warp + rng.uniform(0, 1) * weft + warp * weft + rng.uniform(0, 0.6) * slubs


def _drawn_on(rng: Generator, paint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add hair, hatching, twigs and the like, or outline the picture's own forms."""
    side, ink = len(paint), np.zeros(paint.shape[:2], np.float32)
    for _ in range(rng.integers(1, 3)):
        if rng.random() < 0.22:
            paint, cover = _outlined(rng, paint)
        else:
            cover = draw(joined(LINE_WORK[rng.integers(len(LINE_WORK))](rng, side)), paint.shape).cover
        cover = cover * patchy(rng, paint.shape, 50, 0.8)
        local = paint.mean((0, 1))
        shades = [local * rng.uniform(0.1, 0.6), local * rng.uniform(1.2, 2) + 0.12, INKS[rng.integers(4)]]
        colour = np.clip(shades[rng.integers(3)] + rng.normal(0, 0.04, 3), 0, 1)
        paint = coated(paint, colour, blurred(cover, rng.uniform(0.2, 0.9)) * min(rng.uniform(0.4, 1.25), 1))
        ink = np.maximum(ink, cover)
    return paint, ink


def _impasto(rng: Generator, paint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Thick dabs of paint, whose ridges catch the light and throw thin shadows."""
    side, height = len(paint), np.zeros(paint.shape[:2], np.float32)
    heading, scatter, size = rng.uniform(0, 6.3), between(rng, 0.3, 2), between(rng, 3, 9)
    for _ in range(3):
        starts, ways = rng.uniform(0, side, (14, 2)) @ [1, 1j], rng.normal(heading, scatter, 14)
        paths = [
            marks.curve(start, way, size * rng.uniform(2, 7), rng.normal())
            for start, way in zip(starts, ways, strict=True)
        ]
        dabs = draw(joined([marks.brushed(rng, path, size) for path in paths]), paint.shape).cover
        height += dabs * (
            1 + 0.3 * streaks(rng, paint.shape, 12, 2, heading) + 0.4 * clouds(rng, paint.shape, 8)
        )
    down, right = np.gradient(blurred(height, rng.uniform(0.4, 0.9)))
    lamp = rng.uniform(0, 6.3)
    slope = (down * float(np.sin(lamp)) + right * float(np.cos(lamp))) * between(rng, 0.3, 1.2)
    return paint * np.exp(np.minimum(slope, 0.35 * slope))[..., None], np.clip(2 * np.abs(slope), 0, 1)


def _washed(rng: Generator, paint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pools of watercolour, each with the thin dark tide line where it dried."""
    lines = np.zeros(paint.shape[:2], np.float32)
    for _ in range(rng.integers(1, 4)):
        size = between(rng, 7, 30)
        field = blurred(clouds(rng, paint.shape, size) + 0.25 * clouds(rng, paint.shape, size / 3), 1)
        depth = (field - rng.uniform(0.4, 1.5)) / (np.hypot(*np.gradient(field)) + 1e-4)
        pool = np.clip(depth + 0.5, 0, 1)
        tide = pool * np.exp(-np.maximum(depth - 0.5, 0) / rng.uniform(0.6, 1.8))
        pigment = np.clip(rng.uniform(0.5, 1) + rng.normal(0, 0.15, 3), 0.2, 1).astype(np.float32)
        density = pool * rng.uniform(0.03, 0.4) + tide * rng.uniform(0.15, 0.7)
        paint, lines = paint * np.exp(-density[..., None] * pigment), np.maximum(lines, tide)
    return paint, lines


def _pen_and_wash(rng: Generator, subject: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A drawing on paper: a wash after the subject's tones, under close pen work."""
    side, tones = len(subject), brightness(subject)
    wash = np.clip((tones.mean() - tones) / (tones.std() + 0.01) * 0.2 + 0.2, 0, 1) * rng.uniform(0.3, 1.2)
    paint = _textured(rng, coated(_paper(rng, side), INKS[rng.integers(2)], wash))
    colour, ink = INKS[rng.integers(3)] + rng.normal(0, 0.03, 3), np.zeros_like(tones)
    for _ in range(rng.integers(2, 4)):
        pen = marks.scribbles if rng.random() < 0.65 else marks.hatching
        ink = np.maximum(
            ink, draw(joined(pen(rng, side)), paint.shape).cover * patchy(rng, paint.shape, 45, 0.7)
        )
    return coated(paint, colour, blurred(ink, rng.uniform(0.1, 0.6)) * rng.uniform(0.55, 1)), ink


def _outlined(rng: Generator, paint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Forms in another colour, and the contour that a painter would draw round them."""
    field = blurred(clouds(rng, paint.shape, between(rng, 25, 70)), 2)
    distance = field / (np.hypot(*np.gradient(field)) + 1e-4)
    inside = np.clip(0.5 + distance, 0, 1) * rng.uniform(0.15, 0.7)
    paint = coated(paint, paint.mean((0, 1)) * 0.5 + rng.uniform(0, 0.5, 3), inside)
    return paint, np.clip(between(rng, 0.3, 1.8) + 0.5 - np.abs(distance), 0, 1)


@lru_cache(maxsize=256)
def _font(path: Path, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


def _typeset(rng: Generator, path: Path, side: int) -> np.ndarray:
    """Random words from 6 px high, slanted and warped as by a hand."""
    size = between(rng, 7, 150)
    drawn = 24 if size < 18 else 48 if size < 40 else 96 if size < 85 else 160
    span = int(1.3 * side * drawn / size)
    sheet = Image.new("L", (span, span))
    alphabet = list(
        string.ascii_uppercase if rng.random() < 0.2 else string.ascii_lowercase * 3 + "ABEHLMST,."
    )
    rows = []
    for _ in range(3):  # a few different rows, shifted about: typesetting is slow
        text = "".join(rng.choice(alphabet + [" "] * (len(alphabet) // 6), int(3 * span / drawn) + 2))
        rows.append(Image.new("L", (span + 4 * drawn, 2 * drawn)))
        ImageDraw.Draw(rows[-1]).text((0, 0), text, 255, _font(path, drawn))
    for top in np.arange(-rng.uniform(0, drawn), span, drawn * rng.uniform(0.85, 1.7)):
        sheet.paste(255, (-int(rng.integers(4 * drawn)), int(top)), rows[rng.integers(3)])
    ink = cv2.resize(np.asarray(sheet), (int(1.3 * side),) * 2, interpolation=cv2.INTER_AREA)
    down, right = np.indices((side, side), np.float32) - side / 2
    tilt, slant = rng.normal(0, 0.05 if rng.random() < 0.7 else 0.4), rng.normal(0.1, 0.2)
    wobble = [
        size * 0.025 * rng.uniform(0, 1) * clouds(rng, (side, side), max(size / 3, 2)) for _ in range(2)
    ]
    x, y = right + (slant - tilt) * down + wobble[0], down + tilt * right + wobble[1]
    return cv2.remap(ink, x + 0.65 * side, y + 0.65 * side, cv2.INTER_LINEAR).astype(np.float32) / 255
