"""Time the command of this checkout beside that of an earlier commit: a first run, a warm run and 100 MP.

    python benchmarks/against_release.py 6e84302

Both are copied and byte-compiled, as pip would, and run with the libraries of this environment. A first run
starts with no compiled kernels. A warm run is the best of five.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

from gigapixel import measured, panel_in

CHECKOUT = Path(__file__).resolve().parents[1]
SAMPLES, REPEATS = ("scene", "dark-passage", "inscription"), 5


def install(commit: str | None, folder: Path) -> Path:
    """`python -m` prefers the package in the current folder to an installed one."""
    if commit is None:
        shutil.copytree(
            CHECKOUT / "crackrestore", folder / "crackrestore", ignore=shutil.ignore_patterns("__pycache__")
        )
    else:
        archive = folder.with_suffix(".zip")
        subprocess.run(["git", "archive", "-o", archive, commit, "crackrestore"], cwd=CHECKOUT, check=True)
        shutil.unpack_archive(archive, folder)
    compileall.compile_dir(folder, quiet=1)
    return folder


def restore(folder: Path, cache: str, source: Path, *flags: str) -> tuple[float, float, float]:
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels" / cache)
    with chdir(folder):
        return measured(["-m", "crackrestore", "restore", source, "-o", "out.tif", "--overwrite", *flags])


def show(label: str, earlier: float, now: float) -> None:
    print(f"{label:34} {earlier:8.2f} {now:8.2f} {now / earlier:6.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("--megapixels", type=float, default=100, help="0 leaves the large panel out")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = install(options.commit, Path(scratch) / "earlier"), install(None, Path(scratch) / "now")
        print(f"{'':34} {options.commit[:8]:>8} {'now':>8}  share")
        for name in SAMPLES:
            source = CHECKOUT / "sample_panels" / f"{name}.png"
            first, *warm = ([restore(each, name, source)[0] for each in folders] for _ in range(1 + REPEATS))
            show(f"{name}: first run, s", *first)
            show(f"{name}: warm run, s", *map(min, zip(*warm, strict=True)))
        if options.megapixels:
            source = panel_in(scratch, round((options.megapixels * 1e6) ** 0.5 / 8) * 8, "tiled")
            runs = [restore(each, SAMPLES[-1], source, "--workers", "2") for each in folders]
            for label, *figures in zip(("wall s", "processor s", "peak MB"), *runs, strict=True):
                show(f"{options.megapixels:g} MP, two workers: {label}", *figures)


if __name__ == "__main__":
    main()
