"""The network, its loss, and its export to ONNX."""

import io
import math
import warnings
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from crackrestore.detection.network.weights import MODEL_FORMAT
from training.examples import MAPS, SIGNAL, SIGNAL_WEIGHT, WEIGHT

FINE, MIDDLE, COARSE, FAR = 32, 48, 80, 112  # channels at 1/2, 1/4, 1/8 and 1/16 size
# An offset in three colours; logits of damage, core and opacity; a gate. Signal = gate * detail + offset.
OUTPUTS = 7
COLOUR_WEIGHTS = torch.tensor([1.0, 0.5, 0.5])  # of lightness and the opponent colours in the loss
# The panel is described by this many groups of cracks, such as dark and light ones, with some traits each.
GROUPS, TRAITS = 2, 23
SUMS = GROUPS * (TRAITS + 1)
DESCRIPTION = 64
FAINTEST = 0.15  # in units of the plane of plain lightness: the strength taken for a panel without cracks
FEW_CRACKS = 0.002  # a share of the panel. The traits of fewer cracks than this fade towards zero


class Residual(nn.Conv2d):
    def __init__(self, channels: int) -> None:
        super().__init__(channels, channels, 3, padding=1)

    def forward(self, input: Tensor) -> Tensor:
        return functional.relu(input + super().forward(input))


class Modulation(nn.Linear):
    """Scales and shifts each channel by the panel's description (FiLM; Perez et al. 2018)."""

    def __init__(self, channels: int) -> None:
        super().__init__(DESCRIPTION, 2 * channels)

    def modulate(self, features: Tensor, description: Tensor) -> Tensor:
        scale, shift = self(description)[..., None, None].chunk(2, 1)
        return features * (1 + scale) + shift


class LiftNet(nn.Module):
    """A U-Net from 1/2 to 1/16 size, whose second half is told what this panel's cracks are like.

    The first half gives each cell of 8 pixels its `traits`, weighted by how surely it holds a crack. Their
    mean over the panel is the `craquelure` that the second half is given. The last two traits give the
    cracks' usual strength, and the second half sees by how much each line exceeds it. In training, each
    example takes the craquelure of the one that `panels` names, which is most often itself.
    """

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(nn.Conv2d(4, FINE, 4, 2, 1), nn.ReLU(), Residual(FINE))
        self.to_middle = nn.Conv2d(FINE, MIDDLE, 2, 2)
        self.context = nn.Conv2d(7, MIDDLE, 1)
        self.middle = Residual(MIDDLE)
        self.coarse = nn.Sequential(
            nn.Conv2d(MIDDLE, COARSE, 2, 2), nn.ReLU(), *(Residual(COARSE) for _ in range(3))
        )
        self.far = nn.Sequential(nn.Conv2d(COARSE, FAR, 2, 2), nn.ReLU(), Residual(FAR), Residual(FAR))
        self.far_to_survey = nn.Conv2d(FAR, COARSE, 1)
        self.head_survey = nn.Conv2d(COARSE, 1 + SUMS, 1)
        self.describe = nn.Sequential(
            nn.Linear(SUMS, DESCRIPTION), nn.ReLU(), nn.Linear(DESCRIPTION, DESCRIPTION), nn.Tanh()
        )
        self.head_presence = nn.Linear(DESCRIPTION, 1)
        self.modulations = nn.ModuleList(Modulation(channels) for channels in (FAR, COARSE, MIDDLE))
        self.far_up = nn.Sequential(Residual(FAR), Residual(FAR), nn.Conv2d(FAR, COARSE, 1))
        self.coarse_up = nn.Sequential(Residual(COARSE), Residual(COARSE), nn.Conv2d(COARSE, MIDDLE, 1))
        self.middle_up = nn.Sequential(Residual(MIDDLE), nn.Conv2d(MIDDLE, FINE, 1))
        self.fine_up = nn.Sequential(Residual(FINE), Residual(FINE))
        self.head = nn.Conv2d(FINE, 4 * OUTPUTS, 1)
        self.context_excess = nn.ModuleList(nn.Conv2d(2, channels, 1) for channels in (COARSE, MIDDLE))
        # With these at zero the layers that model format 1 lacks do nothing, so its weights are a good start.
        for layer in (*self.modulations, *self.context_excess, self.far_up[2], *self.coarse_up[:2]):
            nn.init.zeros_(layer.weight)
            nn.init.zeros_(layer.bias)

    def forward(
        self, detail: Tensor, context: Tensor, craquelure: Tensor | None = None, panels: Tensor | None = None
    ) -> tuple[Tensor, ...]:
        """Half-size cells, the traits, the log-odds that the panel is cracked, and those of each cell."""
        fine = self.fine(detail)
        middle = self.middle(functional.relu(self.to_middle(fine) + self.context(context)))
        coarse = self.coarse(middle)
        far = self.far(coarse)
        survey = self.head_survey(functional.relu(coarse + _double(self.far_to_survey(far)))).float()
        cracked, gates, values = survey.split([1, GROUPS, GROUPS * TRAITS], 1)
        weights = cracked.sigmoid() ** 2 * gates.sigmoid()
        groups = values.tanh().split(TRAITS, 1)
        strength = (functional.max_pool2d(detail[:, 3:].abs(), 4) + FAINTEST).log()
        sure, in_cells = cracked.detach().sigmoid() ** 4, functional.avg_pool2d(strength, 2)
        learned = [weights[:, [index]] * group for index, group in enumerate(groups)]
        traits = torch.cat([weights, *learned, sure, sure * in_cells], 1)
        craquelure = traits.mean((2, 3)) if craquelure is None else craquelure
        craquelure = craquelure if panels is None else craquelure[panels]
        description = self._describe(craquelure[:, :SUMS])
        usual = (craquelure[:, -1] + FEW_CRACKS * math.log(FAINTEST)) / (craquelure[:, -2] + FEW_CRACKS)
        excess = strength - usual[:, None, None, None]
        excess = torch.cat([excess, functional.relu(excess - 0.5)], 1)
        far = self.far_up(self.modulations[0].modulate(far, description))
        coarse = coarse + _double(far) + self.context_excess[0](functional.max_pool2d(excess, 2))
        coarse = self.coarse_up(self.modulations[1].modulate(coarse, description))
        middle = middle + _double(coarse) + self.context_excess[1](excess)
        middle = self.middle_up(self.modulations[2].modulate(middle, description))
        cells = self.head(self.fine_up(fine + _double(middle)))
        return cells, traits, self.head_presence(description), cracked

    def _describe(self, craquelure: Tensor) -> Tensor:
        shares = craquelure[:, :GROUPS] + FEW_CRACKS
        sums = craquelure[:, GROUPS:].split(TRAITS, 1)
        means = [2 * group / shares[:, [i]] for i, group in enumerate(sums)]
        return self.describe(torch.cat([(shares / 0.02).log() / 2, *means], 1))


