"""One training example: a background, cracked and photographed, with the answers."""

import cv2
import numpy as np
from numpy.random import Generator

from crackrestore.detection.features import features
from crackrestore.simulation.camera import random_camera
from crackrestore.simulation.craquelure import cracked, random_craquelure
from crackrestore.simulation.fields import blurred, brightness
from training.backgrounds import Backgrounds

SIDE = 128
# Channels of an example's full-size array.
DETAIL, SIGNAL, DAMAGE, CORE, OPACITY, WEIGHT = slice(0, 3), slice(3, 6), 6, 7, 8, 9
INK_WEIGHT = 2.0  # extra loss on the painter's lines: a lost letter is worse than a missed crack


def photographed(rng: Generator, backgrounds: Backgrounds) -> dict[str, np.ndarray]:
    """The damaged and clean pictures as a file would hold them, and maps of the damage."""
    camera = random_camera(rng)
    clean, ink = backgrounds.draw(rng, round(SIDE / camera.zoom))
    damaged = clean = np.clip(clean, 0, 1).astype(np.float32)
    core, opacity = np.zeros((2, *clean.shape[:2]), np.float32)
    for generation in range(rng.choice(3, p=[0.14, 0.68, 0.18])):
        style = random_craquelure(rng)
        while generation and style.width > 1.5:  # a second generation is a fine net between the first
            style = random_craquelure(rng)
        damage = cracked(rng, damaged, style)
        damaged, core, opacity = (
            damage.paint,
            np.maximum(core, damage.core),
            np.maximum(opacity, damage.opacity),
        )
    noise = rng.standard_normal((SIDE, SIDE, 3 if rng.random() < 0.4 else 1), np.float32) * camera.noise
    pair = [camera.sharpened(camera.resized(picture, SIDE)) + noise for picture in (damaged, clean)]
    if rng.random() < 0.1:
        pair = [cv2.merge([brightness(picture)] * 3) for picture in pair]
    damaged, clean = (camera.saved(picture).astype(np.float32) / 255 for picture in pair)
    return {
        "damaged": damaged,
        "clean": clean,
        "change": np.abs(brightness(pair[0].clip(0, 1) - pair[1].clip(0, 1))),
        "core": cv2.resize(core, (SIDE, SIDE)) > 0.4,
        "opacity": camera.resized(opacity, SIDE).clip(0, 1),
        "ink": cv2.resize(ink.astype(np.float32), (SIDE, SIDE)),
    }


def example(rng: Generator, backgrounds: Backgrounds) -> tuple[np.ndarray, np.ndarray]:
    """The full-size array (features and answers) and the network's context, both float16."""
    maps = photographed(rng, backgrounds)
    seen = features(maps["damaged"])
    change = maps["change"]
    # Damage is what can be seen: above a level or two, the paint's own grain, and the faint skirt of a crack.
    visible = np.maximum(0.006, 0.12 * seen.contrast)
    peak = cv2.dilate(change, np.ones((5, 5), np.uint8))
    damage = (change > np.maximum(visible, 0.08 * peak)) & (peak > 2 * visible)
    signal = (maps["damaged"] - maps["clean"]) / seen.contrast[..., None]
    weight = 1 + INK_WEIGHT * np.clip(2 * blurred(maps["ink"], 0.6), 0, 1) * ~damage
    planes = [seen.detail, signal, damage, maps["core"] & damage, maps["opacity"], weight]
    return np.dstack(planes).astype(np.float16), seen.context.astype(np.float16)
