"""Take the screenshots of docs/how-to/napari.md and the README, from the synthetic samples.

xvfb-run -a -s "-screen 0 1600x1000x24" python benchmarks/plugin_pictures.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageQt
from plugin_window import settle, window
from qtpy.QtGui import QCursor
from qtpy.QtWidgets import QApplication, QWidget

import crackrestore
from crackrestore import Box

DPI = 600


def photograph(dock, path, *, whole=False):
    """The whole window, or only the canvas and the dock."""
    settle(dock, 1)
    for widget in dock.window().findChildren(QWidget):
        if type(widget).__name__ == "NapariQtNotification":
            widget.close()
    settle(dock)
    screen = QApplication.primaryScreen().grabWindow(dock.window().winId())
    picture = ImageQt.fromqpixmap(screen).convert("RGB")
    if not whole:
        canvas = dock.window().centralWidget().geometry()
        picture = picture.crop((canvas.left(), canvas.top(), picture.width, canvas.bottom()))
    if path.suffix == ".png":
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(path)
    else:
        picture.save(path, quality=75, method=6)


def open_sample(dock, folder, name):
    path = folder / f"{name} (synthetic).tif"
    tifffile.imwrite(path, crackrestore.sample_panel(name), resolution=(DPI, DPI), resolutionunit="inch")
    dock.open_file(path)
    settle(dock)


def look_at(dock, box):
    settle(dock)  # new layers may resize the canvas
    size, camera = dock.workspace.painting.pixel_size, dock.viewer.scene.camera
    camera.center = ((box.top + box.bottom) / 2 * size, (box.left + box.right) / 2 * size)
    camera.zoom = 0.99 * min(np.array(dock.viewer.canvas.size) / box.shape) / size
    settle(dock)


def review(dock):
    dock.tabs.setCurrentWidget(dock.review)
    settle(dock)
    dock.review.doubts.next.click()


def add_x_ray(dock, folder):
    tifffile.imwrite(path := folder / "x-ray (synthetic).tif", crackrestore.sample_panel("scene-x-ray"))
    dock.tabs.setCurrentWidget(dock.images)
    dock.images.add_image(path)
    settle(dock)
    dock.images.evidence.use.click()


def main(images):
    with window() as (dock, folder):
        QCursor.setPos(0, 0)
        open_sample(dock, folder, "scene")
        look_at(dock, Box(30, 70, 440, 440))
        photograph(dock, images / "plugin.png", whole=True)
        review(dock)
        photograph(dock, images / "napari-review.webp")
        add_x_ray(dock, folder)
        look_at(dock, Box(70, 90, 440, 420))
        photograph(dock, images / "napari-images.webp")
        dock.tabs.setCurrentWidget(dock.study)
        open_sample(dock, folder, "inscription")
        look_at(dock, Box(100, 100, 410, 380))
        dock.study.read.click()
        settle(dock)
        photograph(dock, images / "napari-study.webp")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images")
