"""The pictures that have been added to the painting, and how far each is with its alignment."""

import os
from functools import partial
from pathlib import Path

from psygnal import Signal

from napari_crackrestore.model import companions, technical_images
from napari_crackrestore.model.bookmark import Kind, Pair, TechnicalImage
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.technical_images import Aligned
from napari_crackrestore.model.workspace_model import Workspace


class AddedImages:
    """They are those of the bookmark, and any other companions of the recipe. Each is known by its path."""

    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._aligned: dict[str, Aligned | None] = {}  # None if it has failed
        self._pending: set[str] = set()
        workspace.painting_changed.connect(self._forget)

    def by_path(self) -> dict[str, TechnicalImage]:
        images = {image.path: image for image in self._workspace.bookmark.images}
        for name, each in self._workspace.recipe.companions.items():
            if each.file and each.file not in images:
                kind = Kind.guess(name)
                images[each.file] = TechnicalImage(path=each.file, kind=kind, transform=each.transform)
        return images

    def is_pending(self, image: TechnicalImage) -> bool:
        return image.path in self._pending

    def aligned(self, image: TechnicalImage) -> Aligned | None:
        """None until it is aligned, which starts when this is first asked."""
        if image.path not in {*self._aligned, *self._pending}:
            self._align(image)
        return self._aligned.get(image.path)

    def add(self, path: Path) -> TechnicalImage:
        """One that is there already is tried again."""
        new = TechnicalImage(path=os.path.normpath(path.absolute()), kind=Kind.guess(path.stem))
        image = self.by_path().get(new.path, new)
        self._aligned.pop(image.path, None)
        self._store(image)
        return image

    def set_kind(self, image: TechnicalImage, kind: Kind) -> None:
        self._store(image.model_copy(update={"kind": kind}))

    def set_points(self, image: TechnicalImage, points: list[Pair]) -> None:
        self._aligned.pop(image.path, None)
        self._store(TechnicalImage(path=image.path, kind=image.kind, points=points))

    def remove(self, image: TechnicalImage) -> None:
        """From the recipe too."""

        def unlist(report: str = "") -> None:
            self._aligned.pop(image.path, None)
            self._keep([each for each in self._workspace.bookmark.images if each.path != image.path])
            self._workspace.tell(report)

        if companions.name_of(self._workspace.recipe, image):
            companions.drop(self._workspace, image, unlist)
        else:
            unlist()

    def _store(self, image: TechnicalImage) -> None:
        self._keep(list({each.path: each for each in [*self._workspace.bookmark.images, image]}.values()))

    def _keep(self, images: list[TechnicalImage]) -> None:
        self._workspace.remember(self._workspace.history, images=images)
        self.changed.emit()

    def _forget(self) -> None:
        self._aligned, self._pending = {}, set()

    def _align(self, image: TechnicalImage) -> None:
        workspace, painting = self._workspace, self._workspace.painting
        assert painting is not None

        def done(aligned: Aligned | None = None) -> None:
            if workspace.painting is not painting:
                return
            self._pending.discard(image.path)
            self._aligned[image.path] = aligned
            self._store(aligned.image if aligned else image)
            if aligned and image.transform is None and companions.name_of(workspace.recipe, image):
                companions.use(workspace, aligned.image, workspace.tell)  # where the new points put it

        self._pending.add(image.path)
        work = partial(technical_images.align, painting, image)
        workspace.chore_queue.submit(Job("Aligning", work, done, done, after_cancel="Add it again to go on."))