def _double(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)


def choose_panels(answers: Tensor) -> Tensor:
    """For each example, the one whose craquelure it is told of.

    A cracked panel has sound passages too, so every other sound example counts as a passage of the example
    before it. Otherwise a lone painted line would be safe only on a panel without any cracks.
    """
    own = torch.arange(len(answers))
    is_sound = answers[:, MAPS.start].sum((1, 2)) == 0
    return torch.where(is_sound & (own % 2 == 1), own - 1, own)


def loss_terms(outputs: tuple[Tensor, ...], answers: Tensor, panels: Tensor) -> Tensor:
    """Smooth L1 on the signal; cross-entropy on damage, core, opacity, cracked cells and cracked panels.

    `answers` is the examples' full-size array after `pixel_unshuffle`, like the first output.
    """
    cells, _, presence, cracked = outputs
    cells, answers = (tensor.unflatten(1, (-1, 4)) for tensor in (cells.float(), answers))
    offset, logits, gate = cells.split([3, 3, 1], dim=1)
    weight = answers[:, WEIGHT, None]
    signal = torch.addcmul(offset, gate, answers[:, :3])
    error = functional.smooth_l1_loss(signal, answers[:, SIGNAL], reduction="none", beta=0.6)
    entropy = functional.binary_cross_entropy_with_logits
    maps = entropy(logits, answers[:, MAPS], weight, reduction="none").mean((0, 2, 3, 4))
    colours = (error * answers[:, SIGNAL_WEIGHT, None]).mean((0, 2, 3, 4)) @ COLOUR_WEIGHTS
    core = functional.avg_pool2d(answers[:, MAPS.start + 1].mean(1, keepdim=True), 4)
    in_cells = entropy(cracked, (12 * core).clamp(max=1), functional.avg_pool2d(weight.mean(2), 4))
    in_panels = entropy(presence.float()[:, 0], (500 * core.mean((1, 2, 3)))[panels].clamp(max=1))
    return torch.stack([colours, *maps, in_cells, in_panels])


class _Exported(nn.Module):
    def __init__(self, network: LiftNet) -> None:
        super().__init__()
        self.network = network

    def forward(self, detail: Tensor, context: Tensor, craquelure: Tensor) -> tuple[Tensor, ...]:
        return self.network(detail, context, craquelure)[:3]


def export(network: LiftNet, path: Path) -> None:
    inputs = torch.zeros(1, 4, 64, 64), torch.zeros(1, 7, 16, 16), torch.zeros(1, SUMS + 2)
    axes = {
        name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in ("detail", "context", "cells", "traits")
    }
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            _Exported(network), inputs, buffer, input_names=["detail", "context", "craquelure"],
            output_names=["cells", "traits", "presence"], dynamic_axes=axes, opset_version=17, dynamo=False,
        )  # fmt: skip
    model = onnx.load_from_string(buffer.getvalue())
    onnx.helper.set_model_props(model, {"crackrestore_format": str(MODEL_FORMAT)})
    onnx.save(model, path)


def load_weights(network: LiftNet, weights: dict[str, Tensor]) -> None:
    """Take the weights of this network, or of one in model format 1, which has fewer inputs and layers."""
    if "far.0.weight" not in weights:
        weights = network.state_dict() | dict(from_format_1(*pair) for pair in weights.items())
    network.load_state_dict(weights)


def from_format_1(name: str, value: Tensor) -> tuple[str, Tensor]:
    """The name and shape today of a parameter of model format 1, or of its momentum."""
    if name == "fine.0.weight" and value.ndim:
        value = functional.pad(value, (0, 0, 0, 0, 0, 1))  # the plane of plain lightness is new
    if name == "context.weight" and value.ndim:
        value = value[:, :7]  # the two planes of crack width are gone
    return name.replace("coarse.5.", "coarse_up.2."), value


def read_onnx(path: Path) -> dict[str, Tensor]:
    return {
        tensor.name.removeprefix("network."): torch.tensor(onnx.numpy_helper.to_array(tensor))
        for tensor in onnx.load(path).graph.initializer
    }
