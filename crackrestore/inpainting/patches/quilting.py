"""Give a smoothly filled loss the texture of like paint around it.

Texture is what a slight blur takes from the paint. Overlapping patches of it are laid over the loss from the
rim inwards. The sources for each are those closest in colour and in strength of texture; among them, the one
that best continues what is already there is taken.
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from crackrestore.imaging import channel_mean, dilate
from crackrestore.inpainting.interpolation.membrane import smooth_fill
from crackrestore.inpainting.patches.search import patch_sums

_SIZE, _STEP = 17, 12  # of a patch and of their grid, so that neighbours overlap by five pixels
# The deviation, in pixels, that parts tone from texture: in a soft close-up, and in a sharp picture.
_SHARPNESS, _BLURS = (0.2, 0.25), (7.0, 2.5)
_LAG = 4  # pixels; sharpness is the share of second differences at a lag of one, beside those at this lag
_SOURCES, _SHORTLIST = 2000, 40  # sampled in all, and compared in full for each patch
_MEAN_TO_MEDIAN = 1.3  # Of the magnitudes in an even texture.
_STRENGTH_WEIGHT = 12  # Of the texture's strength against colour, in choosing sources.
_GHOST = 2.5  # Texture this many times the usual strength is a piece of an edge, and is faded out.
_REUSE_PENALTY = 0.25  # for each earlier use of a source, so that no pattern repeats
_SOUND_SHARE = 0.98  # a source is nearly as sound as the soundest
_OTHER_CLASS, _SAME_CLASS = 1e3, 1e2  # the cost of the wrong class, and a bound that only it can pass


def quilt_texture(
    paint: np.ndarray, loss: np.ndarray, wanted: np.ndarray, foreground: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The texture to add to `paint`, for the `wanted` pixels of `loss`.

    A patch that lies wholly outside the bool array `foreground` takes its texture from such a patch.
    """
    margin = _SIZE // 2
    blur = float(np.interp(_sharpness(channel_mean(paint), loss), _SHARPNESS, _BLURS))
    tone = cv2.GaussianBlur(paint, (0, 0), blur).reshape(paint.shape)
    texture = np.where(loss[..., None], np.float32(0), paint - tone)
    strength, sources = channel_mean(np.abs(texture)), _sources(loss, rng)
    usual = _usual_strength(strength, loss)
    traits = np.dstack([tone, _STRENGTH_WEIGHT * usual])
    offered = np.dstack([tone, _STRENGTH_WEIGHT * patch_sums(strength, _SIZE) / _SIZE**2])[tuple(sources.T)]
    plain = patch_sums(foreground, _SIZE) == 0
    offered_plain = plain[tuple(sources.T)]
    margins = ((margin, margin + _STEP), (margin, margin + _STEP))
    quilt = _Quilt(np.pad(texture, (*margins, (0, 0))), np.pad(~loss, margins), sources)
    for row, column in _centres(loss, wanted):
        at = min(row, loss.shape[0] - 1), min(column, loss.shape[1] - 1)
        unlike = ((offered - traits[at]) ** 2).sum(axis=1) + _OTHER_CLASS * (plain[at] & ~offered_plain)
        shortlist = np.argpartition(unlike, min(_SHORTLIST, len(unlike) - 1))[:_SHORTLIST]
        quilt.lay(row, column, shortlist[unlike[shortlist] < unlike.min() + _SAME_CLASS])
    laid = quilt.result()[margin : margin + loss.shape[0], margin : margin + loss.shape[1]]
    excess = patch_sums(channel_mean(np.abs(laid)), 3) / 9 / (_GHOST * usual + 1e-6)
    return laid / np.maximum(excess, 1)[..., None] ** 2


