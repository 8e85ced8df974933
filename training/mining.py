"""Runs a network over the training pictures once, and stores what it finds.

In an uncracked picture the findings are mistakes to learn from. In a cracked one they are real cracks.
"""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from crackrestore.detection.network import model
from crackrestore.detection.network.parts import GRID
from crackrestore.detection.network.prediction import Condition, Prediction
from crackrestore.detection.network.weights import Network
from crackrestore.geometry import Box

SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff"}
SIZES = (1.0, 0.6, 0.35, 0.2)  # each uncracked picture is used at these sizes
LONGEST, SHORTEST = 1900, 160  # pixels: a larger picture is reduced first, and a smaller size is left out
USUAL_WIDTH = 1.2  # what a model in format 1 is told
FOUND = -1.0  # log-odds above which a pixel counts as found

Arrays = dict[str, np.ndarray]


def list_pictures(folders: Sequence[Path]) -> list[Path]:
    for folder in folders:
        if not any(path.suffix.lower() in SUFFIXES for path in folder.rglob("*")):
            raise SystemExit(f"No pictures in {folder}: give a folder of PNG, JPEG or TIFF paintings.")
    found = [path for folder in folders for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES]
    return sorted(found, key=lambda path: (path.name, path))


def mine(
    files: Sequence[Path], work: Callable[[Path, Network], Arrays], network: Network, cache: Path
) -> list[Path]:
    """The stored result of `work` for each file. What the cache holds is kept, so a run resumes exactly."""
    cache.mkdir(parents=True, exist_ok=True)
    results = []
    for path in files:
        results.append(cache / f"{work.__name__}-{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}.npz")
        if not results[-1].exists():
            np.savez(cache / "part.npz", **work(path, network))
            (cache / "part.npz").replace(results[-1])
    return results


def mistakes(path: Path, network: Network) -> Arrays:
    """An uncracked picture at each size, and by how many levels the network would change each pixel."""
    picture, arrays = Image.open(path).convert("RGB"), {}
    for index, share in enumerate(SIZES):
        size = [round(side * share * min(LONGEST / max(picture.size), 1)) for side in picture.size]
        if min(size) >= SHORTEST or not index:
            pixels, found = _predict(picture.resize(size, Image.Resampling.LANCZOS), network)
            levels = 255 * np.abs(found.signal).max(2) * (found.damage > FOUND)
            arrays |= {f"picture{index}": pixels, f"found{index}": levels.clip(0, 255).astype(np.uint8)}
    return arrays


def cracks(path: Path, network: Network) -> Arrays:
    """A cracked picture, and the network's prediction."""
    pixels, found = _predict(Image.open(path).convert("RGB"), network)
    return {"picture": pixels} | {name: part.astype(np.float16) for name, part in found._asdict().items()}


def _predict(picture: Image.Image, network: Network) -> tuple[np.ndarray, Prediction]:
    width, height = (side // GRID * GRID for side in picture.size)
    pixels = np.asarray(picture)[:height, :width]
    paint = pixels / np.float32(255)
    reading = model.read(network, paint)
    condition = Condition(reading.traits().mean((1, 2)).tolist(), USUAL_WIDTH)
    return pixels, reading.predict(condition, Box.of(paint.shape))
