"""The network and its optimisers: one step of learning, and the checkpoint."""

import copy
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pixel_unshuffle

from training.examples import DETAIL
from training.export import export, read_onnx
from training.network import LiftNet, from_format_1, load_weights, loss_terms
from training.optimiser import Muon

CHECKPOINT_FORMAT = 2
AVERAGED = 1000  # steps that the exported weights are a running mean of
LOSSES = {"signal": 5.0, "damage": 1.0, "core": 0.4, "opacity": 0.6, "cells": 0.15, "panels": 0.02}


class Run:
    def __init__(self, folder: Path) -> None:
        self.folder, self.step = folder, 0
        self.network = LiftNet().to(memory_format=torch.channels_last)
        named = dict(self.network.named_parameters())
        groups = _optimiser_groups(named)
        self.muon = Muon([named[name] for name in groups["muon"]])
        self.adam = torch.optim.AdamW(
            [named[name] for name in groups["adam"]], betas=(0.9, 0.99), weight_decay=0.0, fused=True
        )
        self.average = copy.deepcopy(self.network).requires_grad_(False)  # steadier, and what is exported
        self.parts = {"network": self.network, "average": self.average, "muon": self.muon, "adam": self.adam}

    def load(self, path: Path) -> int:
        """Take up a checkpoint, or the weights of a lift.onnx, and give the step at which it was saved."""
        if path.suffix == ".onnx":
            for network in (self.network, self.average):
                load_weights(network, read_onnx(path))
            return 0
        state = torch.load(path, weights_only=True)
        if state["format"] > CHECKPOINT_FORMAT:
            raise SystemExit(f"{path} has format {state['format']}: upgrade crackrestore to resume it.")
        if state["format"] == 1:
            self._load_format_1(state)
        else:
            for name, part in self.parts.items():
                part.load_state_dict(state[name])
        return state["step"]

    def _load_format_1(self, state: dict[str, Any]) -> None:
        """The weights and momenta go to the layers that format 1 has. The other layers start afresh."""
        for name in ("network", "average"):
            load_weights(self.parts[name], state[name])
        named = dict(self.network.named_parameters())
        for optimiser, names in _optimiser_groups(state["network"]).items():
            for index, moments in state[optimiser]["state"].items():
                for kind, value in moments.items():
                    name, moment = from_format_1(names[index], value)
                    if moment.ndim:  # the fused optimiser needs the parameter's own layout in memory
                        moment = torch.empty_like(named[name]).copy_(moment)
                    self.parts[optimiser].state[named[name]][kind] = moment

    def save(self) -> None:
        state = {name: part.state_dict() for name, part in self.parts.items()}
        torch.save({**state, "step": self.step, "format": CHECKPOINT_FORMAT}, self.folder / "checkpoint.part")
        (self.folder / "checkpoint.part").replace(self.folder / "checkpoint.pt")

    def export(self, full: Tensor, context: Tensor) -> None:
        """Write lift.onnx. Its layers are quantised by these examples."""
        export(self.average, full[:, DETAIL].float(), context.float(), self.folder / "lift.onnx")

    def learn(self, full: Tensor, context: Tensor, rate: float, bfloat16: bool) -> Tensor:
        """One step. Gives the terms of the loss."""
        self.muon.param_groups[0]["lr"], self.adam.param_groups[0]["lr"] = rate, rate / 4
        inputs = [
            part.float().contiguous(memory_format=torch.channels_last) for part in (full[:, DETAIL], context)
        ]
        with torch.autocast("cpu", enabled=bfloat16):
            cells, *others = self.network(*inputs)
        terms = loss_terms((cells.contiguous(), *others), pixel_unshuffle(full, 2).float())
        self.network.zero_grad()
        (terms @ torch.tensor([*LOSSES.values()])).backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self.muon.step()
        self.adam.step()
        self.step += 1
        for mean, value in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(value.detach(), min(1.0, max(1 / AVERAGED, 10 / self.step)))
        return terms.detach()


def _optimiser_groups(weights: dict[str, Any]) -> dict[str, list[str]]:
    """Muon takes the inner convolution kernels, and Adam all the rest."""
    inner = [
        name
        for name, value in weights.items()
        if value.ndim == 4 and not name.startswith(("head", "context"))
    ]
    return {"muon": inner, "adam": [name for name in weights if name not in inner]}
