"""A row that says what a lane is working on."""

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from napari_crackrestore import parts
from napari_crackrestore.jobs import Lane

SHOW_AFTER_MS = 250  # quicker work would only make the dock flicker


class Activity(QWidget):
    def __init__(self, lane: Lane) -> None:
        super().__init__()
        self.lane, self.bar = lane, QProgressBar()
        self.cancel = parts.button("Cancel", lane.cancel)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar, 1)
        layout.addWidget(self.cancel)
        self._delay = QTimer(self, singleShot=True, interval=SHOW_AFTER_MS, timeout=self.show)
        lane.changed.connect(self._update)
        self.hide()

    def _update(self) -> None:
        if (job := self.lane.running) is None:
            self._delay.stop()
            self.hide()
            return
        done, total = job.steps
        self.bar.setRange(0, total or 1)
        self.bar.setValue(done)
        self.bar.setFormat(f"{job.label}: %p%" if 0 < done < total else f"{job.label}…")
        if self.isHidden() and not self._delay.isActive():
            self._delay.start()
