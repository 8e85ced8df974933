"""Forms that are built from the fields of a pydantic model, so that no default or limit is repeated here."""

import html
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QSlider,
    QWidget,
)

import crackrestore
from crackrestore import Settings
from napari_crackrestore.widgets import controls, dialogs

SETTINGS_WITH_CHOICES = ("preset", "detector", "method", "loss_method")
LABELS = {
    "borders": "Treat borders",
    "cleanup": "Spare brush strokes",
    "crack_width": "Crack width (px)",
    "keep_ink": "Keep the writing",
    "lift": "Lift before filling",
    "loss_sensitivity": "Sensitivity",
    "method": "Fill method",
    "model": "Own network",
    "polarity": "Look for",
    "px_per_mm": "Scale (px/mm)",
}
METHOD_LABELS = {
    "crack": "Follow the paint",
    "segment": "Copy by colour",
    "median": "Middle tone",
    "diffusion": "Smooth blend",
    "criminisi": "Copy, edges first",
    "gbca": "Copy by texture",
    "priority-bp": "Fit patches together",
    "mbca": "Fit like patches",
    "group-mrf": "Blend like patches",
    "hosvd": "Fit calmed patches",
    "offsets": "Repeat a pattern",
    "direction-mrf": "Repeat along lines",
    "ssim-sparse": "Rebuild the texture",
    "tratteggio": "Fine upright strokes",
    "neutral": "One matched tone",
}
EDITABLE_TYPES = ("boolean", "integer", "number", "string")
SLIDER_STEPS = 100  # a share is set in hundredths, as it is shown
OPTIONAL_STEP = 0.5  # of the crack width and the scale, where less than half a pixel tells little
NO_LIMIT = 1e6  # a spin box needs a range, even where the field has none
BROWSE_WIDTH = 28  # just holds the ellipsis

Emit = Callable[[Any], object]
Editor = tuple[QWidget, Callable[[Any], object]]  # a widget, and how to show a value in it


class Form(QWidget):
    """`inputs` holds the widget of each field."""

    edited = Signal(str, object)

    def __init__(self, model: type[BaseModel], names: Iterable[str]) -> None:
        super().__init__()
        self.inputs: dict[str, QWidget] = {}
        self._setters: dict[str, Callable[[Any], object]] = {}
        self._showing = False
        rows, schemas = QFormLayout(self), model.model_json_schema()["properties"]
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setVerticalSpacing(4)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            self._add(rows, model, name, schemas[name])

    def _add(self, rows: QFormLayout, model: type[BaseModel], name: str, schema: dict[str, Any]) -> None:
        def emit(value: Any) -> None:
            if not self._showing:
                self.edited.emit(name, value)

        widget, self._setters[name] = _editor(model, name, schema | schema.get("anyOf", [{}])[0], emit)
        label = QLabel(LABELS.get(name, name.replace("_", " ").capitalize()))
        label.setMinimumWidth(controls.LABEL_WIDTH)
        for part in (label, widget):
            part.setToolTip(f"<p>{html.escape(schema.get('description', ''))}</p>")
        self.inputs[name] = widget
        if model is Settings and name.endswith("method"):  # its labels need the whole width
            rows.addRow(label)
            rows.addRow(widget)
        else:
            rows.addRow(label, widget)

    def show_values(self, values: Mapping[str, Any]) -> None:
        self._showing = True
        for name, setter in self._setters.items():
            setter(values[name])
        self._showing = False


def editable_fields(model: type[BaseModel]) -> list[str]:
    """Those that hold one plain value."""
    schemas = model.model_json_schema()["properties"].items()
    return [
        name for name, schema in schemas if schema.get("anyOf", [schema])[0].get("type") in EDITABLE_TYPES
    ]


def method_label(method: str) -> str:
    """What a fill method does, in plain words, and its name."""
    return f"{METHOD_LABELS[method]} ({method})" if method in METHOD_LABELS else method


