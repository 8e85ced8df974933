"""What the mouse does on the canvas."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from napari.utils.notifications import show_info
from qtpy.QtCore import QObject, Signal

from crackrestore import Box, CrackRestoreError
from napari_crackrestore import colours, shapes
from napari_crackrestore.bench import Bench
from napari_crackrestore.display import Display, corners
from napari_crackrestore.findings import FOUND
from napari_crackrestore.jobs import Job, report
from napari_crackrestore.marks import Marks, Patch
from napari_crackrestore.picture import Progress

REACH = 8  # how near a click must come to a segment or to the curtain, in pixels of the screen
LARGEST_BRUSH = 500


class Tool(NamedTuple):
    """A marking tool sets the layer `on` of the edits, and clears the layers `off`."""

    label: str
    hint: str
    on: str | None = None
    off: tuple[str, ...] = ()

    @property
    def marks(self) -> bool:
        return bool(self.on or self.off)


MOVE = Tool("Move", "Drag to move, and scroll to zoom. With another tool, hold Space.")
REGION = Tool("Draw a region", "Drag a rectangle on the painting.")
TOGGLE = Tool("Toggle", "Click a segment to take it out of the mask, or to put it in.")
BRUSH = Tool("Brush", "Add a crack that was missed.", "add", ("erase",))
ERASER = Tool("Eraser", "Take what is no crack out of the mask.", "erase", ("add",))
PROTECT = Tool("Protect", "Mark what must never change, such as a signature.", "protect")
LOSS = Tool("Loss", "Mark lost paint, to be filled by the loss method.", "loss")
CLEAR = Tool("Unmark", "Wipe away your own marks of every kind.", None, tuple(colours.MARKS))
CRACK = Tool("Crack", "Stroke along cracks that were missed, then teach.", "crack", ("paint",))
PAINT = Tool("Paint", "Stroke over the painter's lines that were marked, then teach.", "paint", ("crack",))

Move = Callable[[np.ndarray], object]
Gesture = tuple[Move, Callable[[], object]]  # what to do as the mouse moves, and when it is let go


class Mouse(QObject):
    """With `outlines`, a marking tool fills the outline that is dragged, in place of brushing along it."""

    changed = Signal()

    def __init__(self, viewer: Any, bench: Bench, display: Display) -> None:
        super().__init__()
        self.viewer, self.bench, self.display = viewer, bench, display
        self.tool, self.size, self.outlines, self.moving = MOVE, 7, False, False
        self._double_clicks: list[Any] = []

    def choose(self, tool: Tool) -> None:
        self.tool, callbacks = tool, self.viewer.mouse_double_click_callbacks
        if tool is MOVE:
            callbacks += self._double_clicks
            self._double_clicks = []
        elif self.bench.subject is not None:  # two quick dabs must not zoom, nor paint on another layer
            self._double_clicks += callbacks
            callbacks.clear()
            self.viewer.layers.selection.active = self.bench.subject.layer
        self.display.set_marking(tool.marks)
        self._announce()

    def resize(self, size: int) -> None:
        self.size = int(np.clip(size, 1, LARGEST_BRUSH))
        self._announce()

    def set_outlines(self, outlines: bool) -> None:
        self.outlines = outlines
        self._announce()

    def _announce(self) -> None:
        self.shape_cursor()
        self.changed.emit()

    def shape_cursor(self) -> None:
        cursor, subject, active = self.viewer.cursor, self.bench.subject, self.viewer.layers.selection.active
        if not self._has_the_mouse() or self.tool is MOVE or subject is None:
            cursor.style = active.cursor if active else "standard"
        elif self.tool.marks and not self.outlines:
            cursor.size, cursor.style = self.size * subject.pixel_size, "circle"
        else:
            cursor.style = "pointing" if self.tool is TOGGLE else "cross"

    def _has_the_mouse(self) -> bool:
        """napari's own tools come first, where one is chosen."""
        active = self.viewer.layers.selection.active
        return not self.moving and (active is None or active.mode == "pan_zoom")

    def drag(self, viewer: Any, event: Any) -> Iterator[None]:
        subject = self.bench.subject
        if subject is None or event.button != 1 or event.modifiers or not self._has_the_mouse():
            return
        if (gesture := self._gesture(subject.point(event.position))) is None:
            return
        event.handled = True
        yield
        while event.type == "mouse_move" and self.bench.subject is subject:
            event.handled = True
            gesture[0](subject.point(event.position))
            yield
        if self.bench.subject is subject:
            gesture[1]()

    def _gesture(self, start: np.ndarray) -> Gesture | None:
        if self.tool is TOGGLE:
            return lambda point: None, lambda: self._toggle(start)
        if self.tool is REGION:
            return self._rectangle(start)
        if self.tool.marks:
            return self._outline(start) if self.outlines else self._stroke(start)
        curtain = self.display.curtain
        if curtain is not None and abs(start[1] - curtain) <= 2.5 * REACH * self.display.screen_pixel:
            return lambda point: self.display.move_curtain(point[1] + curtain - start[1]), lambda: None
        return None

    def _rectangle(self, start: np.ndarray) -> Gesture:
        subject, box = self.bench.subject, Box(0, 0, 0, 0)
        assert subject is not None

        def move(point: np.ndarray) -> None:
            nonlocal box
            box = subject.around([start, point])
            self.display.sketch(corners(box))

        def finish() -> None:
            self.display.sketch([])
            try:
                if np.any(box):  # else it was a click
                    self.bench.examine(box)
                    self.choose(MOVE)
            except CrackRestoreError as error:
                report(error)

        return move, finish

    def _stroke(self, start: np.ndarray) -> Gesture:
        tool, last, stroke = self.tool, start, object()

        def move(point: np.ndarray) -> None:
            nonlocal last
            marks = self.bench.state.marks
            patches, last = shapes.brushed(last, point, self.size, Box.of(marks.edits.shape)), point
            self.bench.mark(marks.drawn(patches, on=tool.on, off=tool.off), gesture=stroke)

        move(start)
        return move, self.bench.refresh

    def _outline(self, start: np.ndarray) -> Gesture:
        tool, points = self.tool, [start]

        def move(point: np.ndarray) -> None:
            points.append(point)
            self.display.sketch([*points, start])

        def finish() -> None:
            self.display.sketch([])
            self._fill(tool, points)

        return move, finish

    def _fill(self, tool: Tool, points: list[np.ndarray]) -> None:
        """In a worker, as an outline may hold most of a gigapixel panel."""
        subject, history, before = self.bench.subject, self.bench.history, self.bench.state.marks
        assert subject is not None and history is not None
        boxes = list(subject.around(points).cells(1024))

        def patches(progress: Progress) -> Iterator[Patch]:
            for done, box in enumerate(boxes):
                progress(done, len(boxes))
                yield box, shapes.enclosed(points, box)

        def done(marks: Marks) -> None:
            if self.bench.history is not history:
                show_info("The outline was not filled, as another picture was chosen meanwhile.")
            elif history.state.marks is before:
                self.bench.mark(marks)
            else:
                self._fill(tool, points)

        self.bench.chores.submit(
            Job("Marking", lambda progress: before.drawn(patches(progress), on=tool.on, off=tool.off), done)
        )

    def _toggle(self, point: np.ndarray) -> None:
        """A second click gives the segment back to the detector."""
        findings, marks = self.bench.findings, self.bench.state.marks
        if not (findings and findings.cracks and findings.segments):
            show_info("There are no segments here yet: find the cracks first.")
            return
        reach = max(REACH * self.display.screen_pixel, 1)
        box = Box(*map(int, (*point, *point + 1))).grown(int(reach) + 128).overlap(findings.box)
        part, cracks = box.within(findings.box), findings.cracks
        marked = marks.edits.read("add", box) | marks.edits.read("erase", box)
        cracked = cracks.dark[part] | cracks.bright[part]
        near = shapes.segment_near(point - box[:2], reach, findings.segments.labels[part], cracked | marked)
        if near is None:
            return
        segment, bordered = near
        if marked[segment].mean() > 0.9:
            self.bench.mark(marks.drawn([(box, bordered)], on=None, off=("add", "erase")))
        elif (cracked | cracks.border[part])[segment].mean() > FOUND:
            self.bench.mark(marks.drawn([(box, bordered)], on=ERASER.on, off=ERASER.off))
        else:
            self.bench.mark(marks.drawn([(box, segment)], on=BRUSH.on, off=BRUSH.off))
