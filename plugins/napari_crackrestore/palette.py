"""The colour of everything that is drawn over a painting."""

from typing import Any

from napari.utils.colormaps import Colormap

DARK, BRIGHT, BORDER = "#ff3d8b", "#22d3ee", "#ffd43b"
LIFTED, FILLED = "#22d3ee", "#ff7a1a"
LOSS = "#ff2bd6"  # unlike any ground, bole or gilding, among which losses lie
GUIDE, SEGMENT = "#3d9bff", "#b9ff66"
HEAT = ("#781c6d", "#f9a31b")  # stands for the colour map of confidence
# One for each layer of `Edits`, and for its painted strength.
MARKS = {
    "strength": "#f0f0f0",
    "protect": "#4d7cff",
    "loss": LOSS,
    "dab": "#ffe14d",
    "sound": "#00c2a8",
    "erase": "#7d8794",
    "add": "#3ddc68",
    "paint": "#b06bff",
    "crack": "#ff3b30",
}
# Thin things are nearly opaque, so that they can be seen. Broad ones let the paint show, to be judged.
CRACK_OPACITY = 0.8
SEGMENT_OPACITY = 0.6
MARK_OPACITY = 0.55
BORDER_OPACITY = 0.4
HEAT_OPACITY = 0.85  # a heat map covers everything, and its colours must still be told apart


def tint(colour: str) -> Any:
    """From clear to one colour."""
    return Colormap([f"{colour}00", colour], name=f"crackrestore {colour}")


def step_colormap(name: str, *colours: str) -> Any:
    """Clear, and then each colour, in equal parts of the contrast range."""
    return Colormap(["#00000000", *colours], name=f"crackrestore {name}", interpolation="zero")


def treatment_style() -> dict[str, Any]:
    return {
        "colormap": step_colormap("treatment", LIFTED, FILLED),
        "contrast_limits": (0, 255),
        "opacity": CRACK_OPACITY,
    }


def heat_style(white: float) -> dict[str, Any]:
    return {"colormap": "inferno", "contrast_limits": (0, white), "opacity": HEAT_OPACITY}