def _editor(model: type[BaseModel], name: str, schema: dict[str, Any], emit: Emit) -> Editor:
    if model is Settings and name in SETTINGS_WITH_CHOICES:
        return _choice(crackrestore.choices(name), emit, method_label if name.endswith("method") else str)
    if "enum" in schema:
        values = [None] * ("anyOf" in schema) + schema["enum"]
        return _choice(
            dict.fromkeys(values, ""), emit, lambda value: "Automatic" if value is None else str(value)
        )
    if schema["type"] == "boolean":
        box = QCheckBox(toggled=emit)
        return box, box.setChecked
    if schema["type"] == "string":
        return _file(emit)
    if schema["type"] == "number" and (schema.get("minimum"), schema.get("maximum")) == (0, 1):
        return _share(emit)
    return _number(schema, 2 if _skips_values(model, name, schema) else 1, emit)


def _choice(choices: Mapping[Any, str], emit: Emit, label: Callable[[Any], str] = str) -> Editor:
    combo = controls.combo()
    for index, (value, summary) in enumerate(choices.items()):
        combo.addItem(label(value), value)
        combo.setItemData(index, summary, Qt.ItemDataRole.ToolTipRole)
    combo.setMaxVisibleItems(len(choices))
    combo.currentIndexChanged.connect(lambda: emit(combo.currentData()))
    return combo, lambda value: combo.setCurrentIndex(list(choices).index(value) if value in choices else -1)


def _share(emit: Emit) -> Editor:
    slider, figure = (
        controls.guard_wheel(QSlider(Qt.Orientation.Horizontal, maximum=SLIDER_STEPS)),
        controls.figure(),
    )
    slider.valueChanged.connect(lambda step: emit(step / SLIDER_STEPS))

    def show(value: float) -> None:
        slider.setValue(round(SLIDER_STEPS * value))
        figure.setText(f"{value:.2f}")

    return controls.row(slider, figure), show


def _number(schema: dict[str, Any], step: int, emit: Emit) -> Editor:
    """An optional number reads "Automatic" one step below its lowest value."""
    whole, optional = schema["type"] == "integer", "anyOf" in schema
    decimals = 0 if whole else max(2, 1 - math.floor(math.log10(abs(schema["default"] or 1))))
    least, most = _limits(schema, 10.0**-decimals)
    spin = controls.guard_wheel(QDoubleSpinBox(decimals=decimals, keyboardTracking=False))
    spin.setRange(least - optional * 10.0**-decimals, most)
    spin.setSingleStep(step if whole else OPTIONAL_STEP if optional else 10.0 ** (1 - decimals))
    spin.setSpecialValueText("Automatic" if optional else "")
    spin.setAlignment(Qt.AlignmentFlag.AlignCenter)
    kind = int if whole else float
    spin.valueChanged.connect(
        lambda value: emit(None if optional and value == spin.minimum() else kind(value))
    )
    return spin, lambda value: spin.setValue(spin.minimum() if value is None else value)


def _limits(schema: dict[str, Any], least_step: float) -> tuple[float, float]:
    """A field with a validator of its own states its limits as "ge" and "le"."""
    least = schema.get("minimum", schema.get("ge", schema.get("exclusiveMinimum", -NO_LIMIT) + least_step))
    return least, schema.get(
        "maximum", schema.get("le", schema.get("exclusiveMaximum", NO_LIMIT) - least_step)
    )


def _skips_values(model: type[BaseModel], name: str, schema: dict[str, Any]) -> bool:
    """Whether both neighbours of the default are refused, as for a size that must be odd."""

    def allows(value: int) -> bool:
        try:
            model(**{name: value})
        except ValidationError:
            return False
        return True

    return type(schema["default"]) is int and not any(allows(schema["default"] + way) for way in (-1, 1))


def _file(emit: Emit) -> Editor:
    line = QLineEdit(placeholderText="Built in")
    line.editingFinished.connect(lambda: emit(line.text().strip() or None))

    def browse() -> None:
        if path := dialogs.file_to_open(line, "Choose a network", "Networks (*.onnx)"):
            emit(str(path))

    def show(value: str | None) -> None:
        with QSignalBlocker(line):
            line.setText(value or "")

    button = controls.button("…", browse)
    button.setFixedWidth(BROWSE_WIDTH)
    return controls.row(line, button), show
