"""Opens the shipped network, or a user's own, in onnxruntime."""

import hashlib
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crackrestore.detection.network.parts import GRID, PARTS
from crackrestore.errors import CrackRestoreError

MODEL_FORMAT = 2  # format 1 is told only the cracks' width, and still runs
WEIGHTS = Path(__file__).with_name("lift.onnx")


class Network(NamedTuple):
    session: Any
    digest: str  # of the file. Traits mean something only to the weights that found them
    trait_count: int  # 0 in format 1
    blanks: dict[str, np.ndarray]  # the smallest inputs, for the parts that are not asked for

    def run(self, outputs: Sequence[str], inputs: dict[str, np.ndarray]) -> list[np.ndarray]:
        """Some outputs for one picture. No array has a batch axis."""
        batch = {name: np.ascontiguousarray(part[None]) for name, part in inputs.items()}
        return [values[0] for values in self.session.run(list(outputs), self.blanks | batch)]


def open_network(model: str | None) -> Network:
    path = Path(model) if model else WEIGHTS
    if not path.is_file():
        raise CrackRestoreError(f"The model {path} does not exist: correct the path, or leave `model` out.")
    return _load(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _load(path: Path, _changed: int) -> Network:
    # onnxruntime's own builds report usage to its maker unless told not to before they load.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # tiles are what runs in parallel
    options.enable_mem_pattern = False  # its plans, one for each window size, would only add up
    options.enable_cpu_mem_arena = False  # it would keep the most that any window has needed
    options.log_severity_level = 4
    cure = "give a lift.onnx made by the training command of this release or an earlier one"
    weights = path.read_bytes()
    try:
        session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors have no common base
        raise CrackRestoreError(f"{path} is not an ONNX model: {cure}.") from error
    version = session.get_modelmeta().custom_metadata_map.get("crackrestore_format")
    if version not in map(str, range(1, MODEL_FORMAT + 1)):
        raise CrackRestoreError(f"{path} has model format {version}, not 1 to {MODEL_FORMAT}: {cure}.")
    digest = hashlib.sha256(weights).hexdigest()[:16]
    if version == "1":
        return Network(session, digest, 0, {})
    cells = {f"{name}.{given}": cell for name, part in PARTS.items() for given, cell in part.inputs.items()}
    if {given.name for given in session.get_inputs()} != {*cells, "craquelure"}:
        raise CrackRestoreError(f"{path} lacks the inputs of model format {version}: {cure}.")
    blanks = {
        given.name: np.zeros(
            [size or GRID // cells[given.name] + (given.name == "stem.detail") for size in given.shape],
            np.uint8 if "uint8" in given.type else np.float32,
        )
        for given in session.get_inputs()
    }
    return Network(session, digest, blanks["craquelure"].size, blanks)
