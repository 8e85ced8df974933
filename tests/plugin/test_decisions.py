"""Marks, undo and drafts, which need no window."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.measure import points_in_poly

from crackrestore import Box, Edits, Recipe

pytestmark = pytest.mark.xdist_group("napari")
WHOLE = Box(0, 0, 600, 700)
points = st.tuples(st.integers(-50, 650), st.integers(-50, 750)).map(np.array)


def stroke(marks, layer, start, end, size=1):
    from napari_crackrestore.model.gestures import brush_patches

    return marks.draw(
        brush_patches(np.array(start), np.array(end), size, Box.of(marks.edits.shape)), on=layer
    )


def blank(shape=WHOLE.shape):
    from napari_crackrestore.model.user_marks import Marks

    return Marks(Edits(shape))


def resume(folder):
    from napari_crackrestore.model.history import History

    return History.resume(folder, WHOLE.shape)


def mark(history, row, gesture=None):
    marks = stroke(history.state.marks, "add", (row, 0), (row, 9))
    history.change(history.state.with_marks(marks), gesture)


@given(points, points, st.integers(2, 90))
def test_a_stroke_covers_what_is_within_the_brush(start, end, size):
    line = np.ones((800, 900), bool)
    line[tuple(np.rint(np.linspace(start, end, 3000) + 100).astype(int).T)] = False
    distance = ndimage.distance_transform_edt(line)[100:-100, 100:-100]
    covered = stroke(blank(), "add", start, end, size).edits.read("add", WHOLE)
    assert covered[distance <= size / 2 - 0.75].all()
    assert not covered[distance > size / 2 + 0.75].any()


@given(st.integers(0, 1000))
def test_an_outline_encloses_what_a_reference_says(seed):
    from napari_crackrestore.model.gestures import outline_mask

    rng, box = np.random.default_rng(seed), Box(20, 30, 80, 100)
    angles = (np.arange(9) + rng.random(9)) * 2 * np.pi / 9
    outline = 55 + rng.uniform(5, 60, (9, 1)) * np.column_stack([np.sin(angles), np.cos(angles)])
    expected = points_in_poly(np.mgrid[box.slices].reshape(2, -1).T + 0.5, outline)
    assert np.array_equal(outline_mask(list(outline), box).ravel(), expected)


@pytest.mark.parametrize("factor", [1, 2, 4, 32, 512])
def test_a_mark_one_pixel_wide_shows_at_every_zoom(factor):
    from napari_crackrestore.model.user_marks import Marks

    marks = stroke(stroke(blank((1024, 1024)), "protect", (3, 5), (900, 700)), "crack", (600, 0), (500, 999))
    whole, side = Box(0, 0, 1024, 1024), 1024 // factor
    full = np.where(marks.edits.read("crack", whole), 9, 2 * marks.edits.read("protect", whole))
    expected = full.reshape(side, factor, side, factor).max((1, 3))
    for drawn in (marks, Marks.of(marks.edits)):
        assert np.array_equal(drawn.codes(Box(0, 0, side, side), factor), expected)
        assert np.array_equal(drawn.codes(Box(side // 2, 1, side, side), factor), expected[side // 2 :, 1:])


def test_marks_keep_their_full_resolution_on_a_vast_panel():
    marks = stroke(blank((100_000, 120_000)), "add", (99_990, 119_000), (99_990, 119_999))
    found = marks.edits.read("add", Box(99_980, 118_990, 100_000, 120_000))
    assert (found.sum(), found[10, 10:].all()) == (1000, True)


def test_a_crack_without_a_segment_is_toggled_for_a_short_run():
    from napari_crackrestore.model.gestures import segment_near

    labels, cracked = np.zeros((40, 100), np.int32), np.zeros((40, 100), bool)
    cracked[[20, 28]] = True
    segment, bordered = segment_near(np.array([22.5, 50.5]), 3, labels, cracked)
    assert np.array_equal(np.argwhere(segment), [(20, column) for column in range(34, 67)])
    assert bordered.sum() == 5 * 37
    assert segment_near(np.array([5.0, 50.0]), 3, labels, cracked) is None


def test_calibrating_is_not_a_step_to_undo(tmp_path):
    history = resume(tmp_path)
    mark(history, 1, gesture="drag")
    mark(history, 2, gesture="drag")
    mark(history, 3)
    history.adopt_calibration(Recipe(), replace(Recipe(), calibration="fitted"))
    history.undo()
    assert history.state.recipe.edits.read("add", WHOLE).sum() == 20
    history.undo()
    assert (history.state.recipe.edits, history.state.recipe.calibration) == (None, "fitted")
    assert not history.past


def test_two_windows_on_one_picture_lose_nothing(tmp_path):
    one, other = resume(tmp_path / "draft"), resume(tmp_path / "draft")
    for history, row in ((one, 1), (one, 2), (other, 300)):
        mark(history, row)
        history.save()
    assert resume(tmp_path / "draft").state.recipe == other.state.recipe
    (aside,) = tmp_path.glob("draft-*/recipe.toml")
    assert Recipe.load(aside) == one.state.recipe
    assert str(aside) in other.notes[0]


def test_a_draft_from_a_newer_release_is_refused_and_kept(tmp_path):
    (tmp_path / "draft").mkdir()
    (tmp_path / "draft" / "recipe.toml").write_text("format = 99")
    history = resume(tmp_path / "draft")
    assert "upgrade crackrestore" in history.notes[0]
    mark(history, 1)
    history.save()
    assert next(tmp_path.glob("draft-*/recipe.toml")).read_text() == "format = 99"


def test_the_name_of_a_draft_never_changes():
    """Else an upgrade would hide every conservator's edits."""
    from napari.layers import Image
    from napari_crackrestore.model.painting import Painting

    small, large = np.arange(12, dtype=np.uint8).reshape(3, 4), np.broadcast_to(np.uint8(7), (5000, 5000))
    names = [Painting(Image(pixels, contrast_limits=(0, 255)), ()).fingerprint() for pixels in (small, large)]
    assert names == ["3629bb0db8f9bac313ee6271", "cac13c84e24f31e8e0395958"]


