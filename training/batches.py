"""Batches of examples. That of a step follows from the seed and the step alone, so a run resumes exactly."""

from collections import deque

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d

from crackrestore.detection.network.features import CONTEXT_STEP
from training.examples import SIDE, SIGNAL, Material, example

# Examples in a batch, and their side. Many small crops teach more in the same time; a few large ones teach
# the network to use its whole field of view, and a description taken from a larger sample.
SMALL_BATCH, LARGE_BATCH, LARGE_SHARE = (9, 144), (3, SIDE), 0.25
SAMPLE = 64, 128
POOL = 800  # each step simulates one new example, and draws its batch from this many recent ones


class Batches:
    def __init__(self, material: Material, seed: int, step: int, pool: int = POOL) -> None:
        self.material, self.seed = material, seed
        self.pool = deque((self._example(index) for index in range(step, step + pool)), pool)

    def _example(self, index: int) -> tuple[Tensor, ...]:
        arrays = example(np.random.default_rng([self.seed, 0, index]), self.material)
        return tuple(torch.from_numpy(array).half() for array in arrays)

    def draw(self, step: int) -> list[Tensor]:
        """The full-size arrays and the contexts."""
        self.pool.append(self._example(step + len(self.pool)))
        rng = np.random.default_rng([self.seed, 1, step])
        count, side = LARGE_BATCH if rng.random() < LARGE_SHARE else SMALL_BATCH
        chosen = [_crop(rng, *self.pool[index], side) for index in rng.integers(len(self.pool), size=count)]
        flips, turned = [axis for axis in (2, 3) if rng.random() < 0.5], rng.random() < 0.5
        stacks = [torch.stack(part).flip(flips) for part in zip(*chosen, strict=True)]
        return [(stack.transpose(2, 3) if turned else stack).contiguous() for stack in stacks]

    def sample(self) -> list[Tensor]:
        """Crops to quantise the network by. A quarter hold the widest cracks, which need most range."""
        rng, (count, side) = np.random.default_rng(self.seed), SAMPLE
        crops = [_crop(rng, *each, side) for each in self.pool]
        widest = sorted(crops, key=lambda crop: -float(avg_pool2d(crop[0][SIGNAL].float(), 8).abs().max()))
        chosen = widest[: count // 4] + crops[: count - count // 4]
        return [torch.stack(part) for part in zip(*chosen, strict=True)]


def _crop(rng: np.random.Generator, full: Tensor, context: Tensor, side: int) -> tuple[Tensor, Tensor]:
    step = CONTEXT_STEP
    top, left = rng.integers((SIDE - side) // step + 1, size=2).tolist()
    return (
        full[:, step * top : step * top + side, step * left : step * left + side],
        context[:, top : top + side // step, left : left + side // step],
    )
