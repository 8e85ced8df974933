"""Time, peak memory, I/O share and speed-up of the real command on a synthetic 16-bit RGB panel.

    python benchmarks/gigapixel.py --megapixels 100 --workers 1 2
    python benchmarks/gigapixel.py --megapixels 100 1000 --workers 2

Flags that it does not know go to `crackrestore restore`. It needs about 25 bytes of disk for each pixel.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

BLOCK, SCENE = 256, 1024
LAYOUTS = ("tiled", "striped", "single-strip")


def pattern(wide: bool = False):
    """A cracked scene, mirrored so that it repeats without seams, with a camera's noise in its low bits."""
    import numpy as np

    from crackrestore import simulation

    sample = simulation.sample("scene", size=SCENE)
    if wide:
        style = {"pattern": "grain", "tone": "dark", "opacity": 1, "softness": 1.5, "rough": 0.04}
        sample = simulation.crack(sample.clean, width=20, spacing=200, **style)
    scene = np.pad(sample.damaged, ((0, SCENE), (0, SCENE), (0, 0)), "symmetric")
    return np.clip(scene * 257.0 + np.random.default_rng(0).normal(0, 100, scene.shape), 0, 65535).astype(
        "u2"
    )


def make_panel(path: Path, side: int, layout: str, wide: bool) -> None:
    """Deflate tiles, LZW strips, or one Deflate strip. Each distinct tile or strip is compressed once."""
    import imagecodecs
    import numpy as np
    import tifffile

    pixels, period = pattern(wide), 2 * SCENE

    def differences(top, rows, left, columns):
        window = pixels[top : top + rows].take(range(left, left + columns), axis=1, mode="wrap")
        return imagecodecs.delta_encode(np.ascontiguousarray(window), axis=1)

    tile = cache(lambda top, left: imagecodecs.deflate_encode(differences(top, BLOCK, left, BLOCK), level=1))
    strip = cache(lambda top: imagecodecs.lzw_encode(differences(top, 8, 0, side)))
    starts = [start % period for start in range(0, side, BLOCK)]
    tops = [top % period for top in range(0, side, 8)]
    data, form = {
        "tiled": ((tile(top, left) for top in starts for left in starts), {"tile": (BLOCK, BLOCK)}),
        "striped": (map(strip, tops), {"rowsperstrip": 8, "compression": "lzw"}),
        "single-strip": (iter([b"\0"]), {"rowsperstrip": side}),
    }[layout]
    form = {"compression": "zlib", "predictor": True, "photometric": "rgb", "bigtiff": True} | form
    tifffile.imwrite(path, data, shape=(side, side, 3), dtype="u2", metadata=None, **form)
    if layout == "single-strip":
        append_strip(path, (differences(top, 8, 0, side) for top in tops))


def append_strip(path: Path, bands) -> None:
    import tifffile

    start, encoder = path.stat().st_size, zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
    with path.open("ab") as file:
        file.writelines(map(encoder.compress, bands))
        file.write(encoder.flush())
    count = path.stat().st_size - start
    with tifffile.TiffFile(path, mode="r+") as file:
        for name, value in (("StripOffsets", start), ("StripByteCounts", count)):
            file.pages[0].tags[name].overwrite(value, dtype="Q")


def measured(command: list) -> tuple[float, float, float]:
    """Wall seconds, processor seconds and peak megabytes. Windows tells only the first."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL)
    processor = peak = float("nan")
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, processor = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    if process.wait():
        raise SystemExit(f"{command} failed.")
    return time.perf_counter() - start, processor, peak


def restore(source: Path, workers: int, flags: list[str]) -> dict:
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        target = Path(folder) / "out.tif"
        command = ["-m", "crackrestore", "restore", source, "-o", target, "--workers", workers, *flags]
        wall, processor, peak = measured(command)
        measured(["-m", "crackrestore", "verify", source, target])
        result = apart(pixel_digest, target)
        record = json.loads(target.with_suffix(".json").read_text())
    stages, tiles = record["seconds"], record["tiles"]["seconds"]
    in_tiles = stages["tiles"] * (tiles["reading"] + tiles["writing"]) / sum(tiles.values())
    files = in_tiles + stages["checking"] + stages["unpacking"] + stages["assembling"]
    return {"wall": wall, "processor": processor, "peak": peak, "files": files / wall, "result": result}


def pixel_digest(path: Path) -> int:
    from crackrestore import Box, open_panel

    digest = 0
    with open_panel(path) as panel:
        for box in Box.of(panel.shape).cells(SCENE):
            digest = zlib.crc32(panel[box.slices], digest)
    return digest


def apart(function, *arguments):
    """Call in another process. This one must stay small, as a child's peak memory starts at its parent's."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def panel_in(folder: str, side: int, layout: str, wide: bool = False) -> Path:
    apart(make_panel, Path(folder) / "panel.tif", side, layout, wide)
    return Path(folder) / "panel.tif"


def report_help() -> None:
    commands = (["-m", "crackrestore", "--help"], ["-c", "import numpy"])
    times = [[measured(command)[0] for command in commands] for _ in range(9)]
    ours, numpy = map(min, zip(*times, strict=True))
    print(f"--help: {ours:.3f} s, {ours / numpy:.2f} times importing numpy")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--megapixels", type=float, nargs="+", default=[100])
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--layout", choices=LAYOUTS, default="tiled")
    parser.add_argument("--wide", action="store_true", help="cracks 20 pixels wide, as in a close-up")
    parser.add_argument("--folder", help="where the panel and its result lie meanwhile")
    options, flags = parser.parse_known_args()
    report_help()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        restore(panel_in(folder, SCENE, "tiled", options.wide), 1, flags)  # Compiles the kernels.
        print("megapixels  workers   wall s    CPU s  peak MB  I/O share  speed-up  same pixels")
        for megapixels in options.megapixels:
            side = round((megapixels * 1e6) ** 0.5 / 8) * 8
            source, first = panel_in(folder, side, options.layout, options.wide), None
            for workers in options.workers:
                run = restore(source, workers, flags)
                first = first or run
                print(
                    f"{side**2 / 1e6:10.1f} {workers:8} {run['wall']:8.1f} {run['processor']:8.1f} "
                    f"{run['peak']:8.0f} {run['files']:10.1%} {first['wall'] / run['wall']:9.2f}  "
                    f"{'-' if run is first else run['result'] == first['result']}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
