"""The plugin's own layers: each lies on the painting, and shows only while it is current and wanted."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtCore import QObject, Signal

from napari_crackrestore import palette
from napari_crackrestore.io.picture_file import OVERLAY
from napari_crackrestore.lazy_arrays import Pyramid
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model.painting import Painting
from napari_crackrestore.model.user_marks import MARK_LAYERS


def _mask(colour: str, opacity: float) -> dict[str, Any]:
    return {"colormap": palette.tint(colour), "contrast_limits": (0, 1), "opacity": opacity}


_AS_PAINTING: dict[str, Any] = {}
_SRGB = {"contrast_limits": (0, 255), "rgb": True}
_SHARED = ("contrast_limits", "gamma", "colormap", "interpolation2d")  # with the painting's layer
# From the bottom of the layer list to the top.
STYLES: dict[str, dict[str, Any]] = {
    names.LEFT: _SRGB,
    names.RIGHT: _SRGB,
    names.RESULT: _AS_PAINTING,
    names.RESULT_CONFIDENCE: palette.heat_style(255),
    names.RESULT_MAP: palette.treatment_style(),
    names.READABLE: _AS_PAINTING,
    names.INK: {"contrast_limits": (0, 255)},
    names.EVIDENCE: _SRGB,
    names.ENLARGED: _AS_PAINTING,
    names.PREVIEW: _AS_PAINTING,
    names.TREATMENT: palette.treatment_style(),
    names.CONFIDENCE: palette.heat_style(255),
    names.RESPONSE: palette.heat_style(255),
    names.BORDERS: _mask(palette.BORDER, palette.BORDER_OPACITY),
    names.BRIGHT: _mask(palette.BRIGHT, palette.CRACK_OPACITY),
    names.DARK: _mask(palette.DARK, palette.CRACK_OPACITY),
    names.LOSSES: _mask(palette.LOSS, palette.MARK_OPACITY),
    names.SEGMENTS: _mask(palette.SEGMENT, palette.SEGMENT_OPACITY),
    names.MARKS: {
        "colormap": palette.step_colormap("marks", *(palette.MARKS[layer] for layer in MARK_LAYERS)),
        "contrast_limits": (0, len(MARK_LAYERS)),
        "opacity": palette.MARK_OPACITY,
    },
}
ORDER = [*STYLES, names.GUIDES]


class Overlays(QObject):
    """A layer shows if its data is current, the open page offers it, and the conservator wants it."""

    wanted_changed = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer = viewer
        self.painting: Painting | None = None
        self.unwanted = {names.CONFIDENCE, names.TREATMENT, names.RESULT_MAP, names.RESULT_CONFIDENCE}
        self.is_adding = False
        self._layers: dict[str, Any] = {}
        self._pyramids: dict[str, Pyramid] = {}
        self._current: set[str] = set()
        self._offered: set[str] = set()

    def follow(self, painting: Painting | None) -> None:
        """Take every layer away, and lay the next ones on this painting."""
        if self.painting is not None:
            for name in _SHARED:
                getattr(self.painting.layer.events, name).disconnect(self._restyle)
        if self._layers:
            with self.viewer.layers.batched_update():
                for name in list(self._layers):
                    self.remove(name)
        self.painting = painting
        if painting is not None:
            for name in _SHARED:
                getattr(painting.layer.events, name).connect(self._restyle)

    def layer(self, name: str) -> Any:
        """None if there is no such layer yet, or the conservator has deleted it."""
        layer = self._layers.get(name)
        return layer if layer in self.viewer.layers else None

    def name_of(self, layer: Any) -> str | None:
        """None for a layer that is not one of these. The conservator may have renamed it."""
        return next((name for name, ours in self._layers.items() if ours is layer), None)

    def shows(self, name: str) -> bool:
        return name in self._layers and self._layers[name].visible and self.layer(name) is not None

    def is_wanted(self, name: str) -> bool:
        return name in self._offered and name not in self.unwanted

    def remove(self, name: str) -> None:
        layer = self.layer(name)
        self._layers.pop(name, None)
        self._pyramids.pop(name, None)
        self._current.discard(name)
        if layer is not None:
            self.viewer.layers.remove(layer)

    def put(self, name: str, data: Any, corner: tuple[int, int] = (0, 0), *, zoom: int = 1) -> None:
        """Show an array, or a list of levels, with its first pixel at `corner` of the painting."""
        place = {"scale": (1 / zoom,) * 2, "translate": tuple(np.add(corner, 0.5 / zoom - 0.5))}
        if (layer := self.layer(name)) is None:
            options = {"rgb": False, **self._style(name), **place, **self.placement()}
            self.add(Image(data, name=name, multiscale=isinstance(data, list), **options))
            return
        for attribute, value in place.items():
            if tuple(getattr(layer, attribute)) != value:
                setattr(layer, attribute, value)
        layer.data = data
        self._current.add(name)
        self._apply()

    def put_pyramid(self, name: str, make: Callable[[], Pyramid]) -> None:
        """Read a layer of the painting's size anew. `make` is called if there is none yet."""
        layer = self.layer(name)
        if layer is None:
            self._pyramids[name] = make()
        self._pyramids[name].renew()
        if layer is None:
            self.put(name, self._pyramids[name].layer_data())
        else:
            layer.refresh(extent=False)
            self._current.add(name)
            self._apply()

    def first_column(self, name: str) -> int:
        return self._pyramids[name].first_column

    def cut(self, name: str, first_column: int) -> None:
        """Make a layer from `put_pyramid` clear left of a column."""
        if first_column != self.first_column(name):
            self._pyramids[name].cut(first_column)
            self._layers[name].refresh(thumbnail=False, extent=False)

    def place_again(self) -> None:
        """After the painting's layer has been given another scale."""
        if self.painting is not None:
            placement = self.placement()
            for layer in self._layers.values():
                layer.affine, layer.units = placement["affine"], placement["units"]

    def placement(self) -> dict[str, Any]:
        """The keywords that lay a new layer on the painting."""
        assert self.painting is not None
        units = self.painting.layer.units[-2:]
        return {"affine": self.painting.affine, "units": units, "metadata": {OVERLAY: True}}

    def add(self, layer: Any) -> None:
        name, layers = layer.name, self.viewer.layers
        if self.painting is None or self.painting.layer not in layers:  # deleted a moment ago
            return
        above = [layers.index(other) for other in map(self.layer, ORDER[ORDER.index(name) :]) if other]
        self._layers[name], active = layer, layers.selection.active
        self._current.add(name)
        layer.visible = self._should_show(name)
        layer.events.visible.connect(lambda: self._eye_clicked(name))
        self.is_adding = True
        try:
            layers.insert(min(above, default=len(layers)), layer)
        finally:
            self.is_adding = False
        layers.selection.active = active

    def outdate(self, *layers: str) -> None:
        self._current -= set(layers)
        self._apply()

    def offer(self, layers: Iterable[str]) -> None:
        self._offered = set(layers)
        self._apply()

    def want(self, name: str, wanted: bool) -> None:
        self.unwanted = self.unwanted - {name} if wanted else self.unwanted | {name}
        self._apply()
        self.wanted_changed.emit()

    def _should_show(self, name: str) -> bool:
        return name in self._current and self.is_wanted(name)

    def _apply(self) -> None:
        for name, layer in self._layers.items():
            if layer.visible != self._should_show(name):
                layer.visible = self._should_show(name)

    def _eye_clicked(self, name: str) -> None:
        layer = self.layer(name)
        if layer and layer.visible != self._should_show(name) and name in self._current & self._offered:
            self.want(name, layer.visible)

    def _style(self, name: str) -> dict[str, Any]:
        assert self.painting is not None
        if STYLES[name] is not _AS_PAINTING:
            return STYLES[name]
        return {attribute: getattr(self.painting.layer, attribute) for attribute in (*_SHARED, "rgb")}

    def _restyle(self) -> None:
        for name, layer in self._layers.items():
            if STYLES.get(name) is _AS_PAINTING:
                for attribute in _SHARED:
                    setattr(layer, attribute, self._style(name)[attribute])
