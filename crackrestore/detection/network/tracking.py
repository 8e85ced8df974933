"""Follows each line that the network suspects, and measures its run: its depth, summed along a smooth course.

The tracker is stiff. It stays on a rope or a pen stroke, through crossings and on into the parts that the
network has left alone, and it soon loses a crack that kinks, fades or ends on another. One track starts in
each cell of 4 x 4 pixels that a line crosses, and all tracks take their steps together.
"""

from typing import NamedTuple

import cv2
import numpy as np

from crackrestore.imaging import downsample, gaussian_blur

CELL = 4
STEP, STEPS = 1.5, 24  # pixels, and steps to each side
SHARED_STEPS = 8  # a run also counts for this many steps of its course, where another start may have failed
HALO = 56  # the track, the shared part of it, the sideways search and the blurs
CREST_HALO = 8  # of `find_crests` and `find_ridges`
CREST_SHARE = 0.8  # a pixel lies on a line's crest if it is this deep, against the deepest beside it
RIDGE_SIGMAS, HEADING_SIGMA = (0.5, 2.5), 0.5  # pixels; cells
FOLLOW, STEER = 0.6, 0.15  # how far a sideways error of one pixel moves the tracker, and turns it in radians
GAP_TRUST, LOST = 0.6, 0.05  # the trust that survives a step through a gap, and that at which a track ends
# A dark crack takes a share of the light, so its depth is set against the paint's plus this.
SHADOW_FLOOR = 0.25
FAINTEST = 0.004  # one level of 255
# Ridges are whole multiples of the first, and are sampled at whole multiples of the second. Interpolation is
# then exact, and so the same in every tile.
RIDGE_UNIT, SUBPIXEL = 1 / 4096, 1 / 32
BATCH, WEED_EVERY = 6000, 3  # starts that go together; steps after which the lost tracks are dropped


class Crests(NamedTuple):
    """The deepest pixel of each cell on the crests of the suspected lines."""

    rows: np.ndarray
    columns: np.ndarray
    headings: np.ndarray  # radians from the rows' direction
    signs: np.ndarray  # 1 on a light line, and -1 on a dark one


