"""The network and its loss."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from crackrestore.detection.network.features import FAINTEST
from training.examples import MAPS, SIGNAL, SIGNAL_WEIGHT, WEIGHT

FINE, MIDDLE, COARSE, FAR = 32, 48, 80, 112  # channels at 1/2, 1/4, 1/8 and 1/16 size
# An offset in three colours; logits of damage, core and opacity; a gate. Signal = gate * detail + offset.
OUTPUTS = 7
COLOUR_WEIGHTS = torch.tensor([1.0, 0.5, 0.5])  # of lightness and the opponent colours in the loss
# The panel is described by this many groups of cracks, such as dark and light ones, with some traits each.
GROUPS, TRAITS = 2, 23
SUMS = GROUPS * (TRAITS + 1)
DESCRIPTION = 64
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

    def factors(self, description: Tensor) -> tuple[Tensor, Tensor]:
        scale, shift = self(description).chunk(2, 1)
        return 1 + scale, shift

    def modulate(self, features: Tensor, description: Tensor) -> Tensor:
        gain, shift = self.factors(description)
        return features * gain[..., None, None] + shift[..., None, None]


class LiftNet(nn.Module):
    """A U-Net from 1/2 to 1/16 size, whose second half is told what this panel's cracks are like.

    The first half gives each cell of 8 pixels its `traits`, weighted by how surely it holds a crack. Their
    mean over the panel is the `craquelure` that the second half is given. The last two traits give the
    cracks' usual strength, and the second half sees by how much each line exceeds it. In training, each
    example is a panel of its own.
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
        self, detail: Tensor, context: Tensor, craquelure: Tensor | None = None
    ) -> tuple[Tensor, ...]:
        """Half-size cells, the traits, the log-odds that the panel is cracked, and those of each cell."""
        fine = self.fine(detail)
        middle = self.middle(functional.relu(self.to_middle(fine) + self.context(context)))
        coarse = self.coarse(middle)
        far = self.far(coarse)
        strength = strength_of(detail)
        traits, cracked = self.survey(functional.relu(coarse + _double(self.far_to_survey(far))), strength)
        craquelure = traits.mean((2, 3)) if craquelure is None else craquelure
        description, usual = self.describe_panel(craquelure)
        excess = excess_of(strength, usual)
        far = self.far_up(self.modulations[0].modulate(far, description))
        coarse = coarse + _double(far) + self.context_excess[0](functional.max_pool2d(excess, 2))
        coarse = self.coarse_up(self.modulations[1].modulate(coarse, description))
        middle = middle + _double(coarse) + self.context_excess[1](excess)
        middle = self.middle_up(self.modulations[2].modulate(middle, description))
        cells = self.head(self.fine_up(fine + _double(middle)))
        return cells, traits, self.head_presence(description), cracked

    def survey(self, features: Tensor, strength: Tensor) -> tuple[Tensor, Tensor]:
        """The traits of each cell, and the log-odds that it is cracked."""
        cracked, gates, values = self.head_survey(features).float().split([1, GROUPS, GROUPS * TRAITS], 1)
        weights = cracked.sigmoid() ** 2 * gates.sigmoid()
        groups = values.tanh().split(TRAITS, 1)
        sure, in_cells = cracked.detach().sigmoid() ** 4, functional.avg_pool2d(strength, 2)
        learned = [weights[:, [index]] * group for index, group in enumerate(groups)]
        return torch.cat([weights, *learned, sure, sure * in_cells], 1), cracked

    def describe_panel(self, craquelure: Tensor) -> tuple[Tensor, Tensor]:
        """The description that modulates the second half, and the usual strength of the cracks."""
        shares = craquelure[:, :GROUPS] + FEW_CRACKS
        sums = craquelure[:, GROUPS:SUMS].split(TRAITS, 1)
        means = [2 * group / shares[:, [i]] for i, group in enumerate(sums)]
        usual = (craquelure[:, -1] + FEW_CRACKS * math.log(FAINTEST)) / (craquelure[:, -2] + FEW_CRACKS)
        return self.describe(torch.cat([(shares / 0.02).log() / 2, *means], 1)), usual


def strength_of(detail: Tensor) -> Tensor:
    """`features.line_strength` for a batch."""
    return (functional.max_pool2d(detail[:, 3:].abs(), 4) + FAINTEST).log()


def excess_of(strength: Tensor, usual: Tensor) -> Tensor:
    excess = strength - usual[:, None, None, None]
    return torch.cat([excess, functional.relu(excess - 0.5)], 1)


def _double(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)


def loss_terms(outputs: tuple[Tensor, ...], answers: Tensor) -> Tensor:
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
    in_panels = entropy(presence.float()[:, 0], (500 * core.mean((1, 2, 3))).clamp(max=1))
    return torch.stack([colours, *maps, in_cells, in_panels])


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
