"""The colour of everything that is drawn over a painting."""

from typing import Any

from napari.utils.colormaps import Colormap

DARK, BRIGHT, BORDER = "#ff3d8b", "#22d3ee", "#ffd43b"
LIFTED, FILLED = "#22d3ee", "#ff7a1a"
GUIDE, SEGMENT = "#3d9bff", "#b9ff66"
HEAT = ("#781c6d", "#f9a31b")  # stands for the colour map of confidence
# One for each layer of `Edits`. Where marks overlap, the later one shows.
MARKS = {
    "protect": "#4d7cff",
    "loss": "#ff7a1a",
    "erase": "#7d8794",
    "add": "#3ddc68",
    "paint": "#b06bff",
    "crack": "#ff3b30",
}


def tint(colour: str) -> Any:
    """From clear to one colour."""
    return Colormap([f"{colour}00", colour], name=f"crackrestore {colour}")


def steps(name: str, *colours: str) -> Any:
    """Clear, and then each colour, in equal parts of the contrast range."""
    return Colormap(["#00000000", *colours], name=f"crackrestore {name}", interpolation="zero")


def treatment_style() -> dict[str, Any]:
    return {"colormap": steps("treatment", LIFTED, FILLED), "contrast_limits": (0, 255), "opacity": 0.8}


def heat_style(white: float) -> dict[str, Any]:
    return {"colormap": "inferno", "contrast_limits": (0, white), "opacity": 0.85}
