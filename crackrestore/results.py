"""What detection and restoration return."""

from dataclasses import dataclass

import numpy as np

# Values of `Restoration.treatment`, and of the mask file written beside a result.
UNTOUCHED, LIFTED, FILLED = 0, 128, 255


@dataclass(frozen=True)
class Cracks:
    """The cracks found in a picture. Every map has the shape (rows, columns).

    Attributes
    ----------
    dark, bright : bool arrays
        Cracks that are darker, and brighter, than the paint around them.
    border : bool array
        Rims, shadows and sharpening halos beside the cracks. The three maps do not overlap.
    confidence : float32 array
        From 0 to 1: how sure the detector is that a pixel is damaged.
    """

    dark: np.ndarray
    bright: np.ndarray
    border: np.ndarray
    confidence: np.ndarray

    @property
    def mask(self) -> np.ndarray:
        """Every damaged pixel: dark, bright or border."""
        return self.dark | self.bright | self.border


@dataclass(frozen=True)
class Restoration:
    """A virtual restoration, and the account of what was done to each pixel.

    Attributes
    ----------
    image : array
        The restored picture, with the shape and dtype of the original.
    treatment : uint8 array (rows, columns)
        0 untouched, 128 lifted, 255 filled.
    confidence : float32 array (rows, columns)
        From 0 to 1: how sure the detector was of each treated pixel; 1 where the user marked it.
    """

    image: np.ndarray
    treatment: np.ndarray
    confidence: np.ndarray

    @property
    def mask(self) -> np.ndarray:
        """The treated pixels. All others are bit-identical to the original."""
        return self.treatment != UNTOUCHED

    @property
    def lifted(self) -> np.ndarray:
        """Where the crack's signal was subtracted from the paint that shows through it."""
        return self.treatment == LIFTED

    @property
    def filled(self) -> np.ndarray:
        """Where the paint was gone, and was made up from its surroundings."""
        return self.treatment == FILLED
