"""Time restoring and filling beside the OpenCV and scikit-image recipes, on one thread, at 4.2 MP.

    python benchmarks/restore_speed.py [PICTURE]

By default the picture is a mosaic of the five basic kinds of cracked case in ../shared/bench, or the
synthetic scene where that folder is absent. The peers' time depends on how much they mark, so a nearly
uncracked picture follows; try your own too. Last comes `preset="text"` on the sample inscription.
"""

import itertools
import sys
import time

import cv2
import numpy as np
import peers
from PIL import Image
from reference_cases import CRACK_KINDS, FOLDER, cases_of
from threadpoolctl import threadpool_limits

import crackrestore
from crackrestore import simulation

SIDE, PIECE, REPEATS = 2048, 256, 3


def mosaic(name):
    pieces = itertools.cycle(case / name for case in cases_of(CRACK_KINDS))
    count = SIDE // PIECE
    rows = [
        [np.asarray(Image.open(next(pieces)))[:PIECE, :PIECE] for _ in range(count)] for _ in range(count)
    ]
    return np.vstack([np.hstack(row) for row in rows])


def subject():
    if len(sys.argv) > 1:
        image = np.asarray(Image.open(sys.argv[1]).convert("RGB"))
        return sys.argv[1], image, crackrestore.detect(image).mask
    if FOLDER.is_dir():
        return "mosaic of the cracked cases", mosaic("damaged.png"), mosaic("damage.png") > 0
    sample = simulation.sample("scene", size=SIDE)
    return "synthetic scene (../shared is absent)", sample.damaged, sample.mask


def nearly_uncracked(image):
    """The same paint without its cracks, but for the top eighth."""
    clean = mosaic("clean.png") if FOLDER.is_dir() else simulation.sample("scene", size=SIDE).clean
    return np.vstack([image[: SIDE // 8], clean[SIDE // 8 :]])


def restoring(**settings):
    return lambda image: crackrestore.restore(image, workers=1, **settings)


def compare(name, image, jobs):
    """`jobs` gives each label its function and the label of its peer. The first round warms them up."""
    best, pixels = dict.fromkeys(jobs, np.inf), image.shape[0] * image.shape[1]
    for _, (label, (job, _)) in itertools.product(range(REPEATS), jobs.items()):
        start = time.process_time()
        job(image)
        best[label] = min(best[label], (time.process_time() - start) / pixels * 1e6)
    print(f"{name}: {pixels / 1e6:.1f} MP; best of {REPEATS}")
    for label, (_, peer) in jobs.items():
        share = f"  {best[label] / best[peer]:.2f} of the {peer}" if peer else ""
        print(f"  {label:20} {best[label]:5.2f} s/MP{share}", flush=True)


def main():
    name, image, mask = subject()
    common = {
        "OpenCV recipe": (peers.opencv_recipe, None),
        "default": (restoring(), "OpenCV recipe"),
        "learned": (restoring(detector="learned"), "OpenCV recipe"),
    }
    others = {
        "scikit-image recipe": (peers.skimage_recipe, None),
        "hybrid": (restoring(detector="hybrid"), "scikit-image recipe"),
        "biharmonic fill": (lambda image: peers.biharmonic(image, mask), None),
        "crack fill": (lambda image: crackrestore.inpaint(image, mask, workers=1), "biharmonic fill"),
    }
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        compare(f"{name}, {mask.mean():.0%} masked", image, common | others)
        if len(sys.argv) == 1:
            compare("nearly uncracked", nearly_uncracked(image), common)
        text = {"default": (restoring(), None), "text": (restoring(preset="text"), "default")}
        compare("synthetic inscription", crackrestore.sample_panel("inscription"), text)


if __name__ == "__main__":
    main()
