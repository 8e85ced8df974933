"""Fits what depends on the whole panel, once, from a seeded sample of windows.

What a recipe already holds is never fitted again, because the conservator's verdicts on clusters refer to it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from crackrestore.detection import cleanup
from crackrestore.detection.contrast import estimate_noise
from crackrestore.detection.decision import threshold
from crackrestore.detection.evidence import WIDEST, Evidence, reduction
from crackrestore.detection.imaging import reduced
from crackrestore.detection.ksvd import fit_dictionary
from crackrestore.detection.scores import scores, uses_network
from crackrestore.detection.segments import CELL
from crackrestore.detection.survey import survey
from crackrestore.detection.teaching import Lesson, fit_teaching
from crackrestore.detection.tone import fit_tone, toned
from crackrestore.errors import CrackRestoreError
from crackrestore.geometry import Box, Raster
from crackrestore.inpainting import check_options, fit_classes
from crackrestore.pipeline import ink
from crackrestore.pipeline.lift import Lift
from crackrestore.pipeline.paint import (
    check_mask,
    check_panel,
    fit_range,
    has_fixed_range,
    read_mask,
    read_paint,
)
from crackrestore.pipeline.windows import (
    Examiner,
    calibration_of,
    crack_width,
    drawn,
    padded_panel,
    read_evidence,
    segment_grid,
    uses_classical,
)
from crackrestore.recipe import Calibration, Recipe
from crackrestore.recipe.calibration import Classical, Clusters, Tone

SIDE = 192
FEWEST, MOST, SHARE = 6, 48, 0.04  # windows in a sample, and the share of the panel that it aims for


def calibrated(
    panel: Raster, recipe: Recipe, *, mask: Raster | None = None, classical: bool = False
) -> Recipe:
    """Check a job, and add to the recipe's calibration what it lacks. An inpainting job gives its `mask`.

    `classical` fits the classical detectors even if the recipe's detector does not use them.
    """
    _check(panel, recipe, mask)
    recipe = replace(recipe, calibration=recipe.calibration or Calibration(seed=recipe.settings.seed))
    known, boxes = calibration_of(recipe), _sample(Box.of(panel.shape), calibration_of(recipe).seed, SIDE)
    hidden = [read_mask(mask, box) for box in boxes]
    if known.white is None and not has_fixed_range(np.dtype(panel.dtype)):
        sound = [
            np.asarray(panel[box.slices])[~under][:, None] for box, under in zip(boxes, hidden, strict=True)
        ]
        recipe = _with(recipe, **fit_range(sound))
    if known.classes is None or (mask is None and known.tone is None):
        paints = [
            read_paint(panel, box, calibration_of(recipe), under)
            for box, under in zip(boxes, hidden, strict=True)
        ]
        if known.classes is None:
            recipe = _with(recipe, classes=fit_classes(list(zip(paints, hidden, strict=True)), known.seed))
        if mask is None and known.tone is None:
            tone = fit_tone(paints)
            recipe = _with(recipe, tone=tone, noise=estimate_noise([toned(paint, tone) for paint in paints]))
    return recipe if mask is not None else _for_detection(panel, recipe, classical or uses_classical(recipe))


def _for_detection(panel: Raster, recipe: Recipe, classical: bool) -> Recipe:
    known, settings = calibration_of(recipe), recipe.settings
    if known.crack_width is None:
        network = uses_network(settings.detector)
        found = survey(lambda factor: _reduced_sample(panel, known, factor), settings.model, network=network)
        recipe = _with(recipe, **found._asdict())
    if classical and known.classical is None:
        recipe = _with(recipe, classical=_fit_classical(panel, recipe))
    if (fitted := calibration_of(recipe).classical) is not None:
        cleanup.overruled(fitted.clusters, recipe.clusters)
    if settings.keep_ink and known.ink is None:
        recipe = _with(recipe, ink=ink.fit_ink(_written_sample(panel, recipe), known.seed))
    return recipe


def _written_sample(panel: Raster, recipe: Recipe) -> list[Lift]:
    """Lifted windows from the region of interest, since writing is often a small part of a panel."""
    whole, plain = Box.of(panel.shape), replace(recipe, edits=None).changed(sensitivity=0.5, lift=True)
    roi = (recipe.settings.roi or whole).overlap(whole)
    region, lifts = roi.grown(max(SIDE - max(roi.shape), 0) // 2).overlap(whole), []
    for box in _sample(Box.of(region.shape), calibration_of(recipe).seed, 2 * SIDE):
        examiner, placed = Examiner(panel), Box(*np.add(box, 2 * region[:2]).tolist())
        parts = examiner.lift(plain, placed)
        lifts.append(Lift(*(part[placed.within(examiner.window)].copy() for part in parts)))
    return lifts


def taught(panel: Raster, recipe: Recipe) -> Recipe:
    """The recipe with a classifier fitted to the "crack" and "paint" strokes of its edits."""
    recipe = calibrated(panel, replace(recipe, teaching=None), classical=True)
    boxes = (
        sorted({box for layer in ("crack", "paint") for box in recipe.edits.boxes(layer)})
        if recipe.edits
        else []
    )
    if not boxes:
        raise CrackRestoreError('There are no strokes to learn from: mark some pixels as "crack" or "paint".')
    step, whole = segment_grid(recipe), padded_panel(panel, recipe)

    def lesson(window: Box, own: Box) -> Lesson:
        evidence, inside = read_evidence(panel, recipe, window), np.zeros(window.shape, bool)
        inside[own.within(window)] = True
        strokes = (drawn(recipe, layer, window) & inside for layer in ("crack", "paint"))
        return Lesson(evidence, scores(evidence, recipe), *strokes)

    rng = np.random.default_rng(recipe.settings.seed)
    chosen = [boxes[index] for index in sorted(rng.permutation(len(boxes))[:MOST])]
    stroked = [lesson(box.snapped(step).grown(2 * step).overlap(whole), box) for box in chosen]
    sample = [lesson(box, box) for box in _detection_sample(panel, recipe)[:16]]
    return replace(
        recipe, teaching=fit_teaching(stroked, sample, threshold(recipe.settings.sensitivity), rng)
    )


def _check(panel: Raster, recipe: Recipe, mask: Raster | None) -> None:
    check_panel(panel)
    check_mask(mask, panel, "mask")
    settings, shape = recipe.settings, tuple(panel.shape[:2])
    check_options(settings.method, settings.method_options)
    check_options(settings.loss_method, {})
    if settings.roi is not None and not settings.roi.overlap(Box.of(shape)).area:
        raise CrackRestoreError(
            f"The region starts at x={settings.roi.left}, y={settings.roi.top}, outside the picture's "
            f"width of {shape[1]} and height of {shape[0]}: choose one inside it."
        )
    if recipe.edits and recipe.edits.shape != shape:
        raise CrackRestoreError(
            f"The recipe's edits were painted on a panel of {recipe.edits.shape} pixels, not {shape}: "
            "use that panel, or remove the `edits` line from a copy of the recipe."
        )


def _with(recipe: Recipe, **parts: Any) -> Recipe:
    return replace(recipe, calibration=calibration_of(recipe).model_copy(update=parts))


def _sample(panel: Box, seed: int, side: int, step: int = 1) -> list[Box]:
    """One window at random from each run of the panel's cells. They start on multiples of `step`."""
    down, across = (-(-length // side) for length in panel.shape)
    count = min(int(np.clip(SHARE * down * across, FEWEST, MOST)), down * across)
    runs = np.linspace(0, down * across, count + 1).astype(np.int64)
    boxes = []
    for cell in np.random.default_rng(seed).integers(runs[:-1], runs[1:]).tolist():
        top = max(min(cell // across * side, panel.bottom - side), 0) // step * step
        left = max(min(cell % across * side, panel.right - side), 0) // step * step
        boxes.append(Box(top, left, top + side, left + side).overlap(panel))
    return boxes


def _reduced_sample(panel: Raster, calibration: Calibration, factor: int) -> list[np.ndarray]:
    step = 16 * factor
    whole = Box(0, 0, panel.shape[0] // step * step, panel.shape[1] // step * step)
    if min(whole.shape) < 48 * factor**2 - 32:
        return []
    boxes = _sample(whole, calibration.seed, 128 * factor)
    boxes = boxes[:: -(-len(boxes) // 16)]
    return [
        reduced(toned(read_paint(panel, box, calibration), calibration.tone or Tone()), factor)
        for box in boxes
    ]


def _detection_sample(panel: Raster, recipe: Recipe) -> list[Box]:
    factor = reduction(crack_width(recipe), WIDEST)
    boxes = _sample(padded_panel(panel, recipe), calibration_of(recipe).seed, SIDE * factor, CELL * factor)
    return boxes[:: -(-len(boxes) // max(MOST // factor**2, FEWEST))]


def _fit_classical(panel: Raster, recipe: Recipe) -> Classical:
    rng = np.random.default_rng(calibration_of(recipe).seed)
    sample: list[Evidence] = [read_evidence(panel, recipe, box) for box in _detection_sample(panel, recipe)]
    atoms = np.round(
        fit_dictionary([evidence.enhanced for evidence in sample], rng).astype(float), 6
    ).tolist()
    unclustered = Classical(atoms=atoms, clusters=Clusters(mean=[], deviation=[], centres=[], kept=[]))
    for evidence in sample:
        evidence.calibration = evidence.calibration.model_copy(update={"classical": unclustered})
    return Classical(
        atoms=atoms, clusters=cleanup.fit_clusters([evidence.segments() for evidence in sample], rng)
    )
