"""The conservator's decisions on one painting: undo, redo, and the draft that outlives the window."""

import time
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path

from crackrestore import CrackRestoreError, Edits, Recipe
from napari_crackrestore.model.bookmark import Bookmark
from napari_crackrestore.model.user_marks import Marks

MAX_UNDO_STEPS = 500  # states share their unchanged cells of marks, so this many cost little memory


def with_companions_of(giver: Recipe, recipe: Recipe) -> Recipe:
    """The result is made from `giver`, as that alone passes on the files which it holds open."""
    parts = (part.name for part in fields(Recipe) if not part.name.startswith("_"))
    return replace(giver, **{name: getattr(recipe, name) for name in parts if name != "companions"})


@dataclass(frozen=True)
class State:
    """The recipe's edits are always those of `marks`."""

    recipe: Recipe
    marks: Marks

    @classmethod
    def of(cls, recipe: Recipe, shape: tuple[int, int]) -> "State":
        return cls(recipe, Marks.of(recipe.edits or Edits(shape)))

    @property
    def is_blank(self) -> bool:
        """Whether nothing has been decided. Calibrating is no decision."""
        return replace(self.recipe, calibration=None) == Recipe()

    def with_marks(self, marks: Marks) -> "State":
        return State(replace(self.recipe, edits=marks.edits or None), marks)


@dataclass
class History:
    """`notes` hold what the conservator has yet to be told about the draft."""

    folder: Path
    state: State
    past: list[State] = field(default_factory=list)
    future: list[State] = field(default_factory=list)
    unsaved: bool = False
    bookmark: Bookmark = field(default_factory=Bookmark)
    notes: list[str] = field(default_factory=list)
    _gesture: object = None
    _stamp: tuple[int, int] | None = None

    @classmethod
    def resume(cls, folder: Path, shape: tuple[int, int]) -> "History":
        """Go on from the draft in this folder. One that cannot be read is set aside at the next save."""
        history = cls(folder, State.of(Recipe(), shape))
        if stamp := history._stamp_on_disk():
            try:
                history.state, history._stamp = State.of(Recipe.load(history.path), shape), stamp
                if not history.state.is_blank:
                    kinds = "settings and marks" if history.state.marks.edits else "settings"
                    history.notes.append(f"Your earlier {kinds} on this picture are back.")
            except CrackRestoreError as error:
                history.notes.append(f"Your earlier edits were kept, but cannot be opened. {error}")
        return history

    @property
    def path(self) -> Path:
        return self.folder / "recipe.toml"

    def change(self, state: State, gesture: object = None) -> None:
        """Changes in a row with the same `gesture`, such as one drag, are undone together."""
        if gesture is None or gesture != self._gesture:
            self.past = [*self.past[1 - MAX_UNDO_STEPS :], self.state]
        self.state, self.future, self._gesture, self.unsaved = state, [], gesture, True

    def undo(self) -> None:
        self._step(self.past, self.future)

    def redo(self) -> None:
        self._step(self.future, self.past)

    def _step(self, source: list[State], target: list[State]) -> None:
        if source:
            target.append(self.state)
            self.state, self._gesture, self.unsaved = source.pop(), None, True

    def adopt_calibration(self, before: Recipe, after: Recipe) -> None:
        """Calibrating is no decision: give its result to every state that it extends.

        So too the companions that it has opened, whose files would else be hashed again for every tile.
        """

        def extend(state: State) -> State:
            recipe = state.recipe
            if before.companions and recipe.companions == before.companions:
                recipe = with_companions_of(after, recipe)
            if recipe.calibration is before.calibration:
                recipe = replace(recipe, calibration=after.calibration)
            return replace(state, recipe=recipe)

        is_new = after.calibration is not before.calibration or after.companions != before.companions
        if is_new or before.companions:
            self.past, self.future = list(map(extend, self.past)), list(map(extend, self.future))
            self.state = extend(self.state)
            self.unsaved |= is_new and self._stamp is not None

    def save(self) -> None:
        """Write the draft. One that this window did not write, or could not read, is never replaced."""
        try:
            if self._stamp_on_disk() not in (None, self._stamp):
                aside = self.folder.rename(self._new_folder_aside())
                self.notes.append(f"Other edits of this picture were kept in {aside / self.path.name}.")
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CrackRestoreError(f"Cannot write to {self.folder}: {error.strerror}.") from error
        self.state.recipe.save(self.path, overwrite=True)
        self._stamp, self.unsaved = self._stamp_on_disk(), False

    def set_aside(self) -> None:
        """Keep the present state as an earlier draft, which outlives the window, unlike the undo history."""
        if self.state.is_blank:
            return
        folder = self._new_folder_aside()
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            raise CrackRestoreError(
                f"Your draft cannot be kept in {folder.parent} ({error.strerror}), so nothing was changed. "
                "Set CRACKRESTORE_HOME to a folder that you can write to."
            ) from error
        self.state.recipe.save(folder / self.path.name)

    def earlier_drafts(self) -> list[tuple[datetime, Path]]:
        """When each was set aside, and its recipe. The newest is first."""
        paths = self.folder.parent.glob(f"{self.folder.name}-*/{self.path.name}")
        stamps = ((path.parent.name.rpartition("-")[2], path) for path in paths)
        found = sorted(((int(stamp), path) for stamp, path in stamps if stamp.isdecimal()), reverse=True)
        return [(datetime.fromtimestamp(nanoseconds / 1e9), path) for nanoseconds, path in found]

    def _new_folder_aside(self) -> Path:
        return Path(f"{self.folder}-{time.time_ns()}")

    def _stamp_on_disk(self) -> tuple[int, int] | None:
        try:
            facts = self.path.stat()
        except OSError:
            return None
        return facts.st_mtime_ns, facts.st_ino
