import numpy as np
from panels import plain
from scipy import ndimage

import crackrestore
from crackrestore import simulation


def test_black_cracks_in_mottled_paint_leave_no_smooth_band():
    mottle = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(320, 320)), 1.3)
    clean = 190 + 25 * mottle / mottle.std()
    net = simulation.crack(plain(clean.shape), tone="dark", width=5, spacing=60)
    depth = net.clean.mean(2) - net.damaged.mean(2)
    cover = ndimage.gaussian_filter(1.0 * (depth > 0.3 * depth.max()), 0.7)
    result = crackrestore.restore((clean * (1 - cover)).clip(0, 255).astype(np.uint8))
    assert result.mask[cover > 0.5].mean() > 0.8
    kept, true = (paint - ndimage.gaussian_filter(paint, 3) for paint in (1.0 * result.image, clean))
    assert 0.82 < kept[result.mask].std() / true.std() < 1.2
