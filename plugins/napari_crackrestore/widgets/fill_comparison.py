"""One loss filled by several methods, side by side, to pick from."""

from functools import partial
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

import crackrestore
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.steering import Pixel
from napari_crackrestore.model.workspace_model import Workspace
from napari_crackrestore.widgets import controls, forms, thumbnails

FIRST_METHODS = ("crack", "criminisi", "offsets", "mbca", "tratteggio", "neutral")  # one of each family


class FillComparison(QWidget):
    """Each fill appears as soon as it is made. Any decision but a pick puts them away."""

    picked = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.buttons, self._cards = workspace, dict[str, QPushButton](), list[QWidget]()
        self._round: tuple[Pixel, list[str]] | None = None  # the loss, and the methods that suit it
        self._is_picking, self._grid = False, controls.grid(1)
        self.more = controls.button("Try the other methods", self._try_others)
        QVBoxLayout(self).addWidget(controls.column(self._grid, self.more))
        self.layout().setContentsMargins(0, 0, 0, 0)
        workspace.recipe_changed.connect(self._clear)
        self._clear()

    def compare(self, at: Pixel, methods: list[str]) -> None:
        self._clear()
        self._round = at, methods
        is_few = len(methods) <= len(FIRST_METHODS)
        self._fill(methods if is_few else [method for method in FIRST_METHODS if method in methods])

    def _try_others(self) -> None:
        assert self._round is not None
        self.more.hide()
        self._fill([method for method in self._round[1] if method not in self.buttons])

    def _fill(self, methods: list[str]) -> None:
        painting, recipe, this_round = self.workspace.painting, self.workspace.recipe, self._round
        assert painting is not None and this_round is not None
        if not methods:
            return self.more.setVisible(len(self.buttons) < len(this_round[1]))

        method, *others = methods

        def work(progress: object) -> tuple[Any, Any]:
            fills = crackrestore.compare_fills(painting.pixels, this_round[0], [method], recipe=recipe)
            return thumbnails.enlarge(painting.to_srgb(fills.images[method])), fills.recipes[method].steering

        def done(made: tuple[Any, Any]) -> None:
            if self._round is this_round:
                self._add(method, *made)
                self._fill(others)

        return self.workspace.area_queue.submit(Job(f"Filling by {method}", work, done))

    def _add(self, method: str, picture: Any, steering: Any) -> None:
        frame, label = thumbnails.frame(), forms.METHOD_LABELS.get(method, method)
        frame.setPixmap(thumbnails.pixmap(picture))
        self.buttons[method] = controls.button(
            label, partial(self._pick, method, steering), tip=f"Fill this loss by {method}."
        )
        self.buttons[method].setCheckable(True)
        self.buttons[method].setMinimumWidth(1)  # a long label must not widen the dock
        self._cards.append(controls.column(frame, self.buttons[method], spacing=2))
        self._grid.layout().addWidget(self._cards[-1], *divmod(len(self._cards) - 1, thumbnails.COLUMNS))
        self._cards[-1].show()

    def _pick(self, method: str, steering: Any) -> None:
        self._is_picking = True
        try:
            self.workspace.amend(steering=steering)
        finally:
            self._is_picking = False
        for name, button in self.buttons.items():
            button.setChecked(name == method)
        self.picked.emit()

    def _clear(self) -> None:
        if not self._is_picking:
            for card in self._cards:
                card.hide()
                card.deleteLater()
            self.buttons, self._cards, self._round = {}, [], None
            self.more.hide()
