"""The workbench: the painting, the decisions made on it, and the jobs that follow from them.

The widgets and the layers only show what is here, and only change it through these methods.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from napari.utils.notifications import show_error, show_info
from qtpy.QtCore import QObject, QTimer, Signal

import crackrestore
from crackrestore import Box, CrackRestoreError, Recipe
from napari_crackrestore import folders
from napari_crackrestore.findings import Area, Findings, Wants, watched
from napari_crackrestore.history import History, State
from napari_crackrestore.jobs import Job, Lane, report
from napari_crackrestore.marks import Marks
from napari_crackrestore.picture import Progress
from napari_crackrestore.subject import Subject

LARGEST = 2048  # the side of the largest square that is examined at once; it takes about 1 GB
SAVE_AFTER_MS = 300


class Bench(QObject):
    """`subject` and `history` are None until a painting is ready, and `area` until one is chosen."""

    subject_changed = Signal()
    area_changed = Signal()  # the findings so far are void
    decided = Signal()  # the recipe has changed
    found = Signal(object)  # `Findings`
    saved = Signal()  # a draft was written, or could not be

    def __init__(self) -> None:
        super().__init__()
        self.subject: Subject | None = None
        self.history: History | None = None
        self.area: Area | None = None
        self.findings: Findings | None = None
        self.wants = Wants()
        self.histories: dict[str, History] = {}
        self.save_failed = False
        # Work on the recipe and the area; opening and other short chores; and runs that may take hours.
        self.lanes = self.close_work, self.chores, self.runs = Lane(), Lane(), Lane()
        self._refresh: Job | None = None
        self._saver = QTimer(self, singleShot=True, interval=SAVE_AFTER_MS, timeout=self.save_drafts)

    @property
    def state(self) -> State:
        assert self.history is not None, "the pages are disabled until a painting is ready"
        return self.history.state

    @property
    def recipe(self) -> Recipe:
        return self.history.state.recipe if self.history else Recipe()

    def take(self, subject: Subject | None) -> None:
        """Put another painting on the bench, with the decisions that were made on it before."""
        self.close_work.cancel()
        self._refresh = None
        self.save_drafts()
        self.subject = self.history = self.area = self.findings = None
        self.subject_changed.emit()
        self.decided.emit()
        if subject is None:
            return

        def resume(progress: Progress) -> tuple[str, History]:
            key = subject.fingerprint()
            return key, self.histories.get(key) or History.resume(folders.drafts() / key, subject.whole.shape)

        self.close_work.submit(Job("Opening", resume, lambda found: self._begin(subject, *found)))

    def _begin(self, subject: Subject, key: str, history: History) -> None:
        self.subject, self.history, self.histories[key] = subject, history, history
        self.subject_changed.emit()
        self.decided.emit()
        _pass_on_notes(history)

    def examine(self, box: Box) -> None:
        """Work on this box from now on, or on its middle if it is too large."""
        assert self.subject is not None
        if not box.area:
            raise CrackRestoreError("That area is off the painting: move to a part of it, and try again.")
        if box.area > LARGEST**2:
            box = _middle(box)
            show_info(f"Showing the middle {box.shape[1]} × {box.shape[0]} pixels. Zoom in to choose others.")
        if self.area is None or self.area.box != box:
            self.area, self.findings = Area(self.subject, box), None
            self.area_changed.emit()
        self.refresh()

    def want(self, wants: Wants) -> None:
        if wants != self.wants:
            self.wants = wants
            self.refresh()

    def refresh(self) -> None:
        """Bring the findings up to date. Of many requests in a row, only the last is worked on."""
        if self._refresh is not None:
            self.close_work.withdraw(self._refresh)
            self._refresh = None
        if self.area is None or not any(self.wants):
            return
        area, wants = self.area, self.wants

        def abandon() -> None:  # the thread may hold on to the area's responses for a while yet
            if self.area is area:
                self.area, self.findings = Area(area.subject, area.box), None
                self.area_changed.emit()

        def work(progress: Progress) -> Findings:
            return area.examine(self.recipe, wants, progress)

        label = "Restoring the preview" if wants.preview else "Finding cracks"
        self._refresh = Job(label, work, self._show, abandon)
        self.close_work.submit(self._refresh)

    def _show(self, findings: Findings) -> None:
        self._calibrated(findings.asked, findings.recipe)
        if self.area is not None and self.area.box == findings.box:
            self.findings = findings
            self.found.emit(findings)

    def _calibrated(self, before: Recipe, after: Recipe) -> None:
        assert self.history is not None
        self.history.calibrated(before, after)
        self._saver.start()

    def then(self, label: str, work: Callable[..., Recipe], done: Callable[[Recipe], object]) -> None:
        """Call a function like `calibrate` with the painting and the latest recipe."""
        assert self.subject is not None
        pixels = self.subject.pixels

        def run(progress: Progress) -> tuple[Recipe, Recipe]:
            before = self.recipe
            return before, work(watched(pixels, progress), recipe=before)

        def deliver(recipes: tuple[Recipe, Recipe]) -> None:
            self._calibrated(*recipes)
            done(recipes[1])

        self.close_work.submit(Job(label, run, deliver))

    def when_calibrated(self, done: Callable[[Recipe], object]) -> None:
        """A recipe that leaves the bench is calibrated first, so that it gives the pixels of the preview."""
        self.then("Calibrating", lambda pixels, recipe: crackrestore.calibrate(pixels, recipe=recipe), done)

    def set(self, **settings: Any) -> None:
        """A run of changes to one setting, as from a slider, is undone as one."""
        try:
            recipe = self.recipe.changed(**settings)
        except CrackRestoreError as error:
            report(error)
            self.decided.emit()  # puts the widget back
            return
        if recipe.settings != self.recipe.settings:
            self.decide(replace(self.state, recipe=recipe), gesture=tuple(settings))

    def amend(self, **parts: Any) -> None:
        """Change the recipe's clusters, teaching or calibration."""
        self.decide(replace(self.state, recipe=replace(self.recipe, **parts)))

    def mark(self, marks: Marks, *, gesture: object = None) -> None:
        """During a `gesture`, the findings wait for a call of `refresh` at its end."""
        if marks is not self.state.marks:
            self.decide(self.state.with_marks(marks), gesture=gesture, refresh=gesture is None)

    def decide(self, state: State, *, gesture: object = None, refresh: bool = True) -> None:
        assert self.history is not None
        self.history.change(state, gesture)
        self._announce(refresh)

    def undo(self) -> None:
        if self.history and self.history.past:
            self.history.undo()
            self._announce(True)

    def redo(self) -> None:
        if self.history and self.history.future:
            self.history.redo()
            self._announce(True)

    def _announce(self, refresh: bool) -> None:
        self._saver.start()
        if refresh:
            self.refresh()
        self.decided.emit()

    def save_drafts(self) -> list[History]:
        """Write every draft that has changed, and give back those that could not be written."""
        self._saver.stop()
        for history in (history for history in self.histories.values() if history.unsaved):
            try:
                history.save()
            except CrackRestoreError as error:
                if not self.save_failed:
                    show_error(f"Your edits are not being saved: use Save recipe. {error}")
                self.save_failed = True
            _pass_on_notes(history)
        unsaved = [history for history in self.histories.values() if history.unsaved]
        self.save_failed = bool(unsaved)
        self.saved.emit()
        return unsaved


def _pass_on_notes(history: History) -> None:
    while history.notes:
        show_info(history.notes.pop(0))


def _middle(box: Box) -> Box:
    rows = min(box.shape[0], max(LARGEST, LARGEST**2 // box.shape[1]))
    columns = min(box.shape[1], LARGEST**2 // rows)
    top, left = (box.top + box.bottom - rows) // 2, (box.left + box.right - columns) // 2
    return Box(top, left, top + rows, left + columns)
