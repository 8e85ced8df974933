"""Model format 2: the parts of the network, and the bytes that pass between them. Training writes to this.

The file holds one graph of five separate parts, so that the layers at 1/2 and 1/4 size can run in strips, and
the survey can keep what the first half has seen. Arrays are (1, rows, columns, channels).
"""

from typing import NamedTuple

GRID = 16  # the size of the coarsest cells. Windows start and end on multiples of it


class Part(NamedTuple):
    """Its inputs are named `part.input` in the graph, with the side of their cells in pixels."""

    inputs: dict[str, int]
    outputs: tuple[str, ...]
    halo: int  # pixels around a box on the grid that it must be given


PARTS = {
    "stem": Part({"detail": 2, "context": 4}, ("fine", "middle"), 8),
    "encoder": Part({"middle": 4}, ("coarse", "far"), 64),
    "survey": Part({"coarse": 8, "far": 16, "strength": 4}, ("traits",), 0),
    "decoder": Part({"coarse": 8, "far": 16, "strength": 4}, ("verdict",), 48),
    "head": Part({"fine": 2, "middle": 4, "verdict": 8, "strength": 4}, ("signal", "logits"), 8),
}


class Scale(NamedTuple):
    """A byte stands for `step * (byte - zero)`."""

    step: float
    zero: int


MIDDLE_BYTE = 128
# The planes of `Features`. The last of the context's is padding. The detail comes in cells of 2 x 2 pixels.
DETAIL_SCALES = tuple(Scale(1 / levels, MIDDLE_BYTE) for levels in (20, 16, 16, 44))
CONTEXT_SCALES = tuple(Scale(1 / levels, MIDDLE_BYTE) for levels in (64, 48, 48, 64, 64, 64, 40, 1))
# Each cell of the head's outputs holds its 2 x 2 pixels row by row, with four bytes for each.
SIGNAL_SCALES = (
    Scale(1 / 24, 128),
    Scale(1 / 48, 128),
    Scale(1 / 48, 128),
    Scale(1 / 128, 32),
)  # offsets; gate
LOGIT_SCALE = Scale(1 / 10, 140)  # damage, core, opacity and padding
