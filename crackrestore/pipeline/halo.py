"""The window around a box that the stages must see, and the grids on which it must lie."""

from crackrestore.detection.classical.segments import CELL
from crackrestore.detection.detectors import DETECTORS, MODEL_FREE_HALO
from crackrestore.detection.network import octaves
from crackrestore.detection.network.octaves import finest_factor
from crackrestore.detection.network.parts import GRID
from crackrestore.detection.responses import MAX_CRACK_WIDTH, downsampling_factor
from crackrestore.geometry import Box, Raster
from crackrestore.ink import preservation
from crackrestore.pipeline.lookup import crack_width, network_looks, uses_classical
from crackrestore.pipeline.wide_cracks import window_for_fill
from crackrestore.recipe import Recipe
from crackrestore.removal.lift import network_halo


def segment_grid(recipe: Recipe) -> int:
    """The side, on the panel, of the cells that cut segments. Classical windows start and end on it."""
    return CELL * downsampling_factor(crack_width(recipe), MAX_CRACK_WIDTH)


def window_with_halo(recipe: Recipe, box: Box, *, any_detector: bool = False) -> Box:
    """The window that detection and lifting must see to be exact inside `box`.

    With `any_detector`, it also serves the other detectors, and any edits that may follow.
    """
    detector = DETECTORS[recipe.settings.detector]
    if recipe.settings.keep_ink:
        box = box.grown(preservation.HALO)
    lifting = network_halo(crack_width(recipe), finest_factor(network_looks(recipe)))
    if not (any_detector or uses_classical(recipe) or recipe.edits):
        return box.grown(detector.halo + lifting).snapped(GRID)
    # What the conservator adds is lifted without the network, whichever detector is in use.
    grid = segment_grid(recipe)
    halo = MODEL_FREE_HALO * grid // CELL + (lifting if any_detector or detector.uses_network else 0)
    return box.snapped(grid).grown(halo).snapped(grid)


def read_at_full_size(recipe: Recipe, box: Box) -> Box:
    """What restoring `box` reads, but for wide losses and the octaves beyond the second."""
    window = window_with_halo(recipe, window_for_fill(recipe, box))
    looks = network_looks(recipe) if DETECTORS[recipe.settings.detector].uses_network else ()
    return window.grown(octaves.HALO * min(max((look.factor for look in looks), default=0), 2))


def panel_on_grid(panel: Raster, recipe: Recipe) -> Box:
    return Box.of(panel.shape).snapped(segment_grid(recipe))
