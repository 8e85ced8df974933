"""What the napari plugin costs: memory to open a gigapixel pyramid, and time beside the library's.

    xvfb-run -a python benchmarks/plugin.py [--pyramid FILE]

Times are CPU seconds of the whole process, from the click until the layers hold the result. Drawing is left
out, as under Xvfb the processor would be standing in for the graphics card.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import imagecodecs
import numpy as np
import psutil
import tifffile
from plugin_window import finish, settle, window

import crackrestore
from crackrestore import Box

SIDE, TILE = 32768, 512
# Each is a zoom, and the pixels by which the view has moved down and to the right. At 0.18 it holds 15 MP.
PREVIEWED_VIEWS = [(1, 300), (1, 300), (1, 300), (0.5, 0), (0.18, 0), (0.05, -4000), (2, -2000), (1, 0)]


def write_pyramid(path):
    """The synthetic scene, over and over, in a tiled Deflate pyramid of 1.07 gigapixels."""
    tile = crackrestore.sample_panel("scene")
    with tifffile.TiffWriter(path, bigtiff=True) as file:
        for level in range(7):
            side, data = SIDE >> level, imagecodecs.zlib_encode(np.ascontiguousarray(tile), 1)
            place = {"subfiletype": 1} if level else {"subifds": 6}
            tiles = (data for _ in range((side // TILE) ** 2))
            form = {"shape": (side, side, 3), "dtype": np.uint8, "tile": (TILE, TILE), "compression": "zlib"}
            file.write(tiles, photometric="rgb", metadata=None, **form, **place)
            tile = np.tile(np.rint(tile.reshape(256, 2, 256, 2, 3).mean((1, 3))).astype(np.uint8), (2, 2, 1))


class Peak(threading.Thread):
    """Watches the resident memory of this process."""

    def __init__(self):
        super().__init__(daemon=True)
        self.bytes = 0
        self.start()

    def run(self):
        while True:
            self.bytes = max(self.bytes, psutil.Process().memory_info().rss)
            time.sleep(0.01)


def browse(path):
    peak = Peak()
    with window() as (dock, _):
        settle(dock)
        dock.tabs.setCurrentWidget(dock.save)  # where nothing is previewed
        empty, start = peak.bytes, time.process_time()
        dock.open_file(path)
        finish(dock)
        seconds = time.process_time() - start
        settle(dock)
        opened, painting, camera = peak.bytes, dock.workspace.painting, dock.viewer.scene.camera
        for step, place in enumerate(np.random.default_rng(0).random((12, 2)) * painting.whole.shape):
            camera.center, camera.zoom = (
                place * painting.pixel_size,
                2.0 ** (1 - step % 6) / painting.pixel_size,
            )
            settle(dock, 0.2)
        browsed, camera.zoom = peak.bytes, 1 / painting.pixel_size
        settle(dock)
        dock.tabs.setCurrentWidget(dock.preview)
        settle(dock)
        previewed = peak.bytes
        for zoom, step in PREVIEWED_VIEWS:
            camera.center = np.add(camera.center[-2:], step * painting.pixel_size)
            camera.zoom = zoom / painting.pixel_size
            settle(dock)
        print(f"Opening {painting.whole.area / 1e9:.2f} gigapixels: {seconds:.2f} s")
    print(f"  peak memory: {empty / 1e6:.0f} MB for the empty window, {opened / 1e6:.0f} MB with the panel,")
    print(f"  {browsed / 1e6:.0f} MB after 12 jumps at 6 zooms,")
    print(f"  {previewed / 1e6:.0f} MB after calibrating and previewing a screenful at 100%, and")
    print(
        f"  {peak.bytes / 1e6:.0f} MB after previewing {len(PREVIEWED_VIEWS)} more views (target: under 1000)"
    )


def cpu(action, dock):
    settle(dock, 0.4)  # the draft is saved, and the canvas drawn, outside the measurement
    dock.window().setUpdatesEnabled(False)
    start = time.process_time()
    action()
    finish(dock)
    seconds = time.process_time() - start
    dock.window().setUpdatesEnabled(True)
    return seconds


def compare(title, pairs, names, target):
    """The first round compiles kernels and creates the layers, and is left out."""
    ours, theirs = map(statistics.median, zip(*pairs[1:], strict=True))
    print(f"{title}: {names[0]} {ours:.3f} s, {names[1]} {theirs:.3f} s")
    print(f"  ratio {ours / theirs:.2f} (target: at most {target})")


def time_the_work(path):
    from qtpy.QtWidgets import QSlider

    with window() as (dock, _):
        dock.open_file(path)
        finish(dock)
        dock.display.settling.timeout.disconnect()  # the boxes below stand in for the view
        dock.preview.view_buttons["Cracks"].click()
        workspace, panel = dock.workspace, crackrestore.open_panel(path)
        boxes = [Box(top, left, top + 1024, left + 1024) for top in (256, 2304) for left in (256, 1536)]
        slider, moves, previews = dock.preview.inputs["sensitivity"].findChild(QSlider), [], []
        for at, box in enumerate(boxes):
            cpu(lambda box=box: workspace.live.look_at(box), dock)
            moved = cpu(lambda at=at: slider.setValue(45 + 10 * (at % 2)), dock)
            moves.append(
                (moved, cpu(lambda box=box: crackrestore.Detail(panel, box).detect(workspace.recipe), dock))
            )
        compare("Sensitivity on 1 MP", moves, ("moving the slider", "a full detection"), 0.2)
        workspace.live.look_at(Box(0, 0, 0, 0))
        workspace.live.outdate()  # which drops the tiles
        dock.preview.view_buttons["Curtain"].click()
        for box in boxes:
            ours = cpu(lambda box=box: workspace.live.look_at(box), dock)
            previews.append(
                (ours, cpu(lambda box=box: crackrestore.Detail(panel, box).restore(workspace.recipe), dock))
            )
        compare("Preview of 1 MP", previews, ("the plugin", "Detail.restore"), 1.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pyramid", type=Path, help="your own panel, of at least 5000 pixels a side")
    parser.add_argument(
        "--only", choices=("memory", "time"), help="with --pyramid: one part, in this process"
    )
    arguments = parser.parse_args()
    if arguments.only and arguments.pyramid:
        return {"memory": browse, "time": time_the_work}[arguments.only](arguments.pyramid)
    with tempfile.TemporaryDirectory() as folder:
        if (path := arguments.pyramid) is None:
            write_pyramid(path := Path(folder) / "gigapixel.tif")
        for part in ("memory", "time"):
            subprocess.run([sys.executable, __file__, "--pyramid", path, "--only", part], check=True)


if __name__ == "__main__":
    main()
