"""Technical images and later photographs: adding them, comparing any two, and using them as evidence."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QComboBox

from napari_crackrestore.layers import captions
from napari_crackrestore.layers.captions import Subject
from napari_crackrestore.layers.guides import Polyline
from napari_crackrestore.layers.mosaics import picture_pyramid
from napari_crackrestore.layers.mouse import Mouse
from napari_crackrestore.model import companions, technical_images
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model.added_images import AddedImages
from napari_crackrestore.model.bookmark import Kind, TechnicalImage
from napari_crackrestore.model.findings import RequestedOutputs
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.technical_images import Aligned
from napari_crackrestore.widgets import controls, dialogs
from napari_crackrestore.widgets.control_points import ControlPoints
from napari_crackrestore.widgets.date_comparison import DateComparison
from napari_crackrestore.widgets.evidence import Evidence
from napari_crackrestore.widgets.pages.base import Page, View

PAINTING, RESULT = "The painting", "Its virtual restoration"  # the choices that are no path
HINT = "Add an infrared, ultraviolet or X-ray picture, or a later photograph. It is aligned to the painting."
KINDS = {
    Kind.X_RAY: "An X-ray",
    Kind.INFRARED: "Infrared",
    Kind.ULTRAVIOLET: "Ultraviolet",
    Kind.RAKING: "In raking light",
    Kind.LATER: "A later photograph",
    Kind.OTHER: "Something else",
}


class ImagesPage(Page):
    """All below the view bar is about the picture on the right."""

    title = "Images"
    views = (View.CURTAIN, View.RIGHT)
    flip_layers = (names.LEFT,)

    def __init__(self, mouse: Mouse) -> None:
        super().__init__(mouse)
        self.images = AddedImages(self.workspace)
        self._drawn: dict[str, Aligned | None] = {}  # by layer
        self.dialog: ControlPoints | None = None
        self.add, self.status = controls.button("Add an image…", self._ask, role="main"), controls.note()
        self.left, self.right, self.kind = controls.combo(), controls.combo(), controls.combo()
        self.kind.addItems(list(KINDS.values()))
        self.kind.currentIndexChanged.connect(self._set_kind)
        for combo in (self.left, self.right):
            combo.currentIndexChanged.connect(self._show)
        self.points = controls.button(
            "Control points…", self._open_points, tip="For when it cannot be aligned alone."
        )
        self.remove = controls.button("Remove", self._remove)
        self.evidence, self.dates = Evidence(self.workspace), DateComparison(self.display)
        self.dates.changed.connect(self.draw_sketches)
        self._hint = controls.note(HINT)
        self._pair = controls.column(
            controls.form_row("Left", self.left),
            controls.form_row("Right", self.right),
            self.view_bar("Left (F)"),
        )
        self._one = controls.column(
            *(controls.heading("The picture on the right"), self.status),
            *(controls.row(self.points, self.remove), controls.form_row("It is", self.kind), self.evidence),
            *(controls.heading("Two dates"), self.dates),
        )
        self.fill(self.add, self._hint, self._pair, self._one)
        self.workspace.painting_changed.connect(self._forget)
        for signal in (self.images.changed, self.workspace.recipe_changed, self.workspace.result_changed):
            signal.connect(self._show)

    def layers(self) -> tuple[str, ...]:
        return names.LEFT, names.RESULT if self.right.currentData() == RESULT else names.RIGHT

    def requested_outputs(self) -> RequestedOutputs:
        return RequestedOutputs()

    def sketches(self) -> list[Polyline]:
        return self.dates.sketches()

    def enter(self) -> None:
        self._list()
        for name, combo in ((names.LEFT, self.left), (names.RIGHT, self.right)):
            self._draw(name, self._image(combo))
        super().enter()
        self._describe()

    def add_image(self, path: Path) -> None:
        self._list(right=self.images.add(path).path)
        self._show()

    def _forget(self) -> None:
        self._drawn = {}
        self.dates.set_image(None)

    def _show(self) -> None:
        if self.is_open:
            self.enter()

    def _image(self, combo: QComboBox) -> TechnicalImage | None:
        return self.images.by_path().get(combo.currentData())

    def _chosen(self) -> TechnicalImage:
        image = self._image(self.right)
        assert image is not None, "the controls of one picture are hidden while there is none"
        return image

    def _list(self, right: str | None = None) -> None:
        paths = list(self.images.by_path())
        choices = {
            self.left: [PAINTING, *paths],
            self.right: [*paths, *[RESULT] * bool(self.workspace.result)],
        }
        for combo, values in choices.items():
            chosen = right if right and combo is self.right else combo.currentData()
            with QSignalBlocker(combo):
                combo.clear()
                for value in values:
                    combo.addItem(Path(value).name, value)
                combo.setCurrentIndex(max(combo.findData(chosen), 0))
        self._hint.setVisible(not paths)
        self._pair.setVisible(bool(paths))

    def _draw(self, name: str, image: TechnicalImage | None) -> None:
        aligned = self.images.aligned(image) if image else None
        if aligned is not self._drawn.get(name) or (aligned and self.overlays.layer(name) is None):
            self._drawn[name] = aligned
            self.overlays.remove(name)
            if aligned is not None:
                words = captions.RESTORED if aligned.is_restoration else f"“{Path(aligned.image.path).name}”"
                self.display.subjects[name] = Subject(words, [self.painting.whole])
                self.overlays.put_pyramid(
                    name, partial(picture_pyramid, aligned.picture.shapes, aligned.picture.read)
                )

    def _describe(self) -> None:
        image = self._image(self.right)
        aligned = self.images.aligned(image) if image else None
        is_later = bool(image and aligned and image.kind is Kind.LATER)
        self.dates.set_image(image if is_later and self.left.currentData() == PAINTING else None)
        self.evidence.set_image(image, aligned)
        self._one.setVisible(image is not None)
        if image is not None:
            is_pending = self.images.is_pending(image)
            self.status.setText("Aligning…" if is_pending else _alignment_of(image, aligned))
            self._one.setEnabled(not is_pending)
            self.kind.setEnabled(not companions.name_of(self.workspace.recipe, image))
            with QSignalBlocker(self.kind):
                self.kind.setCurrentText(KINDS[image.kind])

    def _ask(self) -> None:
        if path := dialogs.file_to_open(self, "Add an image", dialogs.SOURCES):
            self.add_image(path)

    def _set_kind(self, index: int) -> None:
        self.images.set_kind(self._chosen(), list(KINDS)[index])

    def _remove(self) -> None:
        image = self._chosen()
        question = "Remove this image, and forget its control points?"
        if not image.points or dialogs.confirm(self, "Remove the image", question):
            self.images.remove(image)

    def _open_points(self) -> None:
        painting, image = self.painting, self._chosen()

        def done(overviews: Any) -> None:
            self.dialog = dialog = ControlPoints(self, overviews, image.points)
            dialog.accepted.connect(lambda: self.images.set_points(image, dialog.pairs()))
            dialog.finished.connect(dialog.deleteLater)
            dialog.open()

        self.workspace.area_queue.submit(
            Job("Opening", lambda _: technical_images.overviews(painting, image), done)
        )


def _alignment_of(image: TechnicalImage, aligned: Aligned | None) -> str:
    if aligned is None:
        if not Path(image.path).exists():
            return "Its file has gone. Put it back and add it again, or remove it."
        return "It is not aligned. Give it a few control points."
    if aligned.matched:
        return f"Aligned to {aligned.error:.1f} px, in the {aligned.matched:.0%} that could be matched."
    return f"Aligned by the control points alone, which agree to {aligned.error:.1f} px."
