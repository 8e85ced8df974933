"""The tools that the conservator can take in hand."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from napari_crackrestore.model.user_marks import MARK_LAYERS, STRENGTH, Marks, Patch


class Gesture(Enum):
    NONE = auto()
    BRUSH = auto()
    CLICK = auto()
    LINE = auto()
    PATH = auto()
    RECTANGLE = auto()


class Tool(NamedTuple):
    """A brush sets the layer `on` of the edits, and clears the layers `off`."""

    label: str
    hint: str
    on: str | None = None
    off: tuple[str, ...] = ()
    gesture: Gesture = Gesture.BRUSH
    strength: float = 1  # what it paints, if it paints a strength

    @property
    def marks(self) -> bool:
        return self.gesture is Gesture.BRUSH

    def draw(self, marks: Marks, patches: Iterable[Patch]) -> Marks:
        return marks.draw(patches, on=self.on, off=self.off, strength=self.strength)


MOVE = Tool(
    "Move", "Drag to move, and scroll to zoom. With a tool in hand, hold Space.", gesture=Gesture.NONE
)
REGION = Tool("Draw a region", "Drag a rectangle on the painting.", gesture=Gesture.RECTANGLE)
RULER = Tool("Set scale", "Drag along a ruler, or across anything of known length.", gesture=Gesture.LINE)
GIVE_BACK = Tool("Give back", "Click a removed line, and all of it comes back.", gesture=Gesture.CLICK)
TOGGLE = Tool("Toggle", "Click a segment to take it out of the mask, or to put it in.", gesture=Gesture.CLICK)
BRUSH = Tool("Brush", "Add a crack that was missed.", "add", ("erase",))
ERASER = Tool("Eraser", "Take what is no crack out of the mask.", "erase", ("add",))
PROTECT = Tool("Protect", "Mark what must never change, such as a signature.", "protect")
LOSS = Tool("Loss", "Mark lost paint, to be filled by the loss method.", "loss")
CLEAR = Tool("Unmark", "Wipe away your own marks of every kind.", None, MARK_LAYERS)
CRACK = Tool("Crack", "Stroke along cracks that were missed, then teach.", "crack", ("paint",))
PAINT = Tool("Paint", "Stroke over the painter's lines that were marked, then teach.", "paint", ("crack",))
SUBDUE = Tool("Strength", "Paint where cracks are to be removed with this strength.", STRENGTH, strength=0.5)
DAB = Tool("Dab", "Dab inside a few losses, then press Find.", "dab", ("sound",))
SOUND = Tool(
    "Sound", "Stroke paint that is not lost, or that was wrongly found, then press Find.", "sound", ("dab",)
)
COMPARE_FILLS = Tool("Compare fills", "Click a loss to see it filled in several ways.", gesture=Gesture.CLICK)
GUIDE = Tool(
    "Guide line", "Draw across a loss, along a line that the fill must continue.", gesture=Gesture.PATH
)
SOURCE = Tool(
    "Copy from", "Click a loss, then drag a box around the paint to fill it from.", gesture=Gesture.RECTANGLE
)
RESET_LOSS = Tool("Reset", "Click a loss to drop its own method, guides and source.", gesture=Gesture.CLICK)