def _sharpness(grey: np.ndarray, loss: np.ndarray) -> float:
    """Of the sound paint: 0.5 for pixel noise, and near 0 for a blur."""
    padded, rows, columns = np.pad(grey, _LAG, "reflect"), *np.nonzero(~dilate(loss, _LAG)[::2, ::2])
    places = (2 * rows + _LAG) * padded.shape[1] + 2 * columns + _LAG
    steps = np.array([[1], [padded.shape[1]]])
    fine, broad = (
        np.abs(
            padded.take(places - lag * steps) + padded.take(places + lag * steps) - 2 * padded.take(places)
        )
        for lag in (1, _LAG)
    )
    textured = fine + broad > 0
    return float(np.mean(fine[textured] / (fine + broad)[textured])) if textured.any() else 0.5


def _usual_strength(strength: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """The texture's usual strength, inside the loss too. A median, because an edge is no texture."""
    levels = np.rint(255 * np.sqrt(strength.clip(0, 1))).astype(np.uint8)
    levels[loss] = 255 * (np.add(*np.nonzero(loss)) % 2)  # A chequer of extremes leaves a median as it is.
    medians = cv2.medianBlur(levels, 2 * _SIZE + 1).astype(np.float32) / 255
    ceiling = np.float32(strength.max())  # Beside a speck of sound paint, the chequer may not balance.
    return _MEAN_TO_MEDIAN * smooth_fill(np.minimum(medians**2, ceiling), loss)


def _sources(loss: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A sample of the centres of the soundest patches, most of them close to the loss."""
    sound = patch_sums(~loss, _SIZE)
    centres = np.argwhere(sound >= _SOUND_SHARE * sound.max())
    distance = cv2.distanceTransform((~loss).view(np.uint8), cv2.DIST_L1, 3)[tuple(centres.T)]
    lots = rng.exponential(size=len(centres)) * (distance + _SIZE) ** 2
    return centres[np.argsort(lots)[:_SOURCES]]


def _centres(loss: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The grid points whose patches touch wanted pixels, from the rim inwards."""
    needed = np.argwhere(patch_sums(np.pad(wanted, (0, _STEP)), _SIZE)[::_STEP, ::_STEP] > 0) * _STEP
    depth = np.pad(cv2.distanceTransform(loss.view(np.uint8), cv2.DIST_L1, 3), (0, _STEP), mode="edge")
    return needed[np.argsort(depth[tuple(needed.T)], kind="stable")]


class _Quilt:
    """Patches laid so far, on arrays padded so that a patch's corner has the coordinates of its centre."""

    def __init__(self, texture: np.ndarray, sound: np.ndarray, sources: np.ndarray) -> None:
        self.texture, self.sources, self.uses = texture, sources, np.zeros(len(sources))
        self.grey, self.known = channel_mean(texture), sound.copy()
        self.patches = sliding_window_view(self.grey.copy(), (_SIZE, _SIZE))
        self.total, self.power = np.zeros_like(texture), np.zeros(sound.shape, np.float32)
        ramp = np.minimum(np.arange(1, _SIZE + 1), np.arange(_SIZE, 0, -1)).clip(max=_SIZE - _STEP + 1)
        self.feather = np.outer(ramp, ramp).astype(np.float32)

    def lay(self, row: int, column: int, shortlist: np.ndarray) -> None:
        here = np.s_[row : row + _SIZE, column : column + _SIZE]
        known, patches = self.known[here], self.patches[tuple(self.sources[shortlist].T)]
        offered, present = patches[:, known], self.grey[here][known]
        # Relative to their joint energy, or the flattest patch would always win.
        misfit = ((offered - present) ** 2).sum(axis=1) / (
            (offered**2).sum(axis=1) + present @ present + 1e-9
        )
        best = np.argmin(misfit + _REUSE_PENALTY * self.uses[shortlist])
        source = self.sources[shortlist[best]]
        self.uses += np.abs(self.sources - source).max(axis=1) <= _SIZE // 4
        self.total[here] += self.feather[..., None] * self.texture[source[0] :, source[1] :][:_SIZE, :_SIZE]
        self.power[here] += self.feather**2
        self.grey[here][~known] = patches[best][~known]
        self.known[here] = True

    def result(self) -> np.ndarray:
        """Overlaps are scaled by the root of the summed squares, so that texture does not fade in them."""
        return self.total / np.sqrt(np.maximum(self.power, 1))[..., None]
