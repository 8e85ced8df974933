"""Work off the GUI thread: one job at a time in each lane, with progress and a way to cancel."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from napari.utils.notifications import ErrorNotification, notification_manager, show_error
from qtpy.QtCore import QObject, Qt, Signal

from crackrestore import Cancelled, CrackRestoreError
from napari_crackrestore.picture import Progress


def report(error: BaseException) -> None:
    """Bad input is one line. Anything else is our fault, and comes with its traceback."""
    if isinstance(error, CrackRestoreError):
        show_error(str(error))
    elif isinstance(error, MemoryError):
        show_error("Memory ran out: work on a smaller area, or close other programs.")
    else:
        notification_manager.dispatch(ErrorNotification(error))


@dataclass(eq=False)
class Job:
    """`work(progress)` runs in a thread. Then the GUI thread calls `done(result)`, or else `stopped()`."""

    label: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], object]
    stopped: Callable[[], object] = lambda: None
    cancelled: threading.Event = field(default_factory=threading.Event)
    withdrawn: bool = False
    steps: tuple[int, int] = (0, 0)


class Lane(QObject):
    """A job starts only after the one before it has delivered its result, so it may build on that."""

    changed = Signal()
    _ended = Signal(object, object, object)
    _advanced = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.running: Job | None = None
        self._waiting: list[Job] = []
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._advanced.connect(self.changed, Qt.ConnectionType.QueuedConnection)

    def submit(self, job: Job) -> None:
        self._waiting.append(job)
        self._start_next()

    def withdraw(self, job: Job) -> None:
        """Drop a job quietly. One that has started is let finish, unless it turns out to take many steps."""
        job.withdrawn = True
        self._waiting = [other for other in self._waiting if other is not job]

    def cancel(self) -> None:
        """The lane is free at once. The thread ends at its next report of progress, and is not heard."""
        dropped = [job for job in (self.running, *self._waiting) if job is not None]
        self.abandon()
        for job in dropped:
            job.stopped()
        self.changed.emit()

    def abandon(self) -> None:
        """Cancel without telling anyone, as when the widgets have gone."""
        if self.running is not None:
            self.running.cancelled.set()
        self.running, self._waiting = None, []

    def _start_next(self) -> None:
        if self.running is None and self._waiting:
            self.running = self._waiting.pop(0)
            threading.Thread(target=self._run, args=(self.running,), name="crackrestore job").start()
        self.changed.emit()

    def _run(self, job: Job) -> None:
        def progress(done: int, total: int) -> None:
            if job.cancelled.is_set() or not threading.main_thread().is_alive():
                raise Cancelled
            if job.withdrawn and 0 < done < total:
                raise Cancelled
            if job.steps != (done, total):
                job.steps = done, total
                self._advanced.emit()

        result = failure = None
        try:
            result = job.work(progress)
        except Exception as error:
            failure = error
        if not job.cancelled.is_set() and threading.main_thread().is_alive():
            self._ended.emit(job, result, failure)

    def _deliver(self, job: Job, result: Any, failure: Exception | None) -> None:
        if job is not self.running:
            return
        try:
            if failure is None:
                job.done(result)
            elif not isinstance(failure, Cancelled):
                job.stopped()
                raise failure
        except Exception as error:
            report(error)
        if job is self.running:
            self.running = None
        self._start_next()
