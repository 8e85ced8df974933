"""The choice to use an added picture as evidence, and what came of it."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from napari_crackrestore.model import companions
from napari_crackrestore.model.bookmark import Kind, TechnicalImage
from napari_crackrestore.model.technical_images import Aligned
from napari_crackrestore.model.workspace_model import Workspace
from napari_crackrestore.widgets import controls

USED, UNUSED = "It is part of the recipe.", "Until then it does not change the restoration."
UNFIT = "A later state of the painting is no evidence for this one."


class Evidence(QWidget):
    """The box shows the recipe, and so is ticked only once the work is done."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.note = workspace, controls.note()
        self._image: TechnicalImage | None = None
        self.use = QCheckBox("Use it to find cracks and losses", focusPolicy=Qt.FocusPolicy.TabFocus)
        self.use.clicked.connect(self._choose)
        QVBoxLayout(self).addWidget(controls.column(self.use, self.note))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def set_image(self, image: TechnicalImage | None, aligned: Aligned | None) -> None:
        """One that cannot be aligned, as when its file has gone, can still be left out."""
        self._image = image
        is_used = bool(image and companions.name_of(self.workspace.recipe, image))
        is_unfit = bool(image and image.kind is Kind.LATER) or bool(aligned and aligned.is_restoration)
        self.use.setChecked(is_used)
        self.use.setEnabled(is_used or (aligned is not None and not is_unfit))
        self.note.setText(USED if is_used else UNFIT if is_unfit else UNUSED)

    def _choose(self, wanted: bool) -> None:
        image = self._image
        assert image is not None

        def report(text: str) -> None:
            if text and self._image == image:
                self.note.setText(text)

        self.use.setChecked(not wanted)
        (companions.use if wanted else companions.drop)(self.workspace, image, report)
