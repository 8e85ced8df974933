"""Saving and loading a recipe, starting afresh, and going back to an earlier draft."""

from dataclasses import replace
from pathlib import Path

from napari.utils.notifications import show_info
from qtpy.QtWidgets import QComboBox, QVBoxLayout, QWidget

from crackrestore import Recipe
from napari_crackrestore.model.history import State
from napari_crackrestore.model.job_queue import Job
from napari_crackrestore.model.workspace_model import Workspace
from napari_crackrestore.progress import Progress
from napari_crackrestore.widgets import controls, dialogs

KEPT = "What you had is kept under Earlier drafts."


class RecipeFiles(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.save, self.load = (
            controls.button("Save recipe…", self._save),
            controls.button("Load recipe…", self._ask),
        )
        self.reset = controls.button("Start afresh…", self._reset, tip="Put all settings and marks aside.")
        self.drafts = controls.guard_wheel(QComboBox())
        self.bring_back = controls.button(" Bring back ", lambda: self._load(Path(self.drafts.currentData())))
        self._earlier = controls.form_row("Earlier drafts", self.drafts, self.bring_back)
        about = controls.note("Your settings and all your marks, to keep or to replay on the command line.")
        QVBoxLayout(self).addWidget(
            controls.column(about, controls.row(self.save, self.load), self.reset, self._earlier)
        )
        self.layout().setContentsMargins(0, 0, 0, 0)
        workspace.painting_changed.connect(self._list_drafts)

    def _list_drafts(self) -> None:
        self.drafts.clear()
        for when, path in self.workspace.history.earlier_drafts() if self.workspace.history else []:
            self.drafts.addItem(f"{when:%Y-%m-%d %H:%M}", str(path))
        self._earlier.setVisible(self.drafts.count() > 0)

    def _replace(self, state: State, message: str) -> None:
        kept = "" if self.workspace.state.is_blank else f" {KEPT}"
        self.workspace.replace_draft(state)
        self._list_drafts()
        show_info(message + kept)

    def _reset(self) -> None:
        text = "Put all your settings and marks on this picture aside? They are kept under Earlier drafts."
        state = self.workspace.state
        if state.is_blank or dialogs.confirm(self, "Start afresh", text):
            self._replace(State.of(Recipe(), state.marks.edits.shape), "All settings are at their defaults.")

    def _save(self) -> None:
        assert self.workspace.painting is not None
        if (
            target := dialogs.target_for(
                self, self.workspace.painting, "Save the recipe", dialogs.RECIPES, ".toml"
            )
        ) is None:
            return

        def submit(recipe: Recipe) -> None:
            def work(progress: Progress) -> None:
                recipe.save(target.path, overwrite=target.overwrite)

            self.workspace.chore_queue.submit(
                Job("Saving", work, lambda _: show_info(f"Saved {target.path}."))
            )

        self.workspace.calibrate_then(self.workspace.chore_queue, submit)

    def _ask(self) -> None:
        if path := dialogs.file_to_open(self, "Load a recipe", dialogs.RECIPES):
            self._load(path)

    def _load(self, path: Path) -> None:
        painting = self.workspace.painting
        assert painting is not None

        def work(progress: Progress) -> tuple[State, bool]:
            recipe = Recipe.load(path)
            foreign = recipe.edits is not None and recipe.edits.shape != painting.whole.shape
            recipe = replace(recipe, edits=None, steering=()) if foreign else recipe
            recipe = painting.calibrate(recipe, progress)
            return State.of(recipe, painting.whole.shape), foreign

        def done(loaded: tuple[State, bool]) -> None:
            left_out = " Its marks were left out, as they were made on a panel of another size."
            self._replace(loaded[0], f"Loaded {path.name}.{left_out * loaded[1]}")

        self.workspace.area_queue.submit(Job("Loading the recipe", work, done))
