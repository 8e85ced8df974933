"""Make the README's before and after from the synthetic scene: python benchmarks/readme_picture.py"""

from pathlib import Path

import numpy as np
from PIL import Image

import crackrestore

CHECKOUT = Path(__file__).resolve().parents[1]

before = np.asarray(Image.open(CHECKOUT / "sample_panels" / "scene.png"))
pair = np.hstack([before, np.full((len(before), 8, 3), 255, np.uint8), crackrestore.restore(before).image])
Image.fromarray(pair[90:]).save(CHECKOUT / "docs" / "images" / "before-after.webp", quality=92)
