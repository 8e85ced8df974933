"""Finding the cracks in one area."""

import numpy as np
from qtpy.QtWidgets import QComboBox

from crackrestore import Settings
from napari_crackrestore import colours, parts
from napari_crackrestore import overlays as names
from napari_crackrestore.display import CRACKS
from napari_crackrestore.findings import Findings, Wants
from napari_crackrestore.pages import restore
from napari_crackrestore.pages.page import Page
from napari_crackrestore.tools import Mouse

FIRST = ("preset", "sensitivity")
ELSEWHERE = (*FIRST, *restore.SETTINGS, "roi")
MAPS = {
    "None": None,
    "Network": "learned",
    "Oriented filters": "oriented",
    "Top-hat": "tophat",
    "K-SVD": "ksvd",
}
HINT = "Zoom in on a typical passage first."


class DetectPage(Page):
    title = "Detect"
    layers = (*CRACKS, names.MARKS)

    def __init__(self, mouse: Mouse) -> None:
        super().__init__(mouse)
        self.summary, self.maps = parts.note(HINT), parts.steady(QComboBox())
        self.maps.addItems(list(MAPS))
        self.maps.currentIndexChanged.connect(self.enter)
        self.recalibrate = parts.button(
            "Calibrate again",
            self._recalibrate,
            tip="Measure the panel anew. Verdicts on clusters are dropped.",
        )
        rest = self.settings(name for name in Settings.model_fields if name not in ELSEWHERE)
        self.advanced = parts.Fold("Advanced", rest, self.recalibrate)
        switches = (
            self.switch(names.DARK, colours.DARK),
            self.switch(names.BRIGHT, colours.BRIGHT),
            self.switch(names.BORDERS, colours.BORDER),
            self.switch(names.CONFIDENCE, *colours.HEAT),
        )
        self.fill(
            *(self.area_buttons("Find cracks in view"), self.summary, self.settings(FIRST)),
            *(parts.heading("Show"), parts.grid(2, *switches), parts.labelled("One detector", self.maps)),
            self.advanced,
        )
        self.bench.found.connect(self._summarise)
        self.bench.subject_changed.connect(self._forget)

    def wants(self) -> Wants:
        return Wants(cracks=True, response=MAPS[self.maps.currentText()])

    def _forget(self) -> None:
        self.summary.setText(HINT)

    def _summarise(self, findings: Findings) -> None:
        if findings.cracks is not None:
            share, (rows, columns) = (
                np.count_nonzero(findings.cracks.mask) / findings.box.area,
                findings.box.shape,
            )
            limit = " The Save page limits the work to one area." if findings.recipe.settings.roi else ""
            self.summary.setText(f"Cracks cover {share:.1%} of {columns} × {rows} px.{limit}")

    def _recalibrate(self) -> None:
        self.bench.amend(calibration=None, clusters={})
