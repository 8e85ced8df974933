"""Teaching, what it did to the treated share, and taking it back."""

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from napari_crackrestore.model import corrections
from napari_crackrestore.model.tracing import Line
from napari_crackrestore.model.workspace_model import Workspace
from napari_crackrestore.widgets import controls


class Teaching(QWidget):
    """Its report stands until the next decision."""

    reported = Signal()

    def __init__(self, workspace: Workspace, *tools: QPushButton) -> None:
        super().__init__()
        self.workspace = workspace
        self.teach = controls.button("Teach", self.learn, tip="Learn from your Crack and Paint strokes.")
        self.forget = controls.button(
            "Forget", lambda: workspace.amend(teaching=None), tip="Drop all that was taught."
        )
        self.effect, self.undo = controls.note(), controls.button(" Undo ", workspace.undo)
        self._report = controls.row(self.effect, self.undo)
        self._report.layout().setStretch(0, 1)
        QVBoxLayout(self).addWidget(
            controls.column(controls.grid(4, *tools, self.teach, self.forget), self._report)
        )
        self.layout().setContentsMargins(0, 0, 0, 0)
        workspace.recipe_changed.connect(self._show_recipe)
        self._show_recipe()

    def learn(self, line: Line | None = None) -> None:
        corrections.teach(self.workspace, self._show_effect, line)

    def _show_effect(self, shares: tuple[float, float] | None) -> None:
        text = "Treated here: {:.1%} before teaching, {:.1%} now."
        self.effect.setText(text.format(*shares) if shares else "The detector has been taught.")
        self._report.show()
        self.reported.emit()

    def _show_recipe(self) -> None:
        self.forget.setEnabled(self.workspace.recipe.teaching is not None)
        self._report.hide()
