"""Finding lost paint from a few dabs, correcting that, and steering the fill of one loss."""

from collections.abc import Callable
from typing import Any

import numpy as np

import crackrestore
from crackrestore import Box, CrackRestoreError, Recipe
from napari_crackrestore.layers import guides
from napari_crackrestore.layers.guides import Polyline
from napari_crackrestore.layers.mouse import Mouse, Points
from napari_crackrestore.model import layer_names as names
from napari_crackrestore.model import steering, tools
from napari_crackrestore.model.findings import RequestedOutputs
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.steering import Loss
from napari_crackrestore.progress import Progress, with_cancellation
from napari_crackrestore.widgets import controls
from napari_crackrestore.widgets.brush import BrushOptions
from napari_crackrestore.widgets.fill_comparison import FillComparison
from napari_crackrestore.widgets.pages.base import Page, View

HINT = "Dab inside a few losses, stroke some sound paint of each colour, and press Find."
STEERED_MARK = 2  # pixels on each side of the place where a loss was steered


class LossesPage(Page):
    title = "Losses"
    views = (View.LOSSES, View.CURTAIN, View.RESTORED)

    def __init__(self, mouse: Mouse) -> None:
        super().__init__(mouse)
        self._chosen: Loss | None = None  # the one that was clicked, until the next decision
        self.brush, self.hint = BrushOptions(mouse), controls.hint()
        self.fills = FillComparison(self.workspace)
        self.fills.picked.connect(self._uncover)
        self.find_losses = controls.button(
            "Find", self._find, role="main", tip="Find the other losses on the whole panel."
        )
        self.forget = controls.button(
            "Forget", lambda: self.workspace.amend(loss_classifier=None), tip="Drop what was found."
        )
        finding = self.tool_button(tools.DAB), self.tool_button(tools.SOUND), self.find_losses
        by_hand = self.tool_button(tools.LOSS, "Draw a loss"), self.tool_button(tools.CLEAR), self.forget
        actions = {
            tools.COMPARE_FILLS: self._compare,
            tools.GUIDE: self._guide,
            tools.SOURCE: self._copy_from,
            tools.RESET_LOSS: self._reset,
        }
        mouse.actions |= actions
        self._one = controls.column(
            controls.heading("One loss"), controls.grid(2, *map(self.tool_button, actions))
        )
        self.fill(
            *(self.view_bar(), controls.grid(3, *finding, *by_hand), self.brush.widget, self.hint),
            self.settings(["loss_sensitivity", "loss_method"]),
            *(self._one, self.fills),
        )
        self.verticalScrollBar().rangeChanged.connect(self._scroll_to_fills)
        for signal in (self.workspace.live.changed, self.workspace.live.moved):
            signal.connect(self.show_tool)

    def layers(self) -> tuple[str, ...]:
        return *((names.LOSSES,) if self.view is View.LOSSES else super().layers()), names.MARKS

    def requested_outputs(self) -> RequestedOutputs:
        return RequestedOutputs(losses=True, preview=self.view is not View.LOSSES)

    def sketches(self) -> list[Polyline]:
        """The edge of the chosen loss. The choices of all losses too, unless a fill is being judged."""
        lines: list[Polyline] = [edge.tolist() for edge in self._chosen.outlines] if self._chosen else []
        if self.view is View.LOSSES or self.mouse.tool in (tools.GUIDE, tools.SOURCE, tools.RESET_LOSS):
            lines += [line for each in self.workspace.recipe.steering for line in _lines_of(each)]
        return lines

    def show_recipe(self) -> None:
        super().show_recipe()
        self._chosen = None
        for widget in (self.forget, self.inputs["loss_sensitivity"]):
            widget.setEnabled(self.workspace.recipe.loss_classifier is not None)
        self.draw_sketches()

    def show_tool(self) -> None:
        super().show_tool()
        lost, has_found = self.workspace.live.share("lost"), self.workspace.recipe.loss_classifier is not None
        state = (
            f"Here: found losses cover {lost:.1%}. Add strokes where that is wrong."
            if has_found and lost is not None
            else HINT
        )
        self.hint.setText(state if self.mouse.tool is tools.MOVE else self.mouse.tool.hint)
        self.draw_sketches()

    def _find(self) -> None:
        pixels, history = self.painting.pixels, self.workspace.history
        assert history is not None

        def work(progress: Progress) -> tuple[Recipe, Recipe]:
            asked = history.state.recipe
            return asked, crackrestore.teach_losses(with_cancellation(pixels, progress), recipe=asked)

        def done(recipes: tuple[Recipe, Recipe]) -> None:
            history.adopt_calibration(*recipes)
            self.workspace.amend(loss_classifier=recipes[1].loss_classifier)
            self.mouse.choose(tools.MOVE)

        self.workspace.area_queue.submit(Job("Learning the losses", work, done))

    def _compare(self, points: Points) -> None:
        painting, recipe = self.painting, self.workspace.recipe

        def work(progress: Progress) -> tuple[Loss, list[str]]:
            loss = steering.find_loss(painting, recipe, _pixel(points[0]))
            return loss, steering.methods_for(painting, recipe, loss)

        def done(found: tuple[Loss, list[str]]) -> None:
            self._choose(found[0])
            self.fills.compare(found[0].at, found[1])

        self.workspace.area_queue.submit(Job("Finding the loss", work, done), first=True)

    def _choose(self, loss: Loss) -> None:
        self._chosen = loss
        self.draw_sketches()

    def _uncover(self) -> None:
        """The mark of a loss would hide the fill that was picked for it."""
        if self.view is View.LOSSES:
            self.set_view(View.RESTORED)

    def _scroll_to_fills(self) -> None:
        """On a small screen, most of them would lie below the dock's edge."""
        bar = self.verticalScrollBar()
        if self.fills.buttons:
            bar.setValue(max(bar.value(), self._one.y()))

    def _copy_from(self, points: Points) -> None:
        painting, recipe, chosen = self.painting, self.workspace.recipe, self._chosen
        if np.hypot(*(points[-1] - points[0])) <= self.mouse.click_radius:
            at = _pixel(points[0])
            job = Job("Finding the loss", lambda _: steering.find_loss(painting, recipe, at), self._choose)
            self.workspace.area_queue.submit(job, first=True)
        elif chosen is None:
            raise CrackRestoreError("No loss is chosen: click one, and then drag around the paint to copy.")
        else:
            source = painting.bounding_box([points[0], points[-1]])
            self._steer(lambda recipe: steering.set_source(painting, recipe, chosen.at, source))

    def _guide(self, points: Points) -> None:
        painting = self.painting
        self._steer(lambda recipe: steering.add_guide(painting, recipe, points))

    def _reset(self, points: Points) -> None:
        painting = self.painting
        self._steer(lambda recipe: steering.reset_loss(painting, recipe, _pixel(points[0])))

    def _steer(self, change: Callable[[Recipe], Recipe]) -> None:
        def done(recipe: Recipe) -> None:
            self.workspace.amend(steering=recipe.steering)

        self.workspace.area_queue.submit(
            Job("Steering the loss", lambda _: change(self.workspace.recipe), done)
        )


def _lines_of(choices: Any) -> list[Polyline]:
    """A small square in the loss, its guides, and its source with a line that leads there."""
    at = np.add(choices.at, 0.5)
    lines = [guides.corners(Box(*choices.at, *np.add(choices.at, 1)).grown(STEERED_MARK))]
    lines += [np.add(guide, 0.5).tolist() for guide in choices.guides]
    if choices.source is not None:
        corners = np.add(choices.source, 0.5)
        lines += [[*corners, corners[0]], [at, corners[np.hypot(*(corners - at).T).argmin()]]]
    return lines


def _pixel(point: np.ndarray) -> steering.Pixel:
    return int(np.floor(point[0])), int(np.floor(point[1]))
