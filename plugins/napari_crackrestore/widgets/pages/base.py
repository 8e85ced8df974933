"""What the pages have in common."""

from collections.abc import Iterable
from enum import StrEnum
from functools import partial
from typing import ClassVar

from qtpy.QtCore import QSignalBlocker, Qt, QTimer
from qtpy.QtWidgets import QCheckBox, QPushButton, QScrollArea, QWidget

from crackrestore import Settings
from napari_crackrestore import palette
from napari_crackrestore.layers.display import CURTAINED
from napari_crackrestore.layers.guides import Polyline, corners
from napari_crackrestore.layers.mosaics import CRACKS
from napari_crackrestore.layers.mouse import Mouse
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model.findings import RequestedOutputs
from napari_crackrestore.model.painting import Painting
from napari_crackrestore.model.tools import MOVE, Tool
from napari_crackrestore.widgets import controls
from napari_crackrestore.widgets.forms import Form

LAYOUT_MS = 10  # Qt lays nested widgets out over several turns of its event loop


class View(StrEnum):
    CURTAIN = "Curtain"
    RESTORED = "Restored"
    CRACKS = "Cracks"
    LOSSES = "Losses"
    RIGHT = "Right"


VIEW_TIPS = {
    View.CURTAIN: "One picture on the left and the other on the right. Drag the line between them.",
    View.RESTORED: "The restoration alone.",
    View.CRACKS: "What will be removed, marked on the original.",
    View.LOSSES: "The losses and your strokes, marked on the original.",
    View.RIGHT: "The picture on the right alone.",
}


class Page(QScrollArea):
    """While a page is open, its `layers` show and its `requested_outputs` are kept up to date."""

    title: ClassVar[str]
    views: ClassVar[tuple[View, ...]] = ()  # the first is that of a new window
    flip_layers: ClassVar[tuple[str, ...]] = ()  # they stay while F is held
    shows_region: ClassVar[bool] = False

    def __init__(self, mouse: Mouse) -> None:
        super().__init__(
            widgetResizable=True, horizontalScrollBarPolicy=Qt.ScrollBarPolicy.ScrollBarAlwaysOff
        )
        self.mouse, self.workspace, self.display = mouse, mouse.workspace, mouse.display
        self.overlays, self.view, self.is_open = self.display.overlays, next(iter(self.views), None), False
        self.inputs: dict[str, QWidget] = {}
        self.tools: dict[Tool, QPushButton] = {}
        self.switches: dict[str, QCheckBox] = {}
        self.view_buttons: dict[View, QPushButton] = {}
        self._forms: list[Form] = []
        self._scrolled_to: QWidget = self
        self._scrolling = QTimer(self, singleShot=True, interval=LAYOUT_MS, timeout=self._scroll)
        self.workspace.recipe_changed.connect(self.show_recipe)
        self.workspace.bookmark_changed.connect(self.draw_sketches)
        self.overlays.wanted_changed.connect(self._show_switches)
        mouse.changed.connect(self.show_tool)

    @property
    def painting(self) -> Painting:
        assert self.workspace.painting is not None, "the pages are disabled until a painting is ready"
        return self.workspace.painting

    def layers(self) -> tuple[str, ...]:
        return (*CRACKS, names.MARKS) if self.view is View.CRACKS else (names.PREVIEW, names.TREATMENT)

    def requested_outputs(self) -> RequestedOutputs:
        return RequestedOutputs(cracks=self.view is View.CRACKS, preview=self.view is not View.CRACKS)

    def enter(self) -> None:
        self.is_open = True
        for view, button in self.view_buttons.items():
            button.setChecked(view is self.view)
        self.workspace.live.request(self.requested_outputs())
        self.display.show_page(self.layers(), curtain=self.view is View.CURTAIN, flipped=self.flip_layers)
        self.draw_sketches()

    def draw_sketches(self) -> None:
        if self.is_open:
            self.display.sketch("page", self.sketches())

    def sketches(self) -> list[Polyline]:
        """The page's own lines on the painting."""
        region = self.workspace.bookmark.region
        return [corners(region)] if region and self.shows_region else []

    def fill(self, *widgets: QWidget) -> None:
        contents = controls.column(*widgets)
        contents.layout().setContentsMargins(6, 6, 6, 4)
        contents.layout().addStretch()
        self.setWidget(contents)
        self.show_recipe()
        self.show_tool()
        self._show_switches()

    def scroll_to(self, widget: QWidget) -> None:
        """On a small screen, what has just appeared may lie beyond the dock's edge."""
        self._scrolled_to = widget
        self._scrolling.start()

    def _scroll(self) -> None:
        self.ensureWidgetVisible(self._scrolled_to, 0, 0)

    def settings(self, names: Iterable[str]) -> Form:
        form = Form(Settings, names)
        form.edited.connect(self._set)
        self._forms.append(form)
        self.inputs |= form.inputs
        return form

    def _set(self, name: str, value: object) -> None:
        self.workspace.set(**{name: value})

    def show_recipe(self) -> None:
        for form in self._forms:
            form.show_values(dict(self.workspace.recipe.settings))

    def view_bar(self, flip: str = "Original (F)") -> QWidget:
        for view in (view for view in View if view in self.views):
            self.view_buttons[view] = controls.button(view, partial(self.set_view, view), tip=VIEW_TIPS[view])
            self.view_buttons[view].setCheckable(True)
        return controls.row(*self.view_buttons.values(), self.flip_button(flip))

    def set_view(self, view: View) -> None:
        self.view = view
        for name in CURTAINED:  # in case its eye has been closed
            self.overlays.want(name, True)
        self.enter()

    def flip_button(self, text: str) -> QPushButton:
        self.flip = controls.button(text, lambda: None, tip="Hold this button, or the F key.")
        self.flip.pressed.connect(lambda: self.display.flip(True))
        self.flip.released.connect(lambda: self.display.flip(False))
        return self.flip

    def tool_button(self, tool: Tool, text: str = "") -> QPushButton:
        """Pressing it again puts the tool down."""

        def choose() -> None:
            self.mouse.choose(MOVE if self.mouse.tool.label == tool.label else tool)

        button = self.tools[tool] = controls.button(text or tool.label, choose, tip=tool.hint)
        button.setCheckable(True)
        if tool.on is not None:
            button.setIcon(controls.swatch(palette.MARKS[tool.on]))
        return button

    def show_tool(self) -> None:
        for tool, button in self.tools.items():
            button.setChecked(tool.label == self.mouse.tool.label)

    def switch(self, layer: str, *swatch: str, text: str = "") -> QCheckBox:
        """It does the same as the layer's eye."""
        box = self.switches[layer] = QCheckBox(text or layer, focusPolicy=Qt.FocusPolicy.TabFocus)
        if swatch:
            box.setIcon(controls.swatch(*swatch))
        box.toggled.connect(lambda wanted: self.overlays.want(layer, wanted))
        return box

    def _show_switches(self) -> None:
        for layer, box in self.switches.items():
            with QSignalBlocker(box):
                box.setChecked(layer not in self.overlays.unwanted)
