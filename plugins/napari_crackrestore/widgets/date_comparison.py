"""The changes between the painting's photograph and a later one."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.notifications import show_info
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QListWidget, QVBoxLayout, QWidget

import crackrestore
from napari_crackrestore.layers import guides
from napari_crackrestore.layers.display import Display
from napari_crackrestore.layers.guides import Polyline
from napari_crackrestore.model import technical_images
from napari_crackrestore.model.bookmark import TechnicalImage
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.progress import Progress
from napari_crackrestore.widgets import controls, dialogs

MAX_LISTED = 200  # the greatest changes; the report has all
LIST_HEIGHT = 130  # about six rows
BOX_MARGIN = 6  # pixels between a change and the box around it
READY = "Both pictures must be in the same kind of light."
NOT_READY = "Put the painting on the left, and a later photograph on the right."


class DateComparison(QWidget):
    changed = Signal()

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display, self.workspace, self._changes = display, display.workspace, list[Any]()
        self._image: TechnicalImage | None = None
        self.start = controls.button(
            "Find the changes", self._compare, tip="The right picture is the later one."
        )
        self.report = controls.button("Write a report…", self._write)
        self.summary, self.list = (
            controls.note(),
            controls.guard_wheel(QListWidget(maximumHeight=LIST_HEIGHT)),
        )
        self.list.currentRowChanged.connect(self._go_to)
        QVBoxLayout(self).addWidget(
            controls.column(controls.row(self.start, self.report), self.summary, self.list)
        )
        self.layout().setContentsMargins(0, 0, 0, 0)
        self._show([], "")

    def set_image(self, image: TechnicalImage | None) -> None:
        self.start.setEnabled(image is not None)
        self.report.setEnabled(bool(image and self.workspace.painting and self.workspace.painting.path))
        if image != self._image:
            self._image = image
            self._show([], "")

    def sketches(self) -> list[Polyline]:
        return [guides.corners(change.box.grown(BOX_MARGIN)) for change in self._changes]

    def _compare(self) -> None:
        painting, image = self.workspace.painting, self._image
        assert painting is not None and image is not None

        def done(comparison: Any) -> None:
            if self.workspace.painting is painting and self._image == image:
                number = len(comparison.changes)
                count = f"{number or 'No'} {'change' if number == 1 else 'changes'}"
                summary = f"{count} in the {comparison.compared:.0%} that both pictures show."
                rest = f" The {MAX_LISTED} greatest are listed, and the report has all."
                summary += rest * (number > MAX_LISTED)
                self._show(comparison.changes, " ".join([*comparison.warnings, summary]))

        job = Job(
            "Comparing", lambda progress: technical_images.compare_dates(painting, image, progress), done
        )
        self.workspace.run_queue.submit(job)

    def _show(self, changes: Any, summary: str) -> None:
        self.list.clear()
        self._changes, painting = list(changes[:MAX_LISTED]), self.workspace.painting
        scale = painting.px_per_mm(self.workspace.recipe) if painting else None
        for change in self._changes:
            length, width = np.divide((change.length, change.width), scale or 1)
            self.list.addItem(
                f"{change.kind.capitalize()}, {length:.1f} × {width:.1f} {'mm' if scale else 'px'}"
            )
        self.list.setVisible(bool(changes))
        self.summary.setText(summary or (READY if self._image else NOT_READY))
        self.changed.emit()

    def _go_to(self, row: int) -> None:
        if row >= 0:
            self.display.frame(self._changes[row].box)

    def _write(self) -> None:
        painting, image = self.workspace.painting, self._image
        assert painting is not None and image is not None and painting.path is not None
        source = painting.path
        target = dialogs.target_for(
            self, painting, "Save the comparison", "Web page (*.html)", "-comparison.html"
        )
        if target is None:
            return
        how: dict[str, Any] = {
            "points": image.points or None,
            "px_per_mm": self.workspace.recipe.settings.px_per_mm,
        }
        how |= {"pages": (painting.page, 0), "overwrite": target.overwrite}

        def work(progress: Progress) -> None:
            crackrestore.write_comparison(source, Path(image.path), target.path, progress=progress, **how)

        self.workspace.run_queue.submit(
            Job("Writing the comparison", work, lambda _: show_info(f"Saved {target.path}."))
        )
