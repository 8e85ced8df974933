"""Writes layers as 8-bit ONNX operators, and runs each on a sample to choose its scale and its rounding.

Activations are unsigned, with one step for each tensor, and weights are signed, with one for each output
channel. Arrays in the graph have their channels last, which is how onnxruntime's integer kernels work.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from onnx import helper, numpy_helper
from torch import Tensor
from torch.nn import functional

LEVELS = 255
HEADROOM = 1.1  # over the range in the sample. To clip the range instead leaves ghosts of wide cracks
# Without VNNI, a processor adds pairs of products in 16 bits, which overflow unless two weights of one sign
# come to no more than this. Within it, processors with and without VNNI give the same integers.
MAX_PAIR = 128
MAX_PATCHES, DAMPING = 24_000, 0.01  # of the sample that guides the rounding of weights
CONTRIB = "com.microsoft"


class Bytes(NamedTuple):
    """A tensor in the graph. A byte stands for `step * (byte - zero)`."""

    name: str
    sample: Tensor  # what it holds for the sample, as (examples, channels, rows, columns)
    step: float
    zero: int


def to_bytes(name: str, values: Tensor, step: float, zero: int) -> Bytes:
    return Bytes(name, ((values / step).round() + zero).clamp(0, LEVELS).sub(zero) * step, step, zero)


def choose_scale(values: Tensor) -> tuple[float, int]:
    """The step and the zero."""
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 1e-6)
    return HEADROOM * (high - low) / LEVELS, round(-low / (high - low) * LEVELS)


def round_weights(weights: Tensor, patches: Tensor) -> tuple[Tensor, Tensor]:
    """Integers and steps for weights (outputs, inputs), given a sample of inputs (count, inputs).

    Each rounding error is made up for by the weights not yet rounded (GPTQ; Frantar et al. 2023).
    """
    pairs = [(sign * weights).clamp(min=0).topk(2).values.sum(1) for sign in (1, -1)]
    steps = torch.maximum(*pairs).clamp(min=1e-4) / (MAX_PAIR - 2)
    rest = (weights / steps[:, None]).double()
    lowest, highest = -_bounds(-rest), _bounds(rest)
    centred = patches - patches.mean(0)
    products = (centred.T @ centred).double()
    products += (DAMPING * products.diagonal().mean() + 1e-9) * torch.eye(len(products))
    spread = torch.linalg.cholesky(torch.linalg.inv(products), upper=True)
    for index in range(rest.shape[1]):
        whole = rest[:, index].round().clamp(lowest[:, index], highest[:, index])
        rest[:, index:] -= torch.outer((rest[:, index] - whole) / spread[index, index], spread[index, index:])
    return rest.round().float(), steps


def _bounds(weights: Tensor) -> Tensor:
    """The most that each weight may become, so that no two of an output pass `MAX_PAIR`."""
    largest, place = weights.max(1, keepdim=True)
    largest = largest.ceil().clamp(MAX_PAIR // 2, MAX_PAIR - 1)
    return (MAX_PAIR - largest).expand_as(weights).scatter(1, place, largest)


class Graph:
    """The operators and constants so far."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def node(self, kind: str, *inputs: Any, name: str | None = None, **attributes: Any) -> str:
        """Add an operator, and give the name of its output. Inputs that are not names become constants."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        name = name or f"{kind}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, names, [name], **attributes))
        return name

    def _constant(self, value: Any) -> str:
        self.constants.append(numpy_helper.from_array(np.asarray(value), f"constant_{len(self.constants)}"))
        return self.constants[-1].name

    def reshape(self, name: str, shape: Sequence[int]) -> str:
        return self.node("Reshape", name, np.array(shape, np.int64))

    def to_floats(self, given: Bytes) -> str:
        return self.node("DequantizeLinear", *_operand(given))

    def from_floats(self, name: str, sample: Tensor) -> Bytes:
        result = to_bytes(name, sample, *choose_scale(sample))
        return result._replace(name=self.node("QuantizeLinear", *_operand(result)))

    def convolve(
        self,
        given: Bytes,
        weight: Tensor,
        bias: Tensor,
        stride: int = 1,
        *,
        relu: bool = False,
        scale: tuple[float, int] | None = None,
    ) -> Bytes:
        """A kernel of odd size keeps the size of the picture. Clipping at zero stands for a ReLU."""
        side = weight.shape[-1]
        padding = (side - 1) // 2
        patches = functional.unfold(given.sample, side, 1, padding, stride).transpose(1, 2).flatten(0, 1)
        patches = patches[:: len(patches) // MAX_PATCHES | 1]
        whole, steps = round_weights(weight.flatten(1), patches)
        rounded, unit = whole * steps[:, None], steps * given.step
        whole_bias = ((bias + (weight.flatten(1) - rounded) @ patches.mean(0)) / unit).round()
        values = functional.conv2d(
            given.sample, rounded.reshape(weight.shape), whole_bias * unit, stride, padding
        )
        result = to_bytes("", values, *(scale or choose_scale(values.relu() if relu else values)))
        name = self.node(
            "QLinearConv",
            *_operand(given),
            whole.reshape(weight.shape).numpy().astype(np.int8),
            steps.numpy(),
            np.zeros(len(steps), np.int8),
            *_operand(result)[1:],
            whole_bias.numpy().astype(np.int32),
            domain=CONTRIB,
            channels_last=1,
            strides=[stride] * 2,
            pads=[padding] * 4,
        )
        return result._replace(name=name)

    def add(self, one: Bytes, other: Bytes, *, relu: bool = False) -> Bytes:
        values = one.sample + other.sample
        result = to_bytes("", values, *choose_scale(values.relu() if relu else values))
        operands = (*_operand(one), *_operand(other), *_operand(result)[1:])
        return result._replace(name=self.node("QLinearAdd", *operands, domain=CONTRIB))

    def add_doubled(self, large: Bytes, small: Bytes, *, relu: bool = False) -> Bytes:
        """Add `small`, enlarged twice. Its rows are repeated by broadcasting, since Resize is slow."""
        twice = self.reshape(self.node("Concat", small.name, small.name, axis=3), (1, 0, 1, -1))
        shape = self.node("Shape", large.name)
        rows = self.node("Div", self.node("Shape", large.name, end=2), np.array([1, 2], np.int64))
        pairs = self.node(
            "Reshape", large.name, self.node("Concat", rows, np.array([2, -1], np.int64), axis=0)
        )
        doubled = functional.interpolate(small.sample, scale_factor=2.0)
        total = self.add(large._replace(name=pairs), small._replace(name=twice, sample=doubled), relu=relu)
        return total._replace(name=self.node("Reshape", total.name, shape))


def _operand(given: Bytes) -> tuple[str, np.float32, np.uint8]:
    return given.name, np.float32(given.step), np.uint8(given.zero)