@given(st.lists(st.tuples(*[st.integers(-500, 3000)] * 2, *[st.integers(1, 2500)] * 2), max_size=4))
def test_tiles_cover_every_view_and_never_overlap(views):
    from types import SimpleNamespace

    from napari_crackrestore.model.tile_cache import MAX_TILE_SIDE, TileCache

    cache = TileCache(SimpleNamespace(whole=(whole := Box(0, 0, 2900, 2700))))
    for top, left, rows, columns in views:
        if (view := Box(top, left, top + rows, left + columns).overlap(whole)).area:
            while cache.next_tile(view, lambda tile: True):
                pass
            assert sum(tile.box.overlap(view).area for tile in cache.tiles) == view.area
    assert all(cache.touching(tile.box) == [tile] for tile in cache.tiles)
    assert all(max(tile.box.shape) <= MAX_TILE_SIDE for tile in cache.tiles)


@pytest.mark.parametrize(("width", "tint"), [(2, -60), (2, 50), (8, -60)])
def test_a_curved_line_is_followed_across_cracks_to_both_its_ends(width, tint):
    from napari_crackrestore.model.tracing import trace_line

    rows, columns = np.mgrid[:300, :700] + 0.5
    course = 150 + 60 * np.sin(columns / 110)
    paint = 130 + 30 * (columns > 420) + np.random.default_rng(0).normal(0, 4, rows.shape)
    paint += tint * ((np.abs(rows - course) < width / 2) & (np.abs(columns - 350) < 270))
    cracks = ((columns + 0.5 * rows) % 47 < 2) | ((columns - 0.8 * rows) % 83 < 2)
    paint[cracks & (np.abs(columns - 350) < 255)] = 50  # one that leaves the very end may pass for the line
    picture = np.dstack([paint] * 3)
    start = np.array([course[0, 300] + 1, 300])
    line = trace_line(lambda box: picture[box.slices], Box.of(paint.shape), start, width / 2 + 1.5)
    assert np.abs(np.sort(line.points[[0, -1], 1]) - (80, 620)).max() <= 3 * line.reach
    assert np.abs(line.points[:, 0] - 150 - 60 * np.sin(line.points[:, 1] / 110)).max() <= line.reach


def test_a_bookmark_of_version_1_opens_and_a_later_one_is_left_alone(tmp_path):
    from napari_crackrestore.model.bookmark import Bookmark

    stored = '{"format": "crackrestore-bookmark", "version": %d, "centre": [5, 9], "region": [1, 2, 3, 4]}'
    (path := tmp_path / "bookmark.json").write_text(stored % 1)
    assert (Bookmark.load(path).centre, Bookmark.load(path).region) == ((5, 9), Box(1, 2, 3, 4))
    path.write_text(stored % 2)
    Bookmark.load(path).save(path)
    assert path.read_text() == stored % 2


def test_a_dark_thumbnail_is_brightened_and_keeps_its_hue():
    from napari_crackrestore.widgets.thumbnails import brighten

    dark = np.random.default_rng(0).integers(0, 20, (48, 48, 1), np.uint8) + np.uint8([12, 6, 0])
    red, green, blue = brighten(dark).mean((0, 1))
    assert red > green > blue > 80


def test_responses_are_kept_only_for_a_close_view_and_count_with_their_halos():
    from types import SimpleNamespace

    from napari_crackrestore.model.findings import Tile
    from napari_crackrestore.model.tile_cache import TileCache

    def kept(boxes, view):
        cache = TileCache(SimpleNamespace(whole=Box(0, 0, 8192, 8192)))
        cache.tiles = [Tile(cache.painting, box) for box in boxes]
        for tile in cache.tiles:
            tile.detail = "responses"
        cache.trim(view)
        assert all(cache.touching(box) for box in boxes if box.overlap(view).area)
        return [tile.box for tile in cache.tiles if tile.detail]

    large, view = list(Box(0, 0, 4096, 4096).cells(1024)), Box(0, 0, 1024, 2048)
    assert sorted(kept(large, view)) == large[:2]
    assert kept(large, Box(0, 0, 4096, 4096)) == []
    assert 0 < len(kept(list(view.cells(256)), view)) < 16


def test_a_pyramid_keeps_the_tiles_of_the_view_however_large_and_few_others():
    from napari_crackrestore.lazy_arrays import Pyramid

    reads = []
    pyramid = Pyramid(
        [(9000, 9000), (9, 9)], np.uint8, lambda _, box: reads.append(box) or np.ones(box.shape)
    )
    pyramid.renew()
    for view, expected in ((np.s_[:3072, :3072], 144), (np.s_[:3072, :3072], 0), (np.s_[8000, 8000], 1)):
        reads.clear()
        assert pyramid.levels[0][view].all()
        assert len(reads) == expected
    pyramid.levels[0][:256, :256]
    assert len(reads) == 2
