"""The default fill."""

import numpy as np

from crackrestore.inpainting import median
from crackrestore.inpainting.options import Context, MethodOptions


class Options(MethodOptions):
    pass


def fill(paint: np.ndarray, mask: np.ndarray, options: Options, context: Context) -> np.ndarray:
    return median.fill(paint, mask, median.Options(window=3, trim=0), context)
