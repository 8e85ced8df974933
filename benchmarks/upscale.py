"""Super-resolution against bicubic interpolation, on reduced details of paintings.

    python benchmarks/upscale.py [FOLDER]

Takes the central 288 pixels of each JPEG or PNG in the folder, reduces and enlarges them, and compares
the result with the detail. RMSE is in 8-bit levels over all channels; SSIM is of the grey picture.
"""

import sys
import time
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage.metrics import structural_similarity

import crackrestore

SIDE = 288
REDUCERS = {"area": Image.Resampling.BOX, "Lanczos": Image.Resampling.LANCZOS}


def details(folder):
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".jpg", ".jpeg", ".png"):
            picture = Image.open(path).convert("RGB")
            left, top = ((side - SIDE) // 2 for side in picture.size)
            yield picture.crop((left, top, left + SIDE, top + SIDE))


def errors(result, truth):
    result, truth = np.asarray(result), np.asarray(truth)
    greys = (cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) for picture in (result, truth))
    return np.sqrt(np.mean((result.astype(float) - truth) ** 2)), structural_similarity(*greys)


def compare(pictures, factor, reducer, smooth=False):
    """RMSE and SSIM as (pictures, 2) for bicubic and for ours, and our CPU seconds for a source megapixel."""
    bicubic, ours, seconds = [], [], []
    for picture in pictures:
        small = picture.resize((SIDE // factor,) * 2, REDUCERS[reducer])
        start = time.process_time()
        result = crackrestore.upscale(np.asarray(small), factor, smooth=smooth, workers=1)
        seconds.append((time.process_time() - start) / (small.width * small.height / 1e6))
        ours.append(errors(result, picture))
        bicubic.append(errors(small.resize(picture.size, Image.Resampling.BICUBIC), picture))
    return np.array(bicubic), np.array(ours), np.median(seconds)


def main():
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared/paintings"
    if not folder.is_dir():
        sys.exit(f"Skipped: there is no folder {folder}. Name a folder of paintings.")
    pictures = list(details(folder))
    print("| Factor | Reduced by | RMSE, bicubic | RMSE | SSIM, bicubic | SSIM | Better in both | CPU s/MP |")
    print("|---" * 8 + "|")
    runs = [(factor, reducer, False) for factor in (2, 3, 4) for reducer in REDUCERS]
    for factor, reducer, smooth in [*runs, (3, "area", True)]:
        bicubic, ours, seconds = compare(pictures, factor, reducer, smooth)
        wins = np.sum((ours[:, 0] < bicubic[:, 0]) & (ours[:, 1] > bicubic[:, 1]))
        (old_rmse, old_ssim), (rmse, ssim) = bicubic.mean(0), ours.mean(0)
        print(
            f"| {factor}{', `--smooth`' * smooth} | {reducer} | {old_rmse:.2f} | {rmse:.2f} | {old_ssim:.3f} "
            f"| {ssim:.3f} | {wins} of {len(pictures)} | {seconds:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
