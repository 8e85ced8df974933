"""What there is to choose from, for programs that offer the choices to people."""

import numpy as np
from pydantic import BaseModel

from crackrestore.errors import unknown_name
from crackrestore.inpainting.table import METHODS, module_of
from crackrestore.recipe import DETECTORS, PRESETS


def choices(setting: str) -> dict[str, str]:
    """The values of "preset", "detector", "method" or "loss_method", each with a line that describes it."""
    methods = {name: method.summary for name, method in METHODS.items()}
    presets = {
        name: ", ".join(f"{key} = {value}" for key, value in changes.items()) or "The defaults."
        for name, changes in PRESETS.items()
    }
    tables = {"preset": presets, "detector": dict(DETECTORS), "method": methods, "loss_method": methods}
    if setting not in tables:
        raise unknown_name("setting with named values", setting, tables)
    return tables[setting]


def method_options(method: str) -> type[BaseModel]:
    """The pydantic model of a method's options. Its fields give their defaults, limits and meanings."""
    return module_of(method).Options


def sample_panel(name: str) -> np.ndarray:
    """A synthetic cracked panel, as uint8 RGB: "scene", "dark-passage" or "inscription"."""
    from crackrestore.simulation import sample

    return sample(name).damaged
