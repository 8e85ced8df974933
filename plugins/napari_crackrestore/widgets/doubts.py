"""Stepping through the doubtful changes, and answering each."""

from collections.abc import Callable
from functools import partial

from qtpy.QtCore import QTimer, Signal
from qtpy.QtWidgets import QVBoxLayout, QWidget

from crackrestore import Box, Doubt, Recipe
from napari_crackrestore.layers import guides
from napari_crackrestore.layers.display import Display
from napari_crackrestore.layers.guides import Polyline
from napari_crackrestore.model import corrections, doubts, tools
from napari_crackrestore.model.doubts import Case, DoubtList
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.tracing import Line
from napari_crackrestore.widgets import controls, thumbnails

RAIL_GAP = 3  # pixels between a line's reach and the rails that point it out
COUNT_AFTER_MS = 200  # counting reads the marks at every place, which must not slow a stroke


class DoubtStepper(QWidget):
    """`keep_line` gives a line back."""

    stepped = Signal()

    def __init__(self, display: Display, keep_line: Callable[[Line], object]) -> None:
        super().__init__()
        self.display, self.workspace, self._keep_line = display, display.workspace, keep_line
        self.doubts = DoubtList()
        self.case: Case | None = None
        self._counting = QTimer(self, singleShot=True, interval=COUNT_AFTER_MS, timeout=self._count)
        self._shown: list[Doubt] = []  # in this round, with the present one last
        self.status, self._before, self._after = controls.note(), thumbnails.frame(), thumbnails.frame()
        self.next = controls.button("Next doubt (N)", self.step, role="main", tip="Shift+N goes back.")
        self.search = controls.button(
            "Search the panel", self._search, tip="Look beyond what you have viewed."
        )
        self.crack = controls.button("Crack (R)", self.answer_crack, tip="Remove it.")
        self.paint = controls.button("The painter's (K)", self.answer_painters, tip="Keep it.")
        captions = controls.note("Original"), controls.note("Virtual restoration")
        self._question = controls.grid(2, *captions, self._before, self._after, self.paint, self.crack)
        QVBoxLayout(self).addWidget(
            controls.column(controls.row(self.next, self.search), self.status, self._question)
        )
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.workspace.painting_changed.connect(self._forget)
        self.workspace.recipe_changed.connect(self._follow_recipe)
        self.workspace.result_changed.connect(self._take_result)
        self.workspace.live.examined.connect(self._take_tile)
        self._show()

    def sketches(self) -> list[Polyline]:
        """Rails on both sides of the line in question, which leave the line itself to be seen."""
        if self.case is None or self.case.line is None:
            return []
        return guides.rails(self.case.line.points, self.case.line.reach + RAIL_GAP)

    def step(self) -> None:
        """After the last, those that were skipped come round again."""
        recipe = self.workspace.recipe
        if not (waiting := self.doubts.unanswered(recipe, (doubt.box for doubt in self._shown))):
            self._shown, waiting = [], self.doubts.unanswered(recipe)
        self._shown += waiting[:1]
        self._put(waiting[0] if waiting else None)

    def step_back(self) -> None:
        if len(self._shown) > 1:
            self._shown.pop()
            self._put(self._shown[-1])

    def answer_crack(self) -> None:
        """A Crack stroke on the line keeps the answer, and is an example for teaching."""
        if self.case is not None and self.case.line is not None:
            marks = corrections.mark_line(
                self.workspace.state.marks, self.case.line, tools.CRACK, self.case.doubt.box
            )
            self.workspace.mark(marks)
            self.step()

    def answer_painters(self) -> None:
        if self.case is not None and self.case.line is not None:
            self._keep_line(self.case.line)
            self.step()

    def _put(self, doubt: Doubt | None) -> None:
        painting, recipe, self.case = self.workspace.painting, self.workspace.recipe, None
        if doubt is not None and painting is not None:

            def done(case: Case) -> None:
                if self._shown[-1:] == [doubt]:
                    self.case = case
                    self._show()

            self.display.frame(doubt.box)
            job = Job("Looking closer", lambda _: doubts.prepare_case(painting, doubt, recipe), done)
            self.workspace.area_queue.submit(job, first=True)
        self._show()

    def _search(self) -> None:
        painting, queue = self.workspace.painting, self.workspace.run_queue
        assert painting is not None

        def submit(recipe: Recipe) -> None:
            def done(found: list[Doubt]) -> None:
                if self.workspace.painting is painting:
                    self._take_panel(found, recipe)

            queue.submit(Job("Searching the panel", partial(doubts.search_panel, painting, recipe), done))

        self.workspace.calibrate_then(queue, submit)

    def _take_result(self) -> None:
        if (result := self.workspace.result) and result.recipe and result.doubts is not None:
            self._take_panel(result.doubts, result.recipe)

    def _take_panel(self, found: list[Doubt], recipe: Recipe) -> None:
        assert self.workspace.painting is not None
        self.doubts.is_complete |= self.doubts.add(self.workspace.painting.whole, found, recipe)
        self._count()

    def _take_tile(self, box: Box, found: tuple[Doubt, ...], recipe: Recipe) -> None:
        self.doubts.add(box, found, recipe)
        self._count()

    def _forget(self) -> None:
        self.doubts, self.case, self._shown = DoubtList(), None, []
        self._show()

    def _follow_recipe(self) -> None:
        if self.doubts.follow(self.workspace.recipe) and self._shown:  # its pictures are of the old recipe
            self.case, self._shown = None, []
            self._show()
        self._counting.start()

    def _count(self) -> None:
        if not self.isVisible():
            return
        count = len(self.doubts.unanswered(self.workspace.recipe))
        where = "on the whole panel" if self.doubts.is_complete else "seen so far"
        text = f"{count or 'No'} doubtful {'place' if count == 1 else 'places'} {where}."
        self.status.setText(
            "Nothing is changed here any more. " * bool(self.case and not self.case.line) + text
        )
        self.search.setEnabled(not self.doubts.is_complete)

    def showEvent(self, event: object) -> None:
        self._count()

    def _show(self) -> None:
        case = self.case
        self._question.setVisible(bool(self._shown))
        self._question.setEnabled(bool(case and case.line))
        if case is not None:
            before, after = (
                thumbnails.brighten(picture, like=case.before) for picture in (case.before, case.after)
            )
            self._before.setPixmap(thumbnails.with_lines(before, case.doubt.box, self.sketches()))
            self._after.setPixmap(thumbnails.with_lines(after, case.doubt.box, []))
        self._count()
        self.stepped.emit()
