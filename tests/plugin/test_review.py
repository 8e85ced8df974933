"""Giving lines back, the ruler, imported masks and the status bar, in a real window."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import crackrestore

pytestmark = pytest.mark.xdist_group("napari")


def test_one_click_gives_a_whole_line_back_and_offers_to_spare_its_like(user, scene, tmp_path):
    picture = scene[:160].copy()
    for row in (50, 110):
        picture[row : row + 2, 20:360] = picture[row : row + 2, 20:360] * (0.75, 0.3, 0.3)
    tifffile.imwrite(tmp_path / "ropes.tif", picture)
    user.open(tmp_path / "ropes.tif", detector="tophat", cleanup=False, sensitivity=0.9)
    page, before = user.page(user.dock.review), user.mask()
    assert min(before[50, 30:350].mean(), before[110, 30:350].mean()) > 0.5
    user.tool("Give back")
    user.drag((50, 200 + before[50, 200:].argmax()))
    assert not user.mask()[50:52, 25:355].any()
    assert np.array_equal(user.mask()[70:], before[70:])

    user.click(page.spare)
    assert user.mask()[110, 30:350].mean() < 0.5 * before[110, 30:350].mean()
    assert user.mask()[70:95].sum() > 0.7 * before[70:95].sum()
    user.click(page.teaching.undo)
    assert np.array_equal(user.mask()[70:], before[70:])
    assert not user.marks("paint").any()


def test_the_ruler_a_mask_the_status_bar_and_the_note_on_fills(user, tmp_path, scene, monkeypatch):
    from qtpy.QtWidgets import QInputDialog

    pixels = scene[:128, :160] * np.uint16(250) + np.uint16(7)
    tifffile.imwrite(tmp_path / "deep.tif", pixels)
    user.open(tmp_path / "deep.tif")
    facts, layer, page = user.dock.chooser.facts, user.layer("deep.tif"), user.dock.preview
    assert "next to nothing" in page.about.text()
    assert page.inputs["method"].currentText() == "Follow the paint (crack)"
    user.workspace.set(lift=False)
    user.wait()
    assert not page.about.isVisible()

    assert facts.label.text().endswith("No scale: the file states no resolution")
    monkeypatch.setattr(QInputDialog, "getDouble", lambda *arguments: (20.0, True))
    user.click(facts.ruler)
    screen_pixel = user.dock.display.screen_pixel
    user.drag((20, 20), (22, 22))
    assert "only 3 px" in user.error()
    user.drag((20, 20), (50, 60), (80, 100))
    assert user.workspace.recipe.settings.px_per_mm == pytest.approx(5, rel=0.01)
    assert "32 × 26 mm, from your scale" in facts.label.text()
    assert user.viewer.canvas.overlays.scale_bar.visible
    assert layer.scale[0] == pytest.approx(0.2, rel=0.01)
    assert np.allclose(user.layer("Preview").data_to_world((9, 7)), layer.data_to_world((9, 7)))
    assert user.dock.display.screen_pixel == pytest.approx(screen_pixel)

    status = layer.get_status(layer.data_to_world((40, 70)), world=True)["coordinates"]
    assert f"{pixels[40, 70].tolist()} in the file, at x 70, y 40" in status

    drawing = np.full((128, 160, 3), 255, np.uint8)
    drawing[30:40, 20:90] = 255, 0, 0
    Image.fromarray(drawing).save(tmp_path / "signature.png")
    protect = user.page(user.dock.review).masks.menu().actions()[0]
    user.files.append(tmp_path / "signature.png")
    user.answers.append("Yes")
    protect.trigger()
    user.wait()
    assert np.array_equal(user.marks("protect"), drawing[..., 1] == 0)
    Image.fromarray(drawing[1:]).save(tmp_path / "cropped.png")
    user.files.append(tmp_path / "cropped.png")
    protect.trigger()
    user.wait()
    assert "160 x 127" in user.error()


def test_doubts_are_answered_by_key_and_a_strength_is_painted(user, scene, tmp_path):
    from qtpy.QtCore import Qt

    tifffile.imwrite(tmp_path / "panel.tif", scene[:256, :320])
    user.open(tmp_path / "panel.tif")
    stepper, recipe = user.dock.review.doubts, user.workspace.recipe
    ranked = crackrestore.restore(scene[:256, :320], recipe=recipe).doubts
    user.key(Qt.Key.Key_K)
    assert user.workspace.recipe == recipe

    def pixels_of(line):
        return tuple(line.points[1:-1].astype(int).clip(0, (255, 319)).T)

    user.key(Qt.Key.Key_N)
    first = stepper.case
    assert first.doubt == ranked[0]
    assert user.dock.display.view.overlap(first.doubt.box) == first.doubt.box
    assert stepper.status.text() == f"{len(ranked)} doubtful places seen so far."
    assert user.found().cracked()[pixels_of(first.line)].mean() > 0.3
    user.key(Qt.Key.Key_K)
    second = stepper.case
    assert user.marks("erase")[pixels_of(first.line)].all()
    assert (second.doubt.box != first.doubt.box, user.dock.review.spare.isVisible()) == (True, True)
    user.key(Qt.Key.Key_R)
    assert user.marks("crack")[second.doubt.box.slices].any()

    def is_open(case):
        waiting = stepper.doubts.unanswered(user.workspace.recipe)
        return any(doubt.box.overlap(case.doubt.box).area > case.doubt.box.area / 2 for doubt in waiting)

    assert not is_open(second)
    user.click(user.dock.undo)
    user.key(Qt.Key.Key_N, Qt.KeyboardModifier.ShiftModifier)
    assert (is_open(second), stepper.case.doubt) == (True, second.doubt)
    user.click(stepper.search)
    assert stepper.status.text().endswith("on the whole panel.")

    user.tool("Paint")
    user.drag(*(np.add(second.doubt.box[:2], (10, step)) for step in (5, 15)))
    user.window.resize(1100, 560)
    teaching = user.dock.review.teaching
    user.click(teaching.teach)
    user.qtbot.wait(50)
    assert not teaching.effect.visibleRegion().isEmpty()
    assert (stepper.case, stepper.paint.isVisible()) == (None, False)
    user.click(teaching.undo)

    user.look_at(128, 160, 1.2)
    user.tool("Strength")
    user.slide(user.dock.review.strength, Qt.Key.Key_Home)
    user.dock.mouse.resize(41)
    assert user.found().maps["Lifted and filled"][180:221, 60:260].any()
    user.drag((200, 60), (200, 260))
    assert not user.found().maps["Lifted and filled"][180:221, 60:260].any()
    user.tool("Unmark")
    user.drag((200, 60), (200, 260))
    assert not user.workspace.recipe.edits.strength_boxes()


def test_losses_are_found_corrected_and_steered(user, scene, tmp_path):
    picture, (rows, columns) = scene[:192, :256].copy(), np.ogrid[:192, :256]
    centres = [(40, 50), (50, 190), (140, 70), (130, 180)]
    for row, column in centres:
        picture[np.hypot(rows - row, columns - column) < 11] = 250, 240, 250
    tifffile.imwrite(tmp_path / "flaked.tif", picture)
    user.dock.tabs.setCurrentWidget(page := user.dock.losses)
    user.open(tmp_path / "flaked.tif")
    user.click(page.find_losses)
    assert user.error()
    user.tool("Dab")
    user.look_at(96, 128, 1.25)
    user.drag((38, 47), (42, 53))
    user.drag((48, 187), (52, 193))
    user.tool("Sound")
    user.drag((15, 120), (95, 120), (175, 130))
    user.click(page.find_losses)
    found = user.layer("Found losses").data
    assert all(found[centre] for centre in centres)
    assert found.mean() < 0.05
    user.tool("Sound")
    user.drag(centres[2])
    assert not found[centres[2]]

    user.tool("Compare fills")
    user.drag((95, 20))
    assert "No loss lies" in user.error()
    user.drag(centres[3])
    assert len(page.fills.buttons) == 6
    (edge,) = page.sketches()
    assert np.abs(np.hypot(*(np.subtract(edge, centres[3]) - 0.5).T) - 13).max() < 4
    assert not page.fills.buttons["offsets"].visibleRegion().isEmpty()
    user.click(page.fills.buttons["neutral"])
    assert user.caption() == "Virtual restoration"
    assert np.ptp(user.found().maps["Preview"][126:134, 176:184, 0]) <= 2
    user.tool("Guide line")
    user.drag((130, 160), (130, 200))
    (steering,) = user.workspace.recipe.steering
    assert (steering.method, np.round(steering.guides).tolist()) == ("neutral", [[[130, 160], [130, 200]]])
    user.drag((95, 20), (95, 60))
    assert "across one loss" in user.error()
    user.tool("Copy from")
    user.drag((165, 105), (185, 145))
    assert "No loss is chosen" in user.error()
    user.drag(centres[3])
    user.drag((35, 45), (45, 55))
    assert "no sound paint" in user.error()
    assert user.workspace.recipe.steering == (steering,)
    user.drag((165, 105), (185, 145))
    (copied,) = user.workspace.recipe.steering
    assert (copied.method, copied.guides) == (None, steering.guides)
    assert np.abs(np.subtract(copied.source[::2], [(165, 105), (185, 145)])).max() <= 1
    anywhere = user.workspace.recipe.steered(copied.at, method="criminisi", guides=copied.guides)
    unsteered = crackrestore.Detail(picture, (120, 170, 140, 190)).restore(anywhere).image
    assert not np.array_equal(user.found().maps["Preview"][120:140, 170:190], unsteered)
    user.tool("Compare fills")
    user.drag(centres[3])
    assert set(page.fills.buttons) == {"criminisi", "segment", "gbca", "ssim-sparse"}
    user.tool("Reset")
    user.drag((133, 178))
    assert user.workspace.recipe.steering == ()
