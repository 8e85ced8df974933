"""The network: for each pixel, how likely it is damaged, the signal to subtract, and the crack's opacity."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crackrestore.compiled import kernel
from crackrestore.detection.features import features
from crackrestore.detection.imaging import enlarged, reduced, rgb_of
from crackrestore.errors import CrackRestoreError

MODEL_FORMAT = 1
WEIGHTS = Path(__file__).with_name("lift.onnx")
REACH = 64  # 20 pixels for the features and 40 for the layers, from a grid of 8
WIDEST = 9.0  # common cracks wider than this are also looked at in a reduced picture


class Prediction(NamedTuple):
    """float32 maps. All but the signal are logits."""

    signal: np.ndarray  # (rows, columns, channels)
    damage: np.ndarray  # a crack, or what lies beside one
    core: np.ndarray  # the crack itself
    opacity: np.ndarray  # share of the paint that is hidden


def predict(paint: np.ndarray, model: str | None = None, reduction: int = 1) -> Prediction:
    """Run the network on paint whose sides are multiples of 8 * `reduction`.

    With a reduction, the wide cracks are lifted in the reduced picture, and then what is left at full size.
    """
    if reduction == 1:
        return _run(paint, model)
    wide = [enlarged(part, reduction) for part in _run(reduced(paint, reduction), model)]
    wide[0] *= (wide[1] > -1)[..., None]
    fine = _run(paint - wide[0], model)
    return Prediction(wide[0] + fine.signal, *map(np.maximum, wide[1:], fine[1:]))


def _run(paint: np.ndarray, model: str | None) -> Prediction:
    detail, context, contrast = features(rgb_of(paint))
    inputs = {"detail": detail, "context": context}
    planes = {name: np.ascontiguousarray(maps.transpose(2, 0, 1))[None] for name, maps in inputs.items()}
    del detail, inputs
    (cells,) = _session(model).run(None, planes)
    signal = np.empty((*contrast.shape, 3), np.float32)
    logits = np.empty((3, *contrast.shape), np.float32)
    _unfold(cells[0], contrast, signal, logits)
    return Prediction(signal if paint.shape[2] == 3 else signal.mean(2, keepdims=True), *logits)


@kernel
def _unfold(cells: np.ndarray, contrast: np.ndarray, signal: np.ndarray, logits: np.ndarray) -> None:
    """Spread each half-size cell over its four pixels, and scale the signal back by the contrast."""
    rows, columns = contrast.shape
    for row in range(rows):
        for output in range(3):
            plane = 4 * output + 2 * (row % 2)
            left, right = cells[plane, row // 2], cells[plane + 1, row // 2]
            for cell in range(columns // 2):
                signal[row, 2 * cell, output] = left[cell] * contrast[row, 2 * cell]
                signal[row, 2 * cell + 1, output] = right[cell] * contrast[row, 2 * cell + 1]
            left, right = cells[12 + plane, row // 2], cells[13 + plane, row // 2]
            for cell in range(columns // 2):
                logits[output, row, 2 * cell] = left[cell]
                logits[output, row, 2 * cell + 1] = right[cell]


def _session(model: str | None) -> Any:
    path = Path(model) if model else WEIGHTS
    if not path.is_file():
        raise CrackRestoreError(f"The model {path} does not exist: correct the path, or leave `model` out.")
    return _opened(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _opened(path: Path, _changed: int) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # tiles are what runs in parallel
    options.enable_mem_pattern = False  # its plans, one for each window size, would only add up
    options.log_severity_level = 4
    cure = "give a lift.onnx made by the training command of this release or an earlier one"
    try:
        session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors have no common base
        raise CrackRestoreError(f"{path} is not an ONNX model: {cure}.") from error
    version = session.get_modelmeta().custom_metadata_map.get("crackrestore_format")
    if version != str(MODEL_FORMAT):
        raise CrackRestoreError(f"{path} has model format {version}, not {MODEL_FORMAT}: {cure}.")
    return session
