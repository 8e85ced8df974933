"""What a crack network looks like on paint: its colour, rims, shadows and chips."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from crackrestore.imaging import brightness
from crackrestore.simulation.noise import blur, clouds, coat, log_uniform, patch_mask
from crackrestore.simulation.patterns import PATTERNS, network
from crackrestore.simulation.strokes import COLUMN, LINE, ROW, WIDTH, Drawing, draw

# What shows in a light crack: chalk, aged glue, ochre, red bole, or light caught on the edge.
GROUNDS = np.array([[1, 0.97, 0.9], [1, 0.88, 0.68], [1, 0.75, 0.45], [1, 0.6, 0.5], [0.92, 0.96, 1]])


@dataclass(frozen=True)
class Craquelure:
    """One generation of cracks. Lengths are in pixels; shares run from 0 to 1."""

    width: float
    spacing: float
    pattern: str = "web"
    tone: str = "opposite"  # "dark", "bright", "opposite" to the paint, or one "middle" colour throughout
    opacity: float = 0.85
    broken: float = 0.15  # how much the opacity comes and goes along a crack
    uneven: float = 0.0  # how much one crack differs in width from the next
    rough: float = 0.1  # how ragged its edges are
    rim: float = 0.0  # whiteness of abraded edges
    one_sided: bool = False
    cupping: float = 0.0  # light and shadow on the raised edges of islands
    glint: float = 0.0  # light on one lip of the crack, right beside it
    stain: float = 0.0  # dirt that has crept in beside the crack
    chips: float = 0.0  # chance of a chip, for each point of a crack
    softness: float = 0.4
    partial: bool = False  # only some passages are cracked
    drift: float = 0.0  # how much the opacity differs from one passage to the next
    sparkle: float = 0.0  # share of a crack's length that catches the lamp, as a chain of glints


class Damage(NamedTuple):
    paint: np.ndarray
    core: np.ndarray  # bool: the cracks themselves, without what lies beside them
    opacity: np.ndarray  # share of the paint that is hidden


def random_craquelure(rng: Generator) -> Craquelure:
    """A draw from the whole range that the network is trained on."""
    low, high = [(0.25, 0.9), (0.8, 2.2), (2, 5), (4.5, 12)][rng.choice(4, p=[0.3, 0.4, 0.24, 0.06])]
    width = log_uniform(rng, low, high)
    tightest = max(4.5, 6 * width)
    return Craquelure(
        width=width,
        spacing=log_uniform(rng, tightest, max(130.0, 2.2 * tightest)),
        pattern=str(rng.choice(PATTERNS, p=[0.45, 0.23, 0.2, 0.12])),
        tone=str(rng.choice(["dark", "bright", "opposite", "middle"], p=[0.36, 0.14, 0.33, 0.17])),
        opacity=rng.uniform(0.5, 1.1 + width / 12)
        if rng.random() < 0.5 + width / 6
        else log_uniform(rng, 0.12, 0.6),
        broken=log_uniform(rng, 0.05, 0.6 if width < 2 else 0.25),
        uneven=log_uniform(rng, 0.03, 0.4),
        rough=log_uniform(rng, 0.03, 0.35),
        rim=log_uniform(rng, 0.05, 0.6) * (rng.random() < (0.25 if width < 2 else 0.5)),
        one_sided=rng.random() < 0.5,
        cupping=log_uniform(rng, 0.03, 0.3) * (rng.random() < 0.25),
        glint=log_uniform(rng, 0.1, 0.7) * (rng.random() < 0.22),
        stain=log_uniform(rng, 0.03, 0.2) * (rng.random() < 0.12),
        chips=log_uniform(rng, 0.001, 0.02) * (rng.random() < 0.2),
        softness=rng.uniform(0.15, 0.75) * (1 + width / 20),
        partial=rng.random() < 0.2,
    )


def random_fine_net(rng: Generator) -> Craquelure:
    """The commonest case in published pictures: a close net of broken hairlines, far thinner than a pixel."""
    return replace(
        random_craquelure(rng),
        width=log_uniform(rng, 0.25, 1.0),
        spacing=log_uniform(rng, 5, 24),
        tone=str(rng.choice(["dark", "opposite", "middle"], p=[0.55, 0.35, 0.1])),
        opacity=log_uniform(rng, 0.25, 0.95),
        broken=log_uniform(rng, 0.15, 0.7),
        uneven=log_uniform(rng, 0.1, 0.6),
        glint=log_uniform(rng, 0.15, 1.0) * (rng.random() < 0.5),
        rim=0.0,
        stain=0.0,
        softness=rng.uniform(0.1, 0.55),
    )


def add_craquelure(rng: Generator, paint: np.ndarray, style: Craquelure) -> Damage:
    """Crack a float RGB picture."""
    beside = style.rim or style.cupping or style.stain
    extent = min(2.5 + 0.8 * style.width + style.spacing / 25, 8.0) if beside else 1.0
    drawing = draw(_lines(rng, paint.shape, style), paint.shape, extent)
    present = patch_mask(rng, paint.shape, 70, 0.2) if style.partial else np.ones(paint.shape[:2], np.float32)
    flicker = clouds(rng, paint.shape, log_uniform(rng, 1.5, 14)) + 0.6 * clouds(rng, paint.shape, 35)
    strength = np.clip(style.opacity * (1 + style.broken * flicker), 0, 1) * present
    if style.drift:
        strength = np.minimum(strength * np.exp(style.drift * clouds(rng, paint.shape, 130)), 1)
    colour = crack_colour(rng, paint, style.tone)
    if beside:
        paint = _surroundings(rng, paint, drawing, style, extent, present)
    opacity = blur(drawing.cover * strength, style.softness)
    if style.glint:
        paint = _with_glint(rng, paint, opacity * style.glint * patch_mask(rng, paint.shape, 25, 0.8))
    paint = coat(paint, colour, opacity)
    if style.sparkle:
        glints = _sparkle(rng, drawing, style) * present
        paint, opacity = coat(paint, GROUNDS[rng.choice([0, 1, 4])], glints), np.maximum(opacity, glints)
    return Damage(paint, (drawing.gap < 0.45) & (present > 0.1), opacity)


def _sparkle(rng: Generator, drawing: Drawing, style: Craquelure) -> np.ndarray:
    """The cover of the specular points along the cracks. They come in runs, where a lip faces the lamp."""
    shape = drawing.gap.shape
    points = clouds(rng, shape, log_uniform(rng, 1.2, 3)) + rng.uniform(0, 0.8) * clouds(rng, shape, 25)
    lit = np.clip(1.5 * (points - ndtri(1 - style.sparkle)), 0, 1) * np.clip(0.9 - drawing.gap, 0, 1)
    return blur(lit.astype(np.float32) * rng.uniform(0.3, 1), style.softness)


def _with_glint(rng: Generator, paint: np.ndarray, opacity: np.ndarray) -> np.ndarray:
    lamp, distance = rng.uniform(0, 2 * np.pi), rng.uniform(0.9, 1.7)
    shift = np.array([[1, 0, distance * np.cos(lamp)], [0, 1, distance * np.sin(lamp)]])
    lip = cv2.warpAffine(opacity, shift, opacity.shape[::-1])
    return coat(paint, np.minimum(1.5 * paint + rng.uniform(0.1, 0.5), 1), lip)


def _lines(rng: Generator, shape: tuple[int, ...], style: Craquelure) -> np.ndarray:
    points = network(rng, shape, style.spacing, style.pattern)
    widths = points[:, WIDTH] * style.width * np.exp(style.rough * rng.standard_normal(len(points)))
    if style.uneven and len(points):
        cracks = points[:, LINE].astype(int) // 2
        widths *= np.exp(style.uneven * rng.standard_normal(cracks.max() + 1).clip(-2, 1.5))[cracks]
    chipped = rng.random(len(points)) < style.chips
    widths[chipped] += rng.uniform(1, 3.5, chipped.sum())
    points[:, WIDTH] = widths
    points[:, [ROW, COLUMN]] += rng.normal(0, 0.25 * style.rough * style.width, (len(points), 2))
    return points


def crack_colour(rng: Generator, paint: np.ndarray, tone: str) -> np.ndarray:
    """The colour in the cracks, for each pixel."""
    warm = np.array([1, 1, 1]) - rng.uniform(0, 1) * np.array([0, 0.3, 0.6]) + rng.normal(0, 0.05, 3)
    if tone == "middle":
        return warm * rng.uniform(0.22, 0.55) * (np.array([1, 0.7, 0.7]) if rng.random() < 0.15 else 1)
    dark = warm * rng.uniform(0.01, 0.3)
    if rng.random() < 0.4:  # a shadow in the paint's own colour
        dark = paint * (warm * rng.uniform(0.1, 0.6)).astype(np.float32)
    ground = GROUNDS[rng.choice(len(GROUNDS), p=[0.35, 0.3, 0.12, 0.08, 0.15])] + rng.normal(0, 0.03, 3)
    bright = ground * rng.uniform(0.45, 0.95)
    if rng.random() < 0.4:  # a glint that adds to the paint
        bright = paint + (ground * log_uniform(rng, 0.08, 0.5)).astype(np.float32)
    if tone != "opposite":
        return dark if tone == "dark" else bright
    around = blur(brightness(paint), rng.uniform(1.5, 8))
    is_dark = np.clip(0.5 + (rng.uniform(0.2, 0.45) - around) / log_uniform(rng, 0.02, 0.2), 0, 1)
    return coat(dark.astype(np.float32), bright, is_dark)


def _surroundings(
    rng: Generator, paint: np.ndarray, drawing: Drawing, style: Craquelure, extent: float, present: np.ndarray
) -> np.ndarray:
    """Add what lies beside the cracks: abraded rims, cupping and stains."""
    lamp = rng.uniform(0, 2 * np.pi)
    facing = drawing.down * float(np.sin(lamp)) + drawing.right * float(np.cos(lamp))
    outside = np.maximum(drawing.gap, 0)
    weight = np.sqrt(drawing.weight) * present
    fade = np.clip(1 - outside / (extent * rng.uniform(0.5, 1)), 0, 1) ** 2 * weight
    shade = blur(fade * (style.cupping * facing - style.stain), 0.5)
    paint = paint * (1 + shade[..., None])
    if not style.rim:
        return paint
    breadth = extent * rng.uniform(0.15, 0.42)
    rim = np.exp(-(((outside - rng.uniform(0, 0.6) * breadth) / breadth) ** 2)) * weight
    rim *= np.clip(2 * facing + 0.3, 0, 1) if style.one_sided else 1
    rim *= np.clip(1 + rng.uniform(0.1, 0.7) * clouds(rng, paint.shape, log_uniform(rng, 3, 30)), 0, 1.5)
    white = GROUNDS[rng.choice([0, 0, 1, 4])] * rng.uniform(0.75, 1)
    return coat(paint, np.maximum(white, paint), blur(style.rim * rim, style.softness))
