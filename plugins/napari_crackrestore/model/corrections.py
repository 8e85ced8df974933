"""Corrections that take one click: giving a line back, toggling a segment, teaching, importing a mask."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

import crackrestore
from crackrestore import Box, CrackRestoreError
from napari_crackrestore.model import gestures
from napari_crackrestore.model.findings import Findings
from napari_crackrestore.model.history import State
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.live_view import middle_of, share_of
from napari_crackrestore.model.segments import MIN_MASKED_SHARE
from napari_crackrestore.model.tools import BRUSH, ERASER, PAINT, Tool
from napari_crackrestore.model.tracing import MAX_REACH, Line, trace_line
from napari_crackrestore.model.user_marks import Marks, Patch
from napari_crackrestore.model.workspace_model import Workspace
from napari_crackrestore.progress import Progress, with_cancellation

# In pixels of the painting.
SEGMENT_MARGIN = 128  # read around a click, so that the whole of the nearest segment is seen
LINE_MARGIN = 1.5  # given back beyond a line's reach, as the lift feathers its edges
MARKING_CELL = 1024  # a large area is marked in cells, for bounded memory and a chance to cancel

MIN_TOGGLED_SHARE = 0.9  # marks on this much of a segment come from an earlier click, not a passing stroke
MEASURED_SIDE = 1024  # the effect of teaching is measured on at most about a screenful


def box_around(point: np.ndarray, radius: float) -> Box:
    return Box(*map(int, (*point, *point + 1))).grown(int(radius))


def find_line(workspace: Workspace, point: np.ndarray, radius: float, done: Callable[[Line], object]) -> None:
    """Trace the removed line that is nearest to a point."""
    painting, cache = workspace.painting, workspace.live.cache
    assert painting is not None and cache is not None
    box = box_around(point, radius + 2 * MAX_REACH).overlap(painting.whole)
    treated = cache.paste(Findings.cracked, box, 0, np.zeros(box.shape, bool))
    places = np.argwhere(treated)
    distances = np.hypot(*(places + box[:2] + 0.5 - point).T)
    if not len(places) or distances.min() > radius:
        raise CrackRestoreError("Nothing is removed here: click on a line that is marked, or that has gone.")
    nearest = places[distances.argmin()]
    start, reach = nearest + box[:2] + 0.5, reach_at(treated, nearest)
    job = Job(
        "Following the line", lambda _: trace_line(painting.read_srgb, painting.whole, start, reach), done
    )
    workspace.area_queue.submit(job, first=True)


def reach_at(treated: np.ndarray, pixel: np.ndarray) -> float:
    """The radius of the largest disc that fits in the mask and holds this pixel of it."""
    depths = ndimage.distance_transform_edt(np.pad(treated, 1))[1:-1, 1:-1][treated]
    return float(depths[np.hypot(*(np.argwhere(treated) - pixel).T) <= depths].max())


def mark_line(marks: Marks, line: Line, tool: Tool, within: Box | None = None) -> Marks:
    """The eraser takes the line with its borders. Other tools stroke its middle."""
    size = 2 * (line.reach + LINE_MARGIN) if tool is ERASER else line.reach
    patches = gestures.path_patches(list(line.points), size, within or Box.of(marks.edits.shape))
    return tool.draw(marks, patches)


def toggle_segment(workspace: Workspace, point: np.ndarray, radius: float) -> None:
    """A second click gives the segment back to the detector."""
    marks, cache = workspace.state.marks, workspace.live.cache
    found = cache.found_in(box_around(point, 0)) if cache else []
    tile, findings = found[0] if found else (None, None)
    if tile is None or findings is None or findings.segments is None or not findings.outputs.cracks:
        raise CrackRestoreError("There are no segments here yet: wait for them to appear, or zoom in.")
    box = box_around(point, radius + SEGMENT_MARGIN).overlap(tile)
    part, marked = box.within(tile), marks.edits.read("add", box) | marks.edits.read("erase", box)
    cracked = findings.cores(part) | marked
    near = gestures.segment_near(point - box[:2], radius, findings.segments.labels[part], cracked)
    if near is None:
        return
    segment, bordered = near
    if marked[segment].mean() > MIN_TOGGLED_SHARE:
        workspace.mark(marks.draw([(box, bordered)], on=None, off=("add", "erase")))
    elif findings.cracked(part)[segment].mean() > MIN_MASKED_SHARE:
        workspace.mark(ERASER.draw(marks, [(box, bordered)]))
    else:
        workspace.mark(BRUSH.draw(marks, [(box, segment)]))


def mark_area(workspace: Workspace, tool: Tool, box: Box, read: Callable[[Box], Any]) -> None:
    """In a worker, as an outline or a mask may hold most of a gigapixel panel."""
    history, before, cells = workspace.history, workspace.state.marks, list(box.cells(MARKING_CELL))
    assert history is not None

    def patches(progress: Progress) -> Iterator[Patch]:
        for done, cell in enumerate(cells):
            progress(done, len(cells))
            yield cell, np.asarray(read(cell)) != 0

    def done(marks: Marks) -> None:
        if workspace.history is not history:
            raise CrackRestoreError("The area was not marked, as another picture was chosen meanwhile.")
        if history.state.marks is before:
            workspace.mark(marks)
        else:
            mark_area(workspace, tool, box, read)

    workspace.chore_queue.submit(Job("Marking", lambda progress: tool.draw(before, patches(progress)), done))


def teach(
    workspace: Workspace, done: Callable[[tuple[float, float] | None], object], line: Line | None = None
) -> None:
    """Learn from the strokes, and from a Paint stroke along `line`. It is one step to undo.

    `done` gets the treated share of the view before and after, unless nothing is in view.
    """
    painting, cache, history = workspace.painting, workspace.live.cache, workspace.history
    assert painting is not None and cache is not None and history is not None
    view = middle_of(workspace.live.box, MEASURED_SIDE) if workspace.live.box.area else workspace.live.box
    tiles = cache.touching(view)

    def with_line(state: State) -> State:
        return state if line is None else state.with_marks(mark_line(state.marks, line, PAINT))

    def work(progress: Progress) -> tuple[Any, ...]:
        state = history.state
        before = painting.calibrate(state.recipe, progress)
        lesson = with_line(replace(state, recipe=before)).recipe
        recipes = before, crackrestore.teach(with_cancellation(painting.pixels, progress), recipe=lesson)
        masks = zip(*(tile.detect_in(view, recipes) for tile in tiles), strict=True)
        return state.recipe, *recipes, tuple(map(share_of, masks)) or None

    def deliver(result: tuple[Any, ...]) -> None:
        asked, before, taught, shares = result
        history.adopt_calibration(asked, before)
        state = with_line(history.state)
        recipe = replace(state.recipe, teaching=taught.teaching)
        if recipe.companions == before.companions:  # the strokes have fitted their votes anew
            recipe = replace(recipe, companions=taught.companions)
        workspace.decide(replace(state, recipe=recipe))
        done(shares)

    workspace.area_queue.submit(Job("Teaching", work, deliver))
