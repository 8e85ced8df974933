"""Correcting what was found: by cluster, by segment, by brush, and by teaching."""

from qtpy.QtCore import Qt

import crackrestore
from napari_crackrestore import overlays as names
from napari_crackrestore import parts, tools
from napari_crackrestore.brush import BrushOptions
from napari_crackrestore.findings import Wants
from napari_crackrestore.gallery import Gallery
from napari_crackrestore.pages.page import Page
from napari_crackrestore.rasters import Lazy

BY_HAND = (tools.MOVE, tools.TOGGLE, tools.CLEAR, tools.BRUSH, tools.ERASER, tools.PROTECT)


class ReviewPage(Page):
    title = "Review"
    layers = (names.DARK, names.BRIGHT, names.BORDERS, names.SEGMENTS, names.MARKS)

    def __init__(self, mouse: tools.Mouse) -> None:
        super().__init__(mouse)
        self.hint, self.brush = parts.note(), BrushOptions(mouse)
        self.hint.setMinimumHeight(2 * self.hint.fontMetrics().lineSpacing() + 4)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.teach = parts.button("Teach", self._teach, tip="Learn from your Crack and Paint strokes.")
        self.forget = parts.button(
            "Forget", lambda: self.bench.amend(teaching=None), tip="Drop what was taught."
        )
        self.gallery = Gallery(self.bench)
        self._hovered: int | None = None
        self.gallery.hovered.connect(self._hover)
        teaching = (self.tool_button(tools.CRACK), self.tool_button(tools.PAINT), self.teach, self.forget)
        self.fill(
            *(parts.grid(3, *map(self.tool_button, BY_HAND)), self.brush.widget, self.hint),
            *(parts.heading("Teach the detector"), parts.grid(4, *teaching)),
            *(parts.heading("Keep or reject similar segments"), self.gallery),
        )
        self.bench.found.connect(self._highlight)

    def wants(self) -> Wants:
        return Wants(cracks=True, segments=True)

    def show_recipe(self) -> None:
        self.forget.setEnabled(self.bench.recipe.teaching is not None)

    def show_tool(self) -> None:
        super().show_tool()
        self.hint.setText(self.mouse.tool.hint)
        self._highlight()

    def _teach(self) -> None:
        self.bench.then("Teaching", _taught, lambda taught: self.bench.amend(teaching=taught.teaching))

    def _hover(self, number: int | None) -> None:
        self._hovered = number
        self._highlight()

    def _highlight(self) -> None:
        """The cluster under the mouse; or, for toggling, the segments that are not in the mask."""
        findings, mask = self.bench.findings, None
        if findings and findings.segments and findings.cracks:
            if self._hovered is not None:
                mask = findings.segments.membership == self._hovered
            elif self.mouse.tool is tools.TOGGLE:
                mask = findings.segments.unmarked(findings.cracks.mask)
        self.display.highlight(mask)


def _taught(pixels: Lazy, recipe: crackrestore.Recipe) -> crackrestore.Recipe:
    return crackrestore.teach(pixels, recipe=recipe)
