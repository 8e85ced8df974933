"""Other pictures of the painting, laid on its grid. All of it runs in a worker thread."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import crackrestore
from napari_crackrestore.io.overviews import file_stamp, open_cached
from napari_crackrestore.io.picture_file import PictureFile, is_restoration
from napari_crackrestore.lazy_arrays import LazyArray
from napari_crackrestore.model.bookmark import TechnicalImage
from napari_crackrestore.model.painting import Painting
from napari_crackrestore.progress import Progress

OVERVIEW_SIDE = 1600  # control points need not be exact, and this fills a screen


class Aligned(NamedTuple):
    image: TechnicalImage  # with its transform
    picture: PictureFile  # in sRGB, on the painting's grid
    error: float
    matched: float
    is_restoration: bool


class Overview(NamedTuple):
    pixels: np.ndarray  # sRGB
    shape: tuple[int, int]  # of the picture itself


def align(painting: Painting, image: TechnicalImage, progress: Progress) -> Aligned:
    """A stored transform is used again unless the file has changed. The view of it is cached."""
    with crackrestore.open_panel(image.path) as other:
        stamp = file_stamp(Path(image.path))
        is_known = image.transform is not None and image.stamp in (None, stamp)  # a recipe keeps none
        start: dict[str, Any] = (
            {"transform": image.transform} if is_known else {"points": image.points or None}
        )
        aligned = crackrestore.register(painting.source, other, progress=progress, **start)
        shown = LazyArray(
            (*painting.whole.shape, 3), np.uint8, lambda box: other.to_srgb(aligned.image[box.slices])
        )
        key = "aligned 1", image.path, *stamp, aligned.transform
        with open_cached(key, shown, progress) as cached:
            picture = PictureFile(cached.path)
        picture.prepare(progress)
        image = image.model_copy(update={"transform": aligned.transform, "stamp": stamp})
        return Aligned(image, picture, aligned.error, aligned.matched, is_restoration(other))


def overviews(painting: Painting, image: TechnicalImage) -> tuple[Overview, Overview]:
    if painting.picture is not None:
        small = painting.picture.panel.overview(OVERVIEW_SIDE)
    else:
        step = -(-max(painting.whole.shape) // OVERVIEW_SIDE)
        small = painting.pixels[::step, ::step]
    with crackrestore.open_panel(image.path) as other:
        theirs = Overview(other.to_srgb(other.overview(OVERVIEW_SIDE)), (other.shape[0], other.shape[1]))
    return Overview(painting.to_srgb(small), painting.whole.shape), theirs


def compare_dates(painting: Painting, image: TechnicalImage, progress: Progress) -> Any:
    return crackrestore.compare(painting.source, image.path, points=image.points or None, progress=progress)
