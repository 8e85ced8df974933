"""Where the conservator was on a painting: all that comes back on reopening, and is not in the recipe."""

import json
import re
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveFloat

from crackrestore import Box

VERSION = 1

Pair = tuple[
    tuple[float, float], tuple[float, float]
]  # (row, column) in the painting, and in another picture


class Kind(StrEnum):
    """What an added picture is. The values also name it as a companion."""

    X_RAY = "x-ray"
    INFRARED = "infrared"
    ULTRAVIOLET = "ultraviolet"
    RAKING = "raking light"
    LATER = "later"
    OTHER = "other"

    @classmethod
    def guess(cls, name: str) -> "Kind":
        """From the words of a file's or a companion's name."""
        words = " ".join(re.findall("[a-z]+", name.lower()))
        return next((kind for kind, signs in _SIGNS.items() if re.search(signs, words)), cls.OTHER)


_SIGNS = {
    Kind.X_RAY: r"x ?ray|radiograph",
    Kind.INFRARED: r"infra ?red|\b(n?ir|irr)\b",
    Kind.ULTRAVIOLET: r"ultra ?violet|\buv[flr]?\b",
    Kind.RAKING: r"\braking\b",
    Kind.LATER: r"\b(later|after)\b",
}


class TechnicalImage(BaseModel):
    """Another picture of the painting."""

    path: str
    kind: Kind = Kind.OTHER
    points: list[Pair] = []
    transform: dict[str, Any] | None = None
    stamp: tuple[int, int] | None = None  # the size and the time of the file to which that was fitted


class Bookmark(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal["crackrestore-bookmark"] = "crackrestore-bookmark"
    version: Literal[1] = 1
    centre: tuple[float, float] | None = None  # of the view, as (row, column)
    zoom: PositiveFloat = 1.0  # pixels of the screen for each of the painting
    region: Box | None = None
    unfinished: str | None = None  # the target of a run that was started and has not ended
    result: str | None = None
    result_source: str | None = None  # the SHA-256 of the source in its record, as another may take its name
    images: list[TechnicalImage] = []

    @classmethod
    def load(cls, path: Path) -> "Bookmark":
        try:
            return cls.model_validate(json.loads(path.read_bytes()))
        except (OSError, ValueError):
            return cls()

    def save(self, path: Path) -> None:
        """One of a later release is left as it is. The draft reports a folder that cannot be written."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            if json.loads(path.read_bytes())["version"] > VERSION:
                return
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(self.model_dump()), encoding="ascii")
            partial.replace(path)
