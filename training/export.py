"""Writes the network as a lift.onnx: in 8 bits to run, and beside that its own weights, to train on from."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn
from torch.nn import functional

from crackrestore.detection.network import parts
from crackrestore.detection.network.parts import MIDDLE_BYTE, Scale
from crackrestore.detection.network.weights import MODEL_FORMAT
from training.network import OUTPUTS, SUMS, LiftNet, Residual, excess_of, strength_of
from training.quantisation import CONTRIB, Bytes, Graph, to_bytes

OPSET, IR_VERSION = 17, 8
KEPT = "network."  # the prefix of the weights that no operator reads
SIGNAL_OUTPUTS, LOGIT_OUTPUTS = (0, 1, 2, 6), (3, 4, 5, 5)  # of the network's seven


@torch.no_grad()
def export(network: LiftNet, detail: Tensor, context: Tensor, path: Path) -> None:
    """`detail` and `context` are a sample of examples, by which the layers are quantised."""
    writer = _Writer(network)
    fine, middle = writer.stem(detail, context)
    coarse, far = writer.encoder(middle)
    strength = strength_of(detail)
    craquelure = writer.survey(coarse, far, strength).mean((2, 3))
    writer.condition(craquelure)
    writer.head(fine, middle, writer.decoder(coarse, far, strength), strength)
    kept = [
        numpy_helper.from_array(value.numpy(), KEPT + name) for name, value in network.state_dict().items()
    ]
    graph = helper.make_graph(writer.nodes, "lift", writer.inputs, writer.outputs, writer.constants + kept)
    opsets = [helper.make_opsetid("", OPSET), helper.make_opsetid(CONTRIB, 1)]
    model = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)
    helper.set_model_props(model, {"crackrestore_format": str(MODEL_FORMAT)})
    onnx.save(model, path)


def read_onnx(path: Path) -> dict[str, Tensor]:
    """The weights in a lift.onnx of any format."""
    stored = {
        each.name: torch.tensor(numpy_helper.to_array(each)) for each in onnx.load(path).graph.initializer
    }
    return {
        name.removeprefix(KEPT): value for name, value in stored.items() if name.startswith(KEPT)
    } or stored


class _Function(nn.Module):
    def __init__(self, network: LiftNet, function: Callable[..., Any]) -> None:
        super().__init__()
        self.network, self.function = network, function

    def forward(self, *inputs: Tensor) -> Any:
        return self.function(*inputs)


class _Writer(Graph):
    """Each method writes one of `parts.PARTS`, and follows `LiftNet.forward`."""

    def __init__(self, network: LiftNet) -> None:
        super().__init__()
        self.network = network
        self.inputs: list[Any] = []
        self.outputs: list[Any] = []
        self.told: dict[str, Tensor] = {}  # what follows from the craquelure, by its name in the graph

    def stem(self, detail: Tensor, context: Tensor) -> tuple[Bytes, Bytes]:
        net, first, cells = (
            self.network,
            self.network.fine[0],
            _in_cells(functional.pad(detail, (1, 1, 1, 1))),
        )
        fine = self._first_layer(
            "detail", cells, _in_cells(first.weight), first.bias, 4 * parts.DETAIL_SCALES
        )
        fine = self._layer(fine, net.fine[2])
        context, weight = (functional.pad(each, (0, 0, 0, 0, 0, 1)) for each in (context, net.context.weight))
        around = self._first_layer("context", context, weight, net.context.bias, parts.CONTEXT_SCALES)
        middle = self._layer(self.add(self._layer(fine, net.to_middle), around, relu=True), net.middle)
        return self._give("fine", fine), self._give("middle", middle)

    def encoder(self, middle: Bytes) -> tuple[Bytes, Bytes]:
        coarse = self._layers(self._take("encoder", middle), self.network.coarse)
        far = self._layers(coarse, self.network.far)
        return self._give("coarse", coarse), self._give("far", far)

    def survey(self, coarse: Bytes, far: Bytes, strength: Tensor) -> Tensor:
        net = self.network
        wider = self._layer(self._take("survey", far), net.far_to_survey)
        seen = self.to_floats(joined := self.add_doubled(self._take("survey", coarse), wider, relu=True))

        def traits(seen: Tensor, strength: Tensor) -> Tensor:
            return net.survey(seen.permute(0, 3, 1, 2), strength.permute(0, 3, 1, 2))[0]

        inputs = {
            seen: _last(joined.sample),
            self._declare("survey.strength", 1, TensorProto.FLOAT): _last(strength),
        }
        self.outputs.append(helper.make_tensor_value_info("traits", TensorProto.FLOAT, None))
        return self._trace(traits, inputs, ["traits"])[0]

    def condition(self, craquelure: Tensor) -> None:
        def tell(craquelure: Tensor) -> tuple[Tensor, ...]:
            description, usual = self.network.describe_panel(craquelure)
            factors = (each for layer in self.network.modulations for each in layer.factors(description))
            return self.network.head_presence(description), usual, *(each[:, None, None] for each in factors)

        names = ["presence", "usual", *(f"{kind}{level}" for level in range(3) for kind in ("gain", "shift"))]
        self.inputs.append(helper.make_tensor_value_info("craquelure", TensorProto.FLOAT, [1, SUMS + 2]))
        self.outputs.append(helper.make_tensor_value_info("presence", TensorProto.FLOAT, None))
        self.told = dict(zip(names, self._trace(tell, {"craquelure": craquelure}, names), strict=True))

    def decoder(self, coarse: Bytes, far: Bytes, strength: Tensor) -> Bytes:
        net = self.network
        far = self._layers(self._modulate(self._take("decoder", far), 0), net.far_up)
        coarse = self.add_doubled(self._take("decoder", coarse), far)
        coarse = self.add(coarse, self._excess("decoder", strength, net.context_excess[0], 2))
        return self._give("verdict", self._layers(self._modulate(coarse, 1), net.coarse_up))

    def head(self, fine: Bytes, middle: Bytes, verdict: Bytes, strength: Tensor) -> None:
        net = self.network
        middle = self.add_doubled(self._take("head", middle), self._take("head", verdict))
        middle = self.add(middle, self._excess("head", strength, net.context_excess[1], 1))
        middle = self._layers(self._modulate(middle, 2), net.middle_up)
        fine = self._layers(self.add_doubled(self._take("head", fine), middle), net.fine_up)
        self._last_layer("signal", fine, SIGNAL_OUTPUTS, parts.SIGNAL_SCALES)
        self._last_layer("logits", fine, LOGIT_OUTPUTS, (parts.LOGIT_SCALE,) * 4)

    def _layer(self, given: Bytes, layer: Any, *, relu: bool = False) -> Bytes:
        """A residual layer's shortcut goes into the middle of its kernel, which spares an addition."""
        weight = layer.weight.clone()
        if isinstance(layer, Residual):
            weight[:, :, 1, 1] += torch.eye(len(weight))
        return self.convolve(
            given, weight, layer.bias, layer.stride[0], relu=relu or isinstance(layer, Residual)
        )

    def _layers(self, given: Bytes, layers: nn.Sequential) -> Bytes:
        for layer, following in zip(layers, [*layers[1:], None], strict=True):
            if not isinstance(layer, nn.ReLU):
                given = self._layer(given, layer, relu=isinstance(following, nn.ReLU))
        return given

    def _first_layer(
        self, name: str, values: Tensor, weight: Tensor, bias: Tensor, scales: tuple[Scale, ...]
    ) -> Bytes:
        """Each plane has its own step, which goes into the weights."""
        steps = torch.tensor([scale.step for scale in scales])[:, None, None]
        given = to_bytes(self._declare(f"stem.{name}", len(scales)), values / steps, 1.0, MIDDLE_BYTE)
        return self.convolve(given, weight * steps, bias, relu=name == "detail")

    def _last_layer(
        self, name: str, given: Bytes, outputs: tuple[int, ...], scales: tuple[Scale, ...]
    ) -> None:
        order = torch.arange(4 * OUTPUTS).reshape(OUTPUTS, 4)[list(outputs)].T.flatten()
        steps, zeros = torch.tensor(scales).repeat(4, 1).T
        weight, bias = self.network.head.weight[order], self.network.head.bias[order]
        self._give(
            name,
            self.convolve(given, weight / steps[:, None, None, None], bias / steps + zeros, scale=(1.0, 0)),
        )

    def _modulate(self, given: Bytes, level: int) -> Bytes:
        gain, shift = f"gain{level}", f"shift{level}"
        name = self.node("Add", self.node("Mul", self.to_floats(given), gain), shift)
        return self.from_floats(
            name, (_last(given.sample) * self.told[gain] + self.told[shift]).permute(0, 3, 1, 2)
        )

    def _excess(self, part: str, strength: Tensor, layer: Any, pool: int) -> Bytes:
        def excess(strength: Tensor, usual: Tensor) -> Tensor:
            planes = excess_of(functional.max_pool2d(strength.permute(0, 3, 1, 2), pool), usual)
            return _last(planes.repeat(1, 2, 1, 1))  # the integer kernels take channels in fours

        inputs = {
            self._declare(f"{part}.strength", 1, TensorProto.FLOAT): _last(strength),
            "usual": self.told["usual"],
        }
        (values,) = self._trace(excess, inputs, [f"{part}.excess"])
        given = self.from_floats(f"{part}.excess", values.permute(0, 3, 1, 2))
        return self.convolve(given, layer.weight.repeat(1, 2, 1, 1) / 2, layer.bias)

    def _trace(
        self, function: Callable[..., Any], inputs: dict[str, Tensor], outputs: list[str]
    ) -> tuple[Tensor, ...]:
        """Add a piece in floating point, as PyTorch exports it. Gives its outputs for the sample."""
        axes = {name: {1: "rows", 2: "columns"} for name, value in inputs.items() if value.ndim == 4}
        buffer, first = io.BytesIO(), tuple(value[:1] for value in inputs.values())
        with warnings.catch_warnings(action="ignore"):
            torch.onnx.export(
                _Function(self.network, function), first, buffer, input_names=list(inputs),
                output_names=outputs, dynamic_axes=axes, opset_version=OPSET, dynamo=False,
            )  # fmt: skip
        piece = onnx.load_from_string(buffer.getvalue()).graph
        piece = onnx.compose.add_prefix_graph(
            piece, f"{outputs[0]}/", rename_inputs=False, rename_outputs=False
        )
        self.nodes += piece.node
        self.constants += piece.initializer
        values = function(*inputs.values())
        return values if isinstance(values, tuple) else (values,)

    def _declare(self, name: str, channels: int, kind: int = TensorProto.UINT8) -> str:
        self.inputs.append(helper.make_tensor_value_info(name, kind, [1, None, None, channels]))
        return name

    def _take(self, part: str, given: Bytes) -> Bytes:
        return given._replace(name=self._declare(f"{part}.{given.name}", given.sample.shape[1]))

    def _give(self, name: str, given: Bytes) -> Bytes:
        self.outputs.append(helper.make_tensor_value_info(name, TensorProto.UINT8, None))
        return given._replace(name=self.node("Identity", given.name, name=name))


def _in_cells(planes: Tensor) -> Tensor:
    """Half the size, with the channels of 2 x 2 pixels one after the other."""
    return functional.pixel_unshuffle(planes, 2).unflatten(1, (-1, 4)).transpose(1, 2).flatten(1, 2)


def _last(planes: Tensor) -> Tensor:
    """With the channels last."""
    return planes.permute(0, 2, 3, 1)
