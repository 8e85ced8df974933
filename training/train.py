"""Train the network: python -m training.train PICTURES --fonts FONTS... -o runs/lift

Run the same command again to resume. The weights appear as lift.onnx in the output folder.
"""

import argparse
import copy
import time
from collections import deque
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn.functional import pixel_unshuffle

from training.backgrounds import Backgrounds
from training.examples import DETAIL, example
from training.network import LiftNet, export, loss_terms
from training.optimiser import Muon

CHECKPOINT_FORMAT = 1
BATCH = 8
POOL = 600  # each step simulates one new example, and draws its batch from this many recent ones
AVERAGED = 2000  # steps
LOSS_WEIGHTS = torch.tensor([3.0, 1.0, 0.4, 0.6])


class Batches:
    """The batch of a step follows from the seed and the step alone, so a resumed run continues exactly."""

    def __init__(self, backgrounds: Backgrounds, seed: int, step: int) -> None:
        self.backgrounds, self.seed = backgrounds, seed
        self.pool = deque((self._example(index) for index in range(step, step + POOL)), POOL)

    def _example(self, index: int) -> tuple[torch.Tensor, ...]:
        arrays = example(np.random.default_rng([self.seed, 0, index]), self.backgrounds)
        return tuple(torch.from_numpy(array) for array in arrays)

    def draw(self, step: int) -> list[torch.Tensor]:
        self.pool.append(self._example(step + POOL))
        rng = np.random.default_rng([self.seed, 1, step])
        chosen = [self.pool[index] for index in rng.integers(POOL, size=BATCH)]
        flips, turned = [axis for axis in (2, 3) if rng.random() < 0.5], rng.random() < 0.5
        stacks = [torch.stack(part).flip(flips) for part in zip(*chosen, strict=True)]
        return [stack.transpose(2, 3) if turned else stack for stack in stacks]


class Run:
    """The network and its optimisers, with their checkpoint in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.step = folder, 0
        self.network = LiftNet().to(memory_format=torch.channels_last)
        named = dict(self.network.named_parameters())
        inner = [
            name
            for name, value in named.items()
            if value.ndim == 4 and not name.startswith(("head", "context"))
        ]
        self.muon = Muon([named.pop(name) for name in inner])
        self.adam = torch.optim.AdamW(named.values(), betas=(0.9, 0.99), weight_decay=0.0, fused=True)
        self.average = copy.deepcopy(self.network).requires_grad_(False)  # steadier, and what is exported
        self.parts = {"network": self.network, "average": self.average, "muon": self.muon, "adam": self.adam}

    def load(self, path: Path) -> int:
        state = torch.load(path, weights_only=True)
        if state["format"] > CHECKPOINT_FORMAT:
            raise SystemExit(f"{path} has format {state['format']}: upgrade crackrestore to resume it.")
        for name, part in self.parts.items():
            part.load_state_dict(state[name])
        return state["step"]

    def save(self) -> None:
        state = {name: part.state_dict() for name, part in self.parts.items()}
        torch.save({**state, "step": self.step, "format": CHECKPOINT_FORMAT}, self.folder / "checkpoint.part")
        (self.folder / "checkpoint.part").replace(self.folder / "checkpoint.pt")
        export(self.average, self.folder / "lift.onnx")

    def learn(self, full: torch.Tensor, context: torch.Tensor, rate: float, bfloat16: bool) -> torch.Tensor:
        self.muon.param_groups[0]["lr"], self.adam.param_groups[0]["lr"] = rate, rate / 4
        detail = full[:, DETAIL].float().contiguous(memory_format=torch.channels_last)
        with torch.autocast("cpu", enabled=bfloat16):
            output = self.network(detail, context.float())
        terms = loss_terms(output.contiguous(), pixel_unshuffle(full, 2).float())
        self.network.zero_grad()
        (terms @ LOSS_WEIGHTS).backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self.muon.step()
        self.adam.step()
        self.step += 1
        for mean, value in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(value.detach(), min(1.0, max(1 / AVERAGED, 10 / self.step)))
        return terms.detach()


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="folder of paintings with few or no cracks")
    parser.add_argument(
        "--fonts", type=Path, nargs="+", required=True, help="font files, or a folder a family"
    )
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=50_000)
    parser.add_argument("--rate", type=float, default=0.006, help="highest learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="checkpoint.pt of an earlier run to go on from")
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
    batches = Batches(Backgrounds(options.pictures, options.fonts), options.seed, run.step)
    losses, began = [], time.monotonic()
    while run.step < options.steps:
        share = min((run.step + 1) / 200, 1.0, (1 - run.step / options.steps) / 0.7)
        losses.append(run.learn(*batches.draw(run.step), options.rate * share, not options.float32))
        if run.step % 1000 == 0 or run.step == options.steps:
            run.save()
            means = " ".join(f"{term:.4f}" for term in torch.stack(losses).mean(0))
            print(
                f"step {run.step}  {time.monotonic() - began:.0f} s  signal, damage, core, opacity: {means}",
                flush=True,
            )
            losses.clear()


if __name__ == "__main__":
    main()
