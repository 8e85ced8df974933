"""One training example: a small panel, cracked and photographed, with the answers."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from crackrestore.detection.network.features import TO_OPPONENT, features
from crackrestore.imaging import brightness
from crackrestore.simulation.camera import Camera, random_camera
from crackrestore.simulation.craquelure import (
    Craquelure,
    Damage,
    add_craquelure,
    random_craquelure,
    random_fine_net,
)
from crackrestore.simulation.noise import blur, log_uniform
from training.backgrounds import Backgrounds
from training.brushwork import add_line_work
from training.real_cracks import RealCracks, lay_cracks
from training.surfaces import shadow_field

SIDE = 256
# Channels of an example's full-size array. The maps are damage, core and opacity.
DETAIL, SIGNAL, MAPS, WEIGHT, SIGNAL_WEIGHT = slice(0, 4), slice(4, 7), slice(7, 10), 10, 11
KINDS = {
    "sound": 0.15,
    "simulated": 0.35,
    "published": 0.2,  # a fine net, reduced and sharpened, as museums publish whole paintings
    "shadow": 0.04,  # faint, speckled light cracks in a dark and noisy passage
    "laid": 0.17,  # real cracks on another picture
    "found": 0.09,  # real cracks on their own paint
}
LONE_LINES = 0.35  # share of the fine and the real nets that run among ropes and other lone lines
SOFT = 0.13  # share of examples that are out of focus or oversampled
LEAST_VISIBILITY = 2.5, 7.0  # the depth of the cracks, in units of the roughness of calm paint
# Within this factor of the threshold of visibility, either answer is as good as the other.
MARGIN, MARGIN_WEIGHT = 1.6, 0.4
INK_WEIGHT = 3.0  # extra loss on the painter's lines: a lost letter is worse than a missed crack
DOUBT_RELIEF = 0.9  # share of the loss that is waived on a line that may be an unlabelled crack
# The signal is used only where a crack is found. To count it less elsewhere keeps it from being hedged.
SOUND_SIGNAL_WEIGHT = 0.3


class Material(NamedTuple):
    backgrounds: Backgrounds
    real_cracks: RealCracks


def _camera(rng: Generator, kind: str) -> Camera:
    camera = random_camera(rng)
    if kind == "published":
        return replace(camera, blur=0.0, zoom=min(camera.zoom, 1.0), sharpening=log_uniform(rng, 0.2, 2.0))
    if kind == "shadow":
        return replace(camera, noise=log_uniform(rng, 0.003, 0.035))
    if kind == "found":
        return Camera(sharpening=camera.sharpening / 2, quality=camera.quality and 92)
    if rng.random() < SOFT:
        return replace(
            camera, zoom=log_uniform(rng, 1.2, 2.8), resampling=cv2.INTER_CUBIC, blur=rng.uniform(0, 0.9)
        )
    return camera


def _style(rng: Generator, kind: str) -> Craquelure:
    style = random_fine_net(rng) if kind == "published" else random_craquelure(rng)
    style = replace(style, drift=log_uniform(rng, 0.03, 0.5))
    if style.pattern == "drying" and style.spacing < 11:
        style = replace(style, pattern="web")  # looks the same at this size, and is far quicker to draw
    if kind == "shadow":
        opacity, broken = log_uniform(rng, 0.08, 0.5), log_uniform(rng, 0.2, 0.8)
        return replace(
            style, tone="bright", opacity=opacity, broken=broken, rim=0.0, sparkle=0.3 * (broken > 0.5)
        )
    if kind == "published" and rng.random() < 0.2:  # the close, bold net of an old panel
        spacing, width = log_uniform(rng, 5, 13), log_uniform(rng, 0.6, 1.4)
        pattern = str(rng.choice(["canvas", "grain"]))
        return replace(
            style, spacing=spacing, width=width, pattern=pattern, opacity=rng.uniform(0.5, 1), tone="dark"
        )
    if kind == "published" and rng.random() < 0.15:  # islands of a few pixels, at the limit of the picture
        spacing, width = log_uniform(rng, 3.8, 7), log_uniform(rng, 0.2, 0.5)
        pattern, partial = str(rng.choice(["canvas", "grain", "web"])), rng.random() < 0.5
        return replace(
            style, spacing=spacing, width=width, pattern=pattern, partial=partial, glint=0.0, drift=0.4
        )
    if kind == "simulated" and rng.random() < 0.45:  # the middle of the range, where most pictures lie
        width = log_uniform(rng, 0.7, 5.2)
        spacing, opacity = log_uniform(rng, 14 + 7 * width, 110), rng.uniform(0.5, 1.1)
        style = replace(
            style, width=width, spacing=spacing, opacity=opacity, broken=log_uniform(rng, 0.05, 0.3)
        )
    if kind == "simulated" and rng.random() < 0.14:
        style = replace(style, spacing=log_uniform(rng, 80, 220))
    return replace(style, sparkle=log_uniform(rng, 0.03, 0.6)) if rng.random() < 0.08 else style


def _real_zoom(rng: Generator) -> float:
    """Real cracks as photographed, as a picture of the whole painting shows them, or in a close-up."""
    return [1.0, log_uniform(rng, 0.35, 0.7), log_uniform(rng, 0.7, 2.4)][rng.choice(3, p=[0.35, 0.27, 0.38])]


def _panel(rng: Generator, material: Material, kind: str, side: int) -> tuple[np.ndarray, np.ndarray, Damage]:
    """The clean paint, its map of lines, and the damage."""
    if kind == "found":
        passage = material.real_cracks.draw(rng, side, _real_zoom(rng))
        clean, lines = passage.clean, -passage.doubt.clip(0, 1)
        if rng.random() < 0.65:
            clean, ink = add_line_work(rng, clean)
            lines = np.where(ink > 0.1, ink, lines)
        clean = clean.clip(0, 1)
        return clean, lines, lay_cracks(rng, clean, passage, as_found=True)
    if kind == "shadow":
        clean, lines = shadow_field(rng, side), np.zeros((side, side), np.float32)
        clean, lines = add_line_work(rng, clean) if rng.random() < 0.4 else (clean, lines)
    elif kind in ("published", "laid") and rng.random() < LONE_LINES:
        clean, lines = material.backgrounds.draw_lone_lines(rng, side)
    else:
        clean, lines = material.backgrounds.draw(rng, side)
    clean = np.clip(clean, 0, 1).astype(np.float32)
    if kind == "sound":
        return clean, lines, Damage(clean, np.zeros((side, side), bool), np.zeros((side, side), np.float32))
    if kind == "laid":
        passage = material.real_cracks.draw(rng, side, _real_zoom(rng))
        return clean, lines, lay_cracks(rng, clean, passage, as_found=False)
    damage = add_craquelure(rng, clean, _style(rng, kind))
    if rng.random() < 0.1:
        later = add_craquelure(rng, damage.paint, _style(rng, "published"))
        damage = Damage(later.paint, damage.core | later.core, np.maximum(damage.opacity, later.opacity))
    return clean, lines, damage


def _make_visible(rng: Generator, clean: np.ndarray, damage: Damage) -> Damage:
    """Strengthen cracks that would be lost even in the calmer passages: they teach nothing but to guess."""
    if not damage.core.any():
        return damage
    grey = brightness(clean)
    roughness = np.percentile(blur(np.abs(grey - blur(grey, 2)), 4)[::8, ::8], 25) + 0.003
    depth = np.percentile(np.abs(damage.paint[damage.core] - clean[damage.core]).mean(1), 70) + 1e-4
    gain = np.float32(np.clip(log_uniform(rng, *LEAST_VISIBILITY) * roughness / depth, 1, 3))
    return Damage((clean + gain * (damage.paint - clean)).clip(0, 1), damage.core, gain * damage.opacity)


def photograph(rng: Generator, material: Material) -> dict[str, np.ndarray]:
    """The damaged and clean pictures as a file would hold them, and maps of the damage."""
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    if kind in ("laid", "found") and not material.real_cracks.passages:
        kind = "simulated"
    camera = _camera(rng, kind)
    clean, lines, damage = _panel(rng, material, kind, round(SIDE / camera.zoom))
    if kind != "found" or rng.random() < 0.5:
        damage = _make_visible(rng, clean, damage)
    noise = rng.standard_normal((SIDE, SIDE, 3 if kind == "shadow" or rng.random() < 0.4 else 1), np.float32)
    noise = blur(noise, rng.uniform(0, 0.8)).reshape(noise.shape) * (1.3 * camera.noise)
    pair = [camera.sharpen(camera.resize(picture, SIDE)) + noise for picture in (damage.paint, clean)]
    if rng.random() < 0.08:
        pair = [cv2.merge([brightness(picture)] * 3) for picture in pair]
    damaged, clean = (camera.encode(picture).astype(np.float32) / 255 for picture in pair)
    change = pair[0].clip(0, 1) - pair[1].clip(0, 1)
    return {
        "damaged": damaged,
        "clean": clean,
        "change": np.sqrt(cv2.transform(change * change, np.full((1, 3), 1 / 3))),
        "core": cv2.resize(damage.core.astype(np.float32), (SIDE, SIDE)) > 0.4,
        "opacity": camera.resize(damage.opacity.astype(np.float32), SIDE).clip(0, 1),
        "lines": cv2.resize(lines.astype(np.float32), (SIDE, SIDE)),
    }


def example(rng: Generator, material: Material) -> tuple[np.ndarray, np.ndarray]:
    """The full-size array (features and answers) and the network's context, both float16, channels first."""
    maps = photograph(rng, material)
    seen, change, square = features(maps["damaged"]), maps["change"], np.ones((5, 5), np.uint8)
    # Damage is what can be seen: above a level or two, the paint's own grain, and the faint skirt of a crack.
    visible = np.maximum(0.006, 0.12 * seen.contrast)
    peak = cv2.dilate(change, square)
    clearness = np.minimum(change / np.maximum(visible, 0.08 * peak), peak / (2 * visible))
    damage = clearness > 1
    signal = cv2.transform(maps["damaged"] - maps["clean"], TO_OPPONENT) / seen.contrast[..., None]
    ink, doubt = cv2.dilate(np.maximum(maps["lines"], 0), None), np.maximum(-maps["lines"], 0)
    weight = np.where(damage, 1, (1 + INK_WEIGHT * ink) * (1 - DOUBT_RELIEF * doubt))
    weight[(clearness > 1 / MARGIN) & (clearness < MARGIN) & (ink == 0)] *= MARGIN_WEIGHT
    # The features hide how strong a line is, but the eye does not: a mistake on a strong one counts more.
    weight *= np.clip(np.sqrt(seen.contrast / 0.06), 0.65, 1.6)
    weight *= np.sqrt(0.3 / max(damage.mean(), 0.3))  # a dense net must not outweigh the other examples
    signal_weight = weight * np.where(cv2.dilate(damage.view(np.uint8), square), 1, SOUND_SIGNAL_WEIGHT)
    planes = [
        *seen.detail,
        *cv2.split(signal),
        damage,
        maps["core"] & damage,
        maps["opacity"],
        weight,
        signal_weight,
    ]
    return np.array(planes, np.float32), seen.context
