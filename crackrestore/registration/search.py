"""Rough starts for a registration, the cheapest first. Each maps the panel to the other picture."""

from collections.abc import Iterator

import cv2
import numpy as np
import scipy

from crackrestore.imaging import channel_mean, gaussian_blur
from crackrestore.registration.features import features_of
from crackrestore.registration.pyramid import Pyramid
from crackrestore.registration.warp import scaling

_KEYPOINT_SIDE, _MAX_KEYPOINTS = 800, 3000  # of the overviews in which SIFT looks
_KEYPOINT_RATIO = 0.8  # Lowe's test: the best match must be this much closer than the second
_MIN_KEYPOINTS = 6  # that must agree on a start
_SEARCH_SIDE = 128  # samples across the smaller picture, as the root of its area
# With these steps, the nearest trial is within 2 samples of the truth over most of that picture.
_ANGLES = np.arange(-12, 13, 3)
_SIZE_RATIOS = 1.045 ** np.arange(-25, 26)  # from a third of the panel's side to three times it
_STARTS = 4  # of each sweep that are worth a closer look
_TREND_SIGMA = 4.0  # samples; a direction that prevails over more than this says little of place


def starts(panel: Pyramid, other: Pyramid) -> Iterator[np.ndarray]:
    yield from _from_keypoints(panel, other)
    for turns in ((0,), (90, 180, 270)):
        yield from _from_sweep(panel, other, np.add.outer(turns, _ANGLES).ravel())


def from_points(panel: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The best similarity for two points or points in a row, and else the best affine map."""
    spread = np.linalg.svd(panel - panel.mean(axis=0), compute_uv=False)
    if spread[1] > 0.1 * spread[0]:
        rows = np.linalg.lstsq(np.column_stack([panel, np.ones(len(panel))]), other)[0].T
        return np.vstack([rows, [0, 0, 1]])
    turn, shift = np.polyfit(panel @ [1, 1j], other @ [1, 1j], 1)
    return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]])


def _side(picture: Pyramid) -> float:
    return float(np.sqrt(picture.shape[0] * picture.shape[1]))


def _from_keypoints(panel: Pyramid, other: Pyramid) -> Iterator[np.ndarray]:
    """SIFT copes with any angle and with a small detail, but only between bands that look alike."""
    found = []
    for picture in (panel, other):
        pitch = max(_side(picture) / _KEYPOINT_SIDE, 1)
        grey = np.clip(255 * channel_mean(picture.overview(pitch)), 0, 255).astype(np.uint8)
        sift = cv2.SIFT_create(_MAX_KEYPOINTS, contrastThreshold=0.01)
        keypoints, descriptors = sift.detectAndCompute(grey, None)
        if len(keypoints) < _MIN_KEYPOINTS:
            return
        found.append((cv2.KeyPoint_convert(keypoints), descriptors, scaling(pitch)))
    (own, own_descriptors, to_panel), (theirs, their_descriptors, to_other) = found
    pairs = {
        best.trainIdx: best.queryIdx
        for best, second in cv2.BFMatcher().knnMatch(own_descriptors, their_descriptors, k=2)
        if best.distance < _KEYPOINT_RATIO * second.distance
    }
    if len(pairs) >= _MIN_KEYPOINTS:
        rows, agree = cv2.estimateAffinePartial2D(
            own[list(pairs.values())], theirs[list(pairs)], ransacReprojThreshold=5
        )
        if rows is not None and agree.sum() >= _MIN_KEYPOINTS and np.linalg.det(rows[:, :2]) > 1e-4:
            yield to_other @ np.vstack([rows, [0, 0, 1]]) @ np.linalg.inv(to_panel)


def _from_sweep(panel: Pyramid, other: Pyramid, angles: np.ndarray) -> Iterator[np.ndarray]:
    """Try every size and angle, and for each all shifts at once, by correlating the edges' orientations."""
    scores, matrices = np.zeros((len(_SIZE_RATIOS), len(angles)), np.float32), {}
    for row, ratio in enumerate(_SIZE_RATIOS):
        # The smaller picture is the one that is turned.
        small, large = (other, panel) if ratio < 1 else (panel, other)
        pitches = _side(small) / _SEARCH_SIDE, _side(large) / (_SEARCH_SIDE * max(ratio, 1 / ratio))
        fields = _orientations(small, pitches[0]), _orientations(large, pitches[1])
        for column, (score, matrix) in enumerate(_best_shifts(*fields, angles if ratio < 1 else -angles)):
            matrix = scaling(pitches[1]) @ matrix @ np.linalg.inv(scaling(pitches[0]))
            scores[row, column], matrices[row, column] = score, np.linalg.inv(matrix) if ratio < 1 else matrix
    summits = scores * (scores == cv2.dilate(scores, np.ones((3, 3), np.uint8)))
    for index in np.argsort(-summits, axis=None, kind="stable")[:_STARTS]:
        if summits.flat[index] > 0:
            yield matrices[divmod(index, len(angles))]


def _orientations(picture: Pyramid, pitch: float) -> np.ndarray:
    """(rows, columns, 2): the real and imaginary parts."""
    field = features_of(picture.overview(pitch)).orientation[..., None].view(np.float32)
    return field - gaussian_blur(field, _TREND_SIGMA)


def _best_shifts(
    small: np.ndarray, large: np.ndarray, angles: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """For each angle, the best score and its matrix. The small picture's middle stays on the large one."""
    spectra: dict[tuple[int, ...], np.ndarray] = {}
    energy = np.sqrt((small**2).sum() * (large**2).mean()) + 1e-9
    middle = (np.array(small.shape[1::-1]) - 1) / 2
    for angle in angles:
        sideways = round(angle / 90) % 2
        reach = small.shape[1::-1] if sideways else small.shape[:2]
        size = tuple(
            scipy.fft.next_fast_len(max(length + more // 2, more))
            for length, more in zip(large.shape, reach, strict=False)
        )
        if size not in spectra:
            spectra[size] = scipy.fft.fft2(large.view(np.complex64)[..., 0], size)
        rows = cv2.getRotationMatrix2D(middle.tolist(), float(angle), 1)
        centre = np.array(reach[::-1]) // 2
        rows[:, 2] += centre - middle
        turned = cv2.warpAffine(small, rows, reach[::-1]).view(np.complex64)[..., 0]
        turned *= np.complex64(np.exp(-2j * np.radians(angle)))
        surface = scipy.fft.ifft2(spectra[size] * scipy.fft.fft2(turned, size).conj(), overwrite_x=True).real
        surface = np.roll(surface, centre[::-1], (0, 1))[: large.shape[0], : large.shape[1]]
        row, column = np.unravel_index(surface.argmax(), surface.shape)
        rows[:, 2] += (column, row) - centre
        yield float(surface[row, column] / energy), np.vstack([rows, [0, 0, 1]])
