"""The window never misleads and never loses work: captions, several pictures, drafts and a busy canvas."""

import shutil
import threading
from functools import partial

import numpy as np
import pytest
import tifffile

import crackrestore
from crackrestore import Box, Recipe

pytestmark = pytest.mark.xdist_group("napari")
RESULT, CURTAIN = "Result (virtual restoration)", "Left: original Right: virtual restoration"


def key(name):
    from qtpy.QtCore import Qt

    return getattr(Qt.Key, f"Key_{name}")


@pytest.fixture
def small(tmp_path, scene):
    path = tmp_path / "small.tif"
    tifffile.imwrite(path, scene[:128, :160], resolution=(200, 200), resolutionunit="centimeter")
    return path


@pytest.fixture
def free():
    """Holds a worker back until it is set. A test that fails must not leave that one waiting."""
    yield (event := threading.Event())
    event.set()


def test_a_result_is_paired_with_its_original_and_never_called_that(user, small, tmp_path):
    crackrestore.restore_file(small, out := tmp_path / "out.tif", detector="hybrid")
    original, restored = (tifffile.imread(path).astype(int) for path in (small, out))
    row, column = np.unravel_index(np.abs(original - restored).min(2)[30:, 100:150].argmax(), (98, 50))
    place = row + 30, column + 100

    def seen():
        colour = user.sees(place)[0]
        return [np.abs(colour - picture[place]).max() <= 1 for picture in (original, restored)]

    user.open(small)
    for plugin in ("crackrestore", "napari"):
        user.drop(out, plugin)
        assert (user.workspace.painting.path, user.dock.tabs.currentWidget()) == (small, user.dock.save)
        assert (user.caption(), seen()) == (CURTAIN, [False, True])

    user.layer(RESULT).visible = False
    assert (user.caption(), seen()) == ("Original", [True, False])
    other = user.layer("out (virtual restoration)")
    other.visible = True
    assert (user.caption(), seen()) == ("Virtual restoration", [False, True])
    with user.holding(key("F")):
        assert (user.caption(), seen()) == ("Original", [True, False])
    other.opacity = 0.5
    assert user.caption() == "Virtual restoration blended with original"
    user.viewer.layers.move(user.viewer.layers.index(other), 0)
    assert (user.caption(), seen()) == ("Original", [True, False])
    user.viewer.layers.remove(other)

    (tmp_path / "away").mkdir()
    moved = shutil.move(small, tmp_path / "away" / "renamed.tif")
    user.viewer.layers.clear()
    user.click(user.dock.chooser.open, file=out)
    assert (user.workspace.painting, user.caption()) == (None, "Virtual restoration")
    assert "Open its original, small.tif" in user.dock.chooser.facts.label.text()
    user.click(user.dock.chooser.open, file=moved)
    assert (user.workspace.painting.path, user.caption()) == (moved, CURTAIN)

    shutil.copy(moved, small)
    user.viewer.layers.clear()
    user.drop(out)
    assert (user.workspace.painting.path, user.caption()) == (small, CURTAIN)


def test_the_preview_follows_the_view_and_the_caption_waits_for_it(user, tmp_path, scene, monkeypatch, free):
    wide = np.tile(scene[:128], (1, 6, 1))
    tifffile.imwrite(tmp_path / "wide.tif", wide)
    boxes, restore = [], crackrestore.Detail.restore

    def restore_when_free(detail, *arguments, **options):
        free.wait()
        boxes.append(detail.box)
        return restore(detail, *arguments, **options)

    monkeypatch.setattr(crackrestore.Detail, "restore", restore_when_free)
    user.dock.tabs.setCurrentWidget(user.dock.save)
    user.open(tmp_path / "wide.tif")
    user.look_at(64, 128, 4)
    free.set()
    user.page(user.dock.preview)
    assert (boxes, user.caption()) == ([Box(0, 0, 128, 256)], CURTAIN)

    free.clear()
    user.dock.display.look_at((64, 240))
    assert user.caption() == f"{CURTAIN} inside the outline, elsewhere original"
    user.dock.display.look_at((64, 2170))
    assert user.caption() == "Original"
    free.set()
    user.wait()
    assert (boxes[1:], user.caption()) == ([Box(0, 2048, 128, 2304)], CURTAIN)
    expected = crackrestore.Detail(wide, boxes[1]).restore(user.workspace.recipe).image.astype(int)
    change = np.abs(expected - wide[:, 2048:]).min(2)[30:, 150:180]
    row, column = np.add(np.unravel_index(change.argmax(), change.shape), (30, 150))
    assert change.max() > 20
    assert np.abs(user.sees((row, 2048 + column))[0] - expected[row, column]).max() <= 1

    del boxes[:]
    user.look_at(64, 128, 4)
    assert (boxes, user.caption()) == ([], CURTAIN)


