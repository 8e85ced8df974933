"""Correcting what was found: by line, by brush, by teaching, and by cluster."""

from functools import lru_cache

import numpy as np

from crackrestore import Settings
from napari_crackrestore.layers.guides import Polyline
from napari_crackrestore.layers.mouse import Mouse, Points
from napari_crackrestore.model import corrections, tools
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model.findings import Findings, RequestedOutputs
from napari_crackrestore.model.tracing import Line
from napari_crackrestore.widgets import controls, forms
from napari_crackrestore.widgets.brush import BrushOptions
from napari_crackrestore.widgets.doubts import DoubtStepper
from napari_crackrestore.widgets.gallery import Gallery
from napari_crackrestore.widgets.mask_import import import_button
from napari_crackrestore.widgets.pages.base import Page, View
from napari_crackrestore.widgets.teaching import Teaching

BY_HAND = (tools.GIVE_BACK, tools.TOGGLE, tools.CLEAR, tools.BRUSH, tools.ERASER, tools.PROTECT, tools.SUBDUE)
CACHED_HIGHLIGHTS = 8  # the tiles of one view, each of which the canvas reads in many pieces


class ReviewPage(Page):
    title = "Review"
    views = (View.CRACKS, View.CURTAIN, View.RESTORED)

    def __init__(self, mouse: Mouse) -> None:
        super().__init__(mouse)
        self._hovered: int | None = None
        self._line: Line | None = None  # the one that has just been given back
        self.hint, self.brush = controls.hint(), BrushOptions(mouse)
        self.doubts = DoubtStepper(self.display, self.keep_line)
        self.doubts.stepped.connect(self._follow_doubts)
        self.strength = forms.Form(Settings, ["strength"])
        self.strength.edited.connect(lambda _, value: mouse.choose(tools.SUBDUE._replace(strength=value)))
        self.teaching = Teaching(self.workspace, self.tool_button(tools.CRACK), self.tool_button(tools.PAINT))
        self.teaching.reported.connect(lambda: self.scroll_to(self.teaching))
        self.spare = controls.button(
            "Spare others like the line given back", lambda: self.teaching.learn(self._line), role="main"
        )
        self.masks, self.gallery = import_button(self.workspace), Gallery(self.workspace)
        self.gallery.hovered.connect(self._hover)
        self.similar = controls.Fold("Judge similar lines together", self.gallery)
        self.similar.switch.clicked.connect(self.enter)
        mouse.actions[tools.GIVE_BACK] = self._give_back
        mouse.actions[tools.TOGGLE] = self._toggle
        self.fill(
            *(self.view_bar(), self.doubts, self.spare, controls.heading("Correct by hand")),
            controls.grid(3, *map(self.tool_button, BY_HAND), self.masks),
            *(self.brush.widget, self.strength, self.hint),
            *(controls.heading("Teach the detector"), self.teaching, self.similar),
        )

    def layers(self) -> tuple[str, ...]:
        return *super().layers(), names.SEGMENTS, names.MARKS

    def requested_outputs(self) -> RequestedOutputs:
        outputs, toggling = super().requested_outputs(), self.mouse.tool is tools.TOGGLE
        return outputs._replace(
            preview=True,  # for its doubts
            cracks=outputs.cracks or toggling,
            segments=toggling or self.similar.switch.isChecked(),
        )

    def show_recipe(self) -> None:
        self._line = None
        self.spare.hide()
        self.hint.setText(self.mouse.tool.hint)

    def show_tool(self) -> None:
        super().show_tool()
        self.strength.setVisible(self.mouse.tool.on == tools.SUBDUE.on)
        self.strength.show_values({"strength": self.mouse.tool.strength})
        self.hint.setText(self.mouse.tool.hint)
        if self.is_open:
            self.workspace.live.request(self.requested_outputs())
            self._highlight()

    def sketches(self) -> list[Polyline]:
        return self.doubts.sketches()

    def _follow_doubts(self) -> None:
        """The marks of the cracks would hide the line in question."""
        if self.is_open and self.doubts.case:
            self.scroll_to(self.doubts)
            if self.view is View.CRACKS:
                self.set_view(View.RESTORED)
        self.draw_sketches()

    def _toggle(self, points: Points) -> None:
        corrections.toggle_segment(self.workspace, points[0], self.mouse.click_radius)

    def _give_back(self, points: Points) -> None:
        corrections.find_line(self.workspace, points[0], self.mouse.click_radius, self.keep_line)

    def keep_line(self, line: Line) -> None:
        self.workspace.mark(corrections.mark_line(self.workspace.state.marks, line, tools.ERASER))
        self._line = line
        self.hint.setText(f"A line of {line.length:,.0f} px is back.")
        self.spare.show()

    def _hover(self, number: int | None) -> None:
        self._hovered = number
        self._highlight()

    def _highlight(self) -> None:
        """The cluster under the mouse; or, for toggling, the segments that are not in the mask."""
        number = self._hovered

        @lru_cache(maxsize=CACHED_HIGHLIGHTS)
        def pick(findings: Findings) -> np.ndarray:
            assert findings.segments is not None
            if number is None:
                return findings.segments.outside_mask(findings.cracked())
            return findings.segments.membership == number

        self.display.highlight(pick if number is not None or self.mouse.tool is tools.TOGGLE else None)