def find_crests(signal: np.ndarray, depth: np.ndarray, suspect: np.ndarray) -> Crests:
    """`depth` is the size of the predicted `signal`. The sides are whole cells."""
    crest = depth * (suspect & (depth > CREST_SHARE * cv2.dilate(depth, None)))
    width = depth.shape[1]
    down, right = np.divmod(np.flatnonzero(downsample(crest, CELL) > 0), width // CELL)
    corners, offsets = (
        CELL * (down * width + right),
        (np.arange(CELL)[:, None] * width + np.arange(CELL)).ravel(),
    )
    rows, columns = np.divmod(corners + offsets[crest.take(corners[:, None] + offsets).argmax(1)], width)
    dy, dx = cv2.Sobel(depth, -1, 0, 1), cv2.Sobel(depth, -1, 1, 0)
    # A line runs at right angles to the slope of its signal, whose angle the structure tensor doubles.
    tensor = (
        gaussian_blur(downsample(part, CELL), HEADING_SIGMA) for part in (2 * dy * dx, dx * dx - dy * dy)
    )
    headings = 0.5 * np.arctan2(*(part[down, right] for part in tensor)) + np.float32(np.pi / 2)
    return Crests(rows, columns, headings, np.sign(signal[rows, columns].sum(1)))


def find_ridges(grey: np.ndarray) -> np.ndarray:
    """How far each pixel stands out from its surround, in `RIDGE_UNIT`."""
    surround = gaussian_blur(grey, RIDGE_SIGMAS[1])
    ridge = gaussian_blur(grey, RIDGE_SIGMAS[0]) - surround
    ridge = np.maximum(ridge, 0) + np.minimum(ridge, 0) / (np.abs(surround) + np.float32(SHADOW_FLOOR))
    return np.rint(ridge * np.float32(1 / RIDGE_UNIT))


def measure_runs(ridge: np.ndarray, crests: Crests) -> np.ndarray:
    """The logarithm of the run at each of the crests."""
    reach = int(STEPS * STEP) // CELL + 1  # room for the courses that leave the window
    width = ridge.shape[1] // CELL + 2 * reach
    longest = np.zeros((len(ridge) // CELL + 2 * reach) * width, np.float32)

    def cells(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return (rows // CELL + reach) * width + columns // CELL + reach

    for first in range(0, len(crests.rows), BATCH):
        some = Crests(*(part[first : first + BATCH] for part in crests))
        runs, course = _track(ridge, some)
        np.maximum.at(longest, cells(some.rows, some.columns), runs)
        for owners, rows, columns, trusts in course:
            np.maximum.at(longest, cells(rows, columns), runs[owners] * trusts)
    return np.log(longest[cells(crests.rows, crests.columns)] * np.float32(RIDGE_UNIT) + np.float32(FAINTEST))


def _track(ridge: np.ndarray, crests: Crests) -> tuple[np.ndarray, list[tuple[np.ndarray, ...]]]:
    """The run from each start, in `RIDGE_UNIT`, and the start, place and trust of each shared step.

    Places are kept relative to the start, so that all tiles round alike.
    """
    count = len(crests.rows)
    starts = np.maximum(crests.signs * ridge[crests.rows, crests.columns], 0) + np.float32(
        FAINTEST / RIDGE_UNIT
    )
    heading = np.array([np.sin(crests.headings), np.cos(crests.headings)])
    one_way = np.array(
        [crests.rows, crests.columns, 0 * starts, 0 * starts, *heading, crests.signs, starts], np.float32
    )
    state = np.hstack([one_way, one_way])
    state[4:6, count:] *= -1
    tracks, trust = np.arange(2 * count), np.ones(2 * count, np.float32)
    run, runs, course = np.zeros_like(trust), np.zeros_like(trust), []
    for step in range(STEPS):
        origin, place, way, sign, start = state[:2], state[2:4], state[4:6], state[6], state[7]
        place += np.float32(STEP) * way
        side = np.array([way[1], -way[0]])
        middle, one, other = np.maximum(sign * _sample(ridge, origin, place, side), 0)
        side *= (one - other) / (one + middle + other + np.float32(0.3) * start)
        place += np.float32(FOLLOW) * side
        way += np.float32(STEER) * side
        way /= np.sqrt(way[0] * way[0] + way[1] * way[1])
        trust *= np.minimum(np.float32(GAP_TRUST) + middle / start, 1)
        trust *= trust >= LOST
        run += trust * np.minimum(middle, np.float32(1.5) * start)
        if step < SHARED_STEPS:
            course.append((tracks % count, *(origin + np.rint(place)).astype(np.int32), trust.copy()))
        if (step + 1) % WEED_EVERY == 0:
            runs[tracks], alive = run, np.flatnonzero(trust)
            if not len(alive):
                break
            state, tracks, trust, run = state.take(alive, 1), tracks[alive], trust[alive], run[alive]
    return starts + runs[:count] + runs[count:], course


def _sample(ridge: np.ndarray, origin: np.ndarray, place: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Bilinear samples at each place and to both sides of it. Beyond the window they are zero."""
    points = np.empty((2, 3, place.shape[1]), np.float32)
    points[:, 0] = np.rint(place * np.float32(1 / SUBPIXEL)) * np.float32(SUBPIXEL) + origin
    side = np.rint(side * np.float32(1 / SUBPIXEL)) * np.float32(SUBPIXEL)
    np.add(points[:, 0], side, out=points[:, 1])
    np.subtract(points[:, 0], side, out=points[:, 2])
    return cv2.remap(ridge, points[1], points[0], cv2.INTER_LINEAR)