def test_starting_afresh_asks_and_the_old_draft_comes_back_after_a_restart(user, small):
    user.open(small)
    user.page(user.dock.review)
    user.tool("Protect")
    user.drag((30, 40), (30, 90))
    edits, recipes = user.workspace.recipe.edits, user.page(user.dock.save).recipes
    user.tool("Draw a region")
    user.drag((20, 30), (99, 119))
    user.look_at(50, 70, 5)
    user.answers += ["No", "Yes"]
    user.click(recipes.reset)
    assert user.workspace.recipe.edits == edits
    user.click(recipes.reset)
    assert user.workspace.recipe == Recipe()

    user.leave()
    user.notices.clear()
    user.start(small)
    assert user.notices == []
    recipes, display = user.page(user.dock.save).recipes, user.dock.display
    assert user.workspace.bookmark.region == Box(20, 30, 100, 120)
    assert np.allclose(user.workspace.painting.point(user.viewer.scene.camera.center), (50.5, 70.5))
    assert display.screen_pixel == pytest.approx(1 / 5)
    user.click(recipes.bring_back)
    assert user.workspace.recipe.edits == edits


def test_a_second_picture_has_the_canvas_to_itself_and_waits_for_a_run(
    user, small, scene, tmp_path, monkeypatch, free
):
    for name in ("second", "third"):
        tifffile.imwrite(tmp_path / f"{name}.tif", scene[128:224, :96])
    user.open(small)
    page, restore_file = user.page(user.dock.save), crackrestore.restore_file
    user.tool("Draw a region")
    user.drag((20, 30), (99, 119))
    monkeypatch.setattr(
        crackrestore, "restore_file", lambda *given, **how: free.wait() and restore_file(*given, **how)
    )
    user.click(page.run, file=tmp_path / "out.tif", wait=False)
    user.viewer.open(tmp_path / "second.tif", plugin="crackrestore")
    user.until(lambda: any("second.tif waits" in notice for notice in user.notices))
    assert (user.workspace.painting.path, "second.tif" in user.shown()) == (small, False)
    free.set()
    user.wait()
    assert user.caption() == CURTAIN

    user.look_at(40, 50, 12)
    user.pick(user.dock.chooser.combo, "second.tif")
    assert user.dock.display.view == Box(0, 0, 96, 96)
    user.look_at(48, 48, 0.5)
    third = user.drop(tmp_path / "third.tif", "napari")
    assert (user.workspace.painting.layer, user.shown() - {"Guides"}) == (third, {"third"})
    assert 96 / user.dock.display.screen_pixel > 0.8 * min(user.viewer.canvas.size)
    assert not user.viewer.canvas.overlays.scale_bar.visible
    assert np.abs(user.sees((50, 50))[0] - scene[178, 50]).max() <= 1

    user.viewer.layers.remove(third)
    user.pick(user.dock.chooser.combo, "small.tif")
    assert (user.caption(), user.workspace.bookmark.region) == (CURTAIN, Box(20, 30, 100, 120))
    assert user.viewer.canvas.overlays.scale_bar.visible


def test_strokes_keys_and_tools_on_a_busy_canvas(user, small):
    from qtpy.QtCore import QCoreApplication, QEvent, Qt
    from qtpy.QtTest import QTest

    user.open(small)
    changes = []
    with user.holding(key("F")):
        user.layer("Preview").events.visible.connect(changes.append)
        for _ in range(3):  # as X11 repeats a key
            QTest.keyRelease(user.canvas, key("F"))
            QTest.keyPress(user.canvas, key("F"))
        user.qtbot.wait(150)
        assert changes == []
    assert user.caption() == CURTAIN
    QTest.keyClick(user.dock.preview.inputs["method"], key("F"))
    assert user.workspace.recipe.settings.method == "crack"

    page = user.page(user.dock.review)
    merges_moves = partial(
        QCoreApplication.testAttribute, Qt.ApplicationAttribute.AA_CompressHighFrequencyEvents
    )
    merged = merges_moves()
    user.tool("Protect")
    assert not merges_moves()  # Qt merges only the system's own events, which a test cannot send
    user.dock.mouse.resize(1)
    user.drag((20, 20), (20, 60), (60, 60), (60, 100), pause=0)
    expected = np.zeros((128, 160), bool)
    expected[20, 20:61] = expected[20:61, 60] = expected[60, 60:101] = True
    assert np.array_equal(user.marks("protect"), expected)
    left, zoom = Qt.MouseButton.LeftButton, user.viewer.scene.camera.zoom
    user._mouse(QEvent.Type.MouseButtonDblClick, user.on_screen(90, 30), left, left)
    user._mouse(QEvent.Type.MouseButtonRelease, user.on_screen(90, 30), left, Qt.MouseButton.NoButton)
    assert (user.marks("protect")[90, 30], user.viewer.scene.camera.zoom) == (True, zoom)

    user.dock.mouse.resize(15)
    user.wait()
    before = user.sees((100, 120))
    user.viewer.canvas.events.background_color()  # napari lays out its overlays, as on a change of theme
    user.hover(user.canvas, True)
    user.qtbot.wait(30)
    user._mouse(
        QEvent.Type.MouseMove, user.on_screen(100, 120), Qt.MouseButton.NoButton, Qt.MouseButton.NoButton
    )
    assert np.array_equal(user.sees((100, 120)), before)
    user.hover(user.canvas, False)
    assert np.array_equal(user.sees((100, 120)), before)

    user.click(page.brush.outlines)
    user.tool("Eraser")
    assert not page.brush.outlines.isChecked()

    user.page(user.dock.losses)
    assert merges_moves() == merged
    user.view("Restored")
    user.tool("Loss")
    user.drag((100, 110), (100, 130))
    assert np.abs(user.sees((100, 120))[0] - user.found().maps["Preview"][100, 120]).max() <= 1
    assert user.layer("Your marks").data[92, 120]
