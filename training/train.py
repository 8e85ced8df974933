"""Train the network: python -m training.train PICTURES... --fonts FONTS... -o runs/lift

Run the same command again to resume. The weights appear as lift.onnx in the output folder.
"""

import argparse
import time
from pathlib import Path

import cv2
import torch

from training.batches import POOL, Batches
from training.material import add_arguments, load_material
from training.run import LOSSES, Run

WARM_UP, SAVE_EVERY, EXPORT_EVERY = 200, 500, 2000  # steps
DECAY = 0.7  # the learning rate falls to zero over this last share of the run


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=50_000)
    parser.add_argument("--rate", type=float, default=0.004, help="highest learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="a lift.onnx, or a checkpoint.pt, to go on from")
    parser.add_argument("--pool", type=int, default=POOL, help="examples kept in memory, at 1.6 MB each")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--float32", action="store_true", help="faster on processors without bfloat16")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    torch.manual_seed(options.seed)
    torch.set_num_threads(options.threads)
    cv2.setNumThreads(1)
    options.output.mkdir(parents=True, exist_ok=True)
    run = Run(options.output)
    if (options.output / "checkpoint.pt").exists():
        run.step = run.load(options.output / "checkpoint.pt")
    elif options.start:
        run.load(options.start)
    batches = Batches(load_material(options, options.output / "mined"), options.seed, run.step, options.pool)
    losses, began = [], time.monotonic()
    while run.step < options.steps:
        share = min((run.step + 1) / WARM_UP, 1.0, (1 - run.step / options.steps) / DECAY)
        losses.append(run.learn(*batches.draw(run.step), options.rate * share, not options.float32))
        if run.step % SAVE_EVERY == 0 or run.step == options.steps:
            run.save()
            means = (
                f"{name} {term:.4f}" for name, term in zip(LOSSES, torch.stack(losses).mean(0), strict=True)
            )
            print(f"step {run.step}", f"{time.monotonic() - began:.0f} s", *means, sep="  ", flush=True)
            losses.clear()
        if run.step % EXPORT_EVERY == 0 or run.step == options.steps:
            run.export(*batches.sample())


if __name__ == "__main__":
    main()
