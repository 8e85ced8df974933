"""What the pages have in common."""

from collections.abc import Iterable
from typing import ClassVar

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QCheckBox, QPushButton, QScrollArea, QWidget

from crackrestore import CrackRestoreError, Settings
from napari_crackrestore import colours, dialogs, parts
from napari_crackrestore.findings import Wants
from napari_crackrestore.forms import Form
from napari_crackrestore.subject import Subject
from napari_crackrestore.tools import MOVE, REGION, Mouse, Tool


class Page(QScrollArea):
    """While a page is open, its `layers` show and what it `wants` is kept up to date."""

    title: ClassVar[str]
    layers: ClassVar[tuple[str, ...]]

    def __init__(self, mouse: Mouse) -> None:
        super().__init__(
            widgetResizable=True, horizontalScrollBarPolicy=Qt.ScrollBarPolicy.ScrollBarAlwaysOff
        )
        self.mouse, self.bench, self.display = mouse, mouse.bench, mouse.display
        self.overlays = self.display.overlays
        self.inputs: dict[str, QWidget] = {}
        self.tools: dict[Tool, QPushButton] = {}
        self.switches: dict[str, QCheckBox] = {}
        self._forms: list[Form] = []
        self.bench.decided.connect(self.show_recipe)
        self.overlays.wanted_changed.connect(self._show_switches)
        mouse.changed.connect(self.show_tool)

    @property
    def subject(self) -> Subject:
        assert self.bench.subject is not None, "the pages are disabled until a painting is ready"
        return self.bench.subject

    def wants(self) -> Wants:
        return Wants()

    def enter(self) -> None:
        self.display.show_page(self.layers)
        self.bench.want(self.wants())

    def fill(self, *widgets: QWidget) -> None:
        contents = parts.column(*widgets)
        contents.layout().setContentsMargins(6, 6, 6, 4)
        contents.layout().addStretch()
        self.setWidget(contents)
        self.show_recipe()
        self.show_tool()
        self._show_switches()

    def settings(self, names: Iterable[str]) -> Form:
        form = Form(Settings, names)
        form.edited.connect(self._set)
        self._forms.append(form)
        self.inputs |= form.inputs
        return form

    def _set(self, name: str, value: object) -> None:
        self.bench.set(**{name: value})

    def show_recipe(self) -> None:
        for form in self._forms:
            form.show_values(dict(self.bench.recipe.settings))

    def area_buttons(self, text: str, role: str = "main") -> QWidget:
        self.in_view = parts.button(text, self.examine_view, role=role)
        return parts.row(self.in_view, self.tool_button(REGION))

    def examine_view(self) -> None:
        self.bench.examine(self.subject.visible(self.mouse.viewer))

    def tool_button(self, tool: Tool, text: str = "") -> QPushButton:
        """Pressing it again puts the tool down."""

        def choose() -> None:
            self.mouse.choose(MOVE if self.mouse.tool is tool else tool)

        button = self.tools[tool] = parts.button(text or tool.label, choose, tip=tool.hint)
        button.setCheckable(True)
        if tool.on is not None:
            button.setIcon(parts.swatch(colours.MARKS[tool.on]))
        return button

    def show_tool(self) -> None:
        for tool, button in self.tools.items():
            button.setChecked(tool is self.mouse.tool)

    def switch(self, layer: str, *swatch: str, text: str = "") -> QCheckBox:
        """It does the same as the layer's eye."""
        box = self.switches[layer] = QCheckBox(text or layer, focusPolicy=Qt.FocusPolicy.TabFocus)
        if swatch:
            box.setIcon(parts.swatch(*swatch))
        box.toggled.connect(lambda wanted: self.overlays.want(layer, wanted))
        return box

    def _show_switches(self) -> None:
        for layer, box in self.switches.items():
            with QSignalBlocker(box):
                box.setChecked(layer not in self.overlays.unwanted)

    def flip_button(self) -> QPushButton:
        self.flip = parts.button("Hold to see the original  (F)", lambda: None)
        self.flip.pressed.connect(lambda: self.display.flip(True))
        self.flip.released.connect(lambda: self.display.flip(False))
        return self.flip

    def ask_target(self, title: str, kinds: str, ending: str) -> dialogs.Target | None:
        source = self.subject.path
        target = dialogs.file_to_save(self, title, kinds, self.subject.name + ending, source)
        if target and target.overwrite and source and source.exists() and target.path.samefile(source):
            raise CrackRestoreError(
                f"{target.path} is the original, which is never replaced: choose another name."
            )
        return target
