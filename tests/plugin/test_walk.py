"""A conservator's whole job, with real clicks and strokes, down to the pixels of the saved file."""

import numpy as np
import pytest
import tifffile

import crackrestore
from crackrestore import Box, Recipe
from crackrestore.cli import _status as status_of

pytestmark = pytest.mark.xdist_group("napari")


def keys():
    from qtpy.QtCore import Qt

    return Qt.Key, Qt.KeyboardModifier


def a_found_segment(user):
    """The pixels of a long segment that is in the mask and away from the edges."""
    labels = user.found().segments.labels
    inner = (labels * (user.layer("Dark cracks").data > 0))[60:-60, 60:-60]
    number = np.bincount(inner[inner > 0]).argmax()
    return np.argwhere((labels == number) & user.mask())


def tune(user):
    page = user.dock.preview
    user.view("Cracks")
    assert {"Dark cracks", "Bright cracks", "Borders"} <= user.shown()
    usual = user.mask().sum()
    user.slide(page.inputs["sensitivity"], keys()[0].Key_PageUp, 2)
    assert user.workspace.recipe.settings.sensitivity == 0.7
    assert user.mask().sum() > usual


def correct_by_hand(user):
    page = user.page(user.dock.review)
    user.tool("Toggle")
    segment = a_found_segment(user)
    user.drag(segment[len(segment) // 2])
    assert not user.mask()[tuple(segment.T)].any()
    user.tool("Brush")
    user.drag((60, 70), (60, 100), (60, 130))
    assert user.mask()[60, 70:131].all()
    user.tool("Eraser")
    user.drag((230, 70), (230, 300))
    assert not user.mask()[228:233, 70:300].any()
    user.tool("Protect")
    user.click(page.brush.outlines)
    user.drag((100, 220), (100, 300), (160, 300), (160, 220))
    assert user.marks("protect")[102:158, 222:298].all()
    assert user.marks("protect").sum() < 63 * 83
    user.click(page.similar.switch)
    user.click(next(iter(page.gallery.cards.values())).keep)


def preview(user):
    page = user.page(user.dock.losses)
    user.tool("Loss")
    user.click(page.brush.outlines)
    user.drag((180, 90), (180, 112), (202, 112), (202, 90))
    user.pick(page.inputs["loss_method"], "criminisi")
    page = user.page(user.dock.preview)
    user.pick(page.inputs["method"], "median")
    user.slide(page.inputs["strength"], keys()[0].Key_PageDown)
    user.view("Restored")
    return user.found().maps["Lifted and filled"], np.array(user.layer("Preview").data)


def test_the_whole_job(user, panel, tmp_path):
    original = tifffile.imread(panel)
    user.open(panel)
    tune(user)
    correct_by_hand(user)
    previewed, shown = preview(user)
    page = user.page(user.dock.save)
    user.click(page.recipes.save, file=tmp_path / "mine")
    user.click(page.run, file=tmp_path / "out.tif")

    result, treatment = (tifffile.imread(tmp_path / name) for name in ("out.tif", "out.mask.tif"))
    assert np.array_equal(treatment, previewed)
    assert np.array_equal(result[treatment == 0], original[treatment == 0])
    assert not treatment[user.marks("protect") | user.marks("erase")].any()
    assert treatment[user.marks("add")].all()
    assert (treatment[182:200, 92:110] == 255).all()
    assert (result != original)[:40].any()
    assert np.array_equal(tifffile.imread(panel), original)

    assert user.caption() == "Left: original Right: virtual restoration"
    user.view("Restored")
    assert np.array_equal(user.layer("Result (virtual restoration)").data, shown)
    assert np.array_equal(user.layer("Result: lifted and filled").data, treatment)

    settings = Recipe.load(tmp_path / "mine.toml").settings
    assert (settings.method, settings.loss_method, settings.strength) == ("median", "criminisi", 0.9)
    command = ["restore", panel, "--recipe", tmp_path / "mine.toml", "-o", tmp_path / "again.tif"]
    assert status_of(list(map(str, command))) == 0
    assert np.array_equal(tifffile.imread(tmp_path / "again.tif"), result)

    recipe = user.workspace.recipe
    user.leave()
    user.start(panel)
    assert user.workspace.recipe == recipe
    assert "settings and marks on this picture are back" in user.notices[-1]
    user.page(user.dock.review)
    assert "Your marks" in user.shown()


def test_detection_reuses_its_responses(user, panel, monkeypatch):
    from crackrestore.detection.responses import DetectorResponses

    user.open(panel)
    page, box = user.dock.preview, user.workspace.painting.whole
    user.view("Cracks")

    with monkeypatch.context() as patch:
        patch.setattr(DetectorResponses, "__init__", None)  # measuring anew would now fail
        user.slide(page.inputs["sensitivity"], keys()[0].Key_PageDown, 3)
    expected = crackrestore.detect(tifffile.imread(panel), recipe=user.workspace.recipe)
    assert user.workspace.recipe.settings.sensitivity == 0.2
    assert np.array_equal(user.layer("Dark cracks").data, expected.dark)
    assert np.array_equal(user.layer("Borders").data, expected.border)

    crack = np.argwhere(user.layer("Dark cracks").data[9:-9, 9:-9])[0] + 9
    user.look_at(*crack, 4)
    assert (
        page.summary.text()
        == f"Here: cracks cover {expected.mask[user.dock.display.view.slices].mean():.1%}."
    )
    red, green, _ = user.sees(crack)[0]
    assert red > 200 > 110 > green
    user.click(page.switches["Confidence"])
    assert "Confidence" in user.shown()
    assert np.allclose(user.layer("Confidence").data, 255 * expected.confidence, atol=0.51)
    user.layer("Borders").visible = False
    assert not page.switches["Borders"].isChecked()

    detail = crackrestore.Detail(tifffile.imread(panel), box)
    for label, detector in {"Network": "learned", "Top-hat": "tophat", "K-SVD": "ksvd"}.items():
        user.pick(page.maps, label)
        response = detail.response(user.workspace.recipe, detector)
        assert np.allclose(user.layer("Detector's map").data, 255 * response, atol=0.51)
    user.pick(page.maps, "None")
    assert "Detector's map" not in user.shown()


def test_edits_survive_moving_away_and_are_undone_stroke_by_stroke(user, panel):
    key, modifier = keys()
    user.open(panel)
    page = user.page(user.dock.review)
    for name in ("Dark cracks", "Bright cracks", "Borders"):
        user.layer(name).visible = False
    user.look_at(60, 60, 6)
    user.tool("Brush")
    for _ in range(8):
        user.key(key.Key_BracketLeft)
    user.drag((50, 40), (50, 60), (50, 80))
    assert np.array_equal(np.argwhere(user.marks("add")), [(50, column) for column in range(40, 81)])

    centre = user.viewer.scene.camera.center
    with user.holding(key.Key_Space):
        user.drag((60, 60), (70, 70), (80, 80))
    assert user.viewer.scene.camera.center != centre
    assert user.marks("add").sum() == 41

    user.look_at(280, 300, 6)
    centre = user.viewer.scene.camera.center
    user.drag((270, 290), (290, 290))
    assert user.viewer.scene.camera.center == centre
    assert user.marks("add").sum() == 41 + 21
    user.look_at(60, 60, 6)
    red, green, _ = user.sees((50, 60))[0]
    assert green > red + 50

    user.key(key.Key_Z, modifier.ControlModifier)
    assert user.marks("add").sum() == 41
    user.click(user.dock.undo)
    assert user.workspace.recipe.edits is None
    assert np.abs(user.sees((50, 60))[0] - user.layer("panel.tif").data[50, 60]).max() <= 1
    user.key(key.Key_Z, modifier.ControlModifier | modifier.ShiftModifier)
    user.tool("Unmark")
    user.drag((50, 40), (50, 49))
    assert user.marks("add").sum() == 31
    assert not user.dock.redo.isEnabled()
    user.key(key.Key_Escape)
    assert not page.brush.widget.isEnabled()


def test_segments_clusters_and_teaching_change_the_mask(user, panel):
    user.open(panel)
    page, before = user.page(user.dock.review), user.mask()
    user.click(page.similar.switch)
    segments, (number, card) = user.found().segments, min(page.gallery.cards.items())
    user.hover(card, True)
    assert np.array_equal(user.layer("Segments").data, segments.membership == number)
    user.tool("Toggle")
    user.hover(card, False)
    found, missed = a_found_segment(user), np.argwhere(user.layer("Segments").data[20:-20, 20:-20]) + 20
    for pixel in (tuple(found[len(found) // 2]), tuple(missed[~before[tuple(missed.T)]][0])):
        user.look_at(*pixel, 6)
        user.drag(pixel)
        assert user.mask()[pixel] != before[pixel]
        user.drag(pixel)
        assert np.array_equal(user.mask(), before)

    number = int(np.bincount(segments.membership[before & (segments.membership >= 0)]).argmax())
    members, card = segments.membership == number, page.gallery.cards[number]
    assert card.picture.pixmap().width() >= 128
    assert (card.keep.text(), card.remove.text()) == ("Keep these", "Remove these")
    user.click(card.keep)
    assert user.mask()[members].sum() < 0.5 * before[members].sum()
    user.click(card.remove)
    assert user.workspace.recipe.clusters == {number: True}
    assert user.mask()[members].sum() >= before[members].sum()
    user.click(card.remove)
    assert np.array_equal(user.mask(), before)

    user.click(page.teaching.teach)
    assert "no strokes" in user.error()
    user.look_at(160, 192, 1)
    user.dock.mouse.resize(40)
    user.tool("Paint")
    user.drag((40, 30), (40, 350))
    user.tool("Crack")
    user.drag((295, 30), (295, 350))
    assert np.array_equal(user.mask(), before)
    user.click(page.teaching.teach)
    assert user.mask()[25:55].sum() < 0.7 * before[25:55].sum()
    assert user.mask()[280:310].sum() > 0.7 * before[280:310].sum()
    view = user.dock.display.view.slices
    effect = f"Treated here: {before[view].mean():.1%} before teaching, {user.mask()[view].mean():.1%} now."
    assert page.teaching.effect.text() == effect
    user.click(page.teaching.undo)
    assert (user.workspace.recipe.teaching, page.teaching.effect.isVisible()) == (None, False)
    user.click(user.dock.redo)
    user.click(page.teaching.forget)
    assert np.array_equal(user.mask(), before)


def test_the_curtain_and_the_flip_key_show_the_original(user, panel, scene):
    user.open(panel)
    page, restored = user.dock.preview, user.found().maps["Preview"].astype(int)
    change = np.abs(restored - scene).min(axis=2)
    places = []
    for first in (50, 120, 240):  # the most changed pixel in three bands, away from the guides
        row, column = np.unravel_index(change[30:140, first : first + 40].argmax(), (110, 40))
        places.append((row + 30, column + first))
    assert min(change[place] for place in places) > 20

    def restored_at():
        seen = user.sees(*places)
        assert all(
            np.abs(seen[i] - np.array([scene[p], restored[p]])).max(1).min() <= 1
            for i, p in enumerate(places)
        )
        return [
            np.abs(colour - restored[place]).max() <= 1 for colour, place in zip(seen, places, strict=True)
        ]

    user.look_at(160, 192, 1.2)
    assert restored_at() == [False, False, True]
    centre = user.viewer.scene.camera.center
    user.drag((200, 192), (200, 150), (200, 105))
    assert user.viewer.scene.camera.center == centre
    assert restored_at() == [False, True, True]
    user.view("Restored")
    assert restored_at() == [True, True, True]
    with user.holding(keys()[0].Key_F):
        assert restored_at() == [False, False, False]
    assert restored_at() == [True, True, True]

    user.click(page.switches["Lifted and filled"])
    lifted = tuple(np.argwhere(user.found().maps["Lifted and filled"][30:, 30:] == 128)[0] + 30)
    red, _, blue = user.sees(lifted)[0]
    assert blue > red + 100


def test_every_setting_and_every_methods_options_can_be_set(user, panel):
    user.open(panel)
    user.look_at(-5000, 0, 1)  # off the painting, where nothing is computed
    offered = {
        *user.dock.preview.inputs,
        *user.dock.losses.inputs,
        "method_options",
        "loss_options",
        "roi",
        "bands",
    }
    assert offered == set(crackrestore.Settings.model_fields)
    user.pick(user.dock.preview.inputs["preset"], "gentle")
    assert user.workspace.recipe.settings.strength == 0.7
    width = user.dock.preview.inputs["crack_width"]
    assert width.text() == "Automatic"
    width.setValue(2.5)
    assert user.workspace.recipe.settings.crack_width == 2.5
    width.setValue(0)
    assert user.workspace.recipe.settings.crack_width is None

    page = user.page(user.dock.preview)
    user.click(page.advanced.switch)
    for method in crackrestore.choices("method"):
        user.pick(user.dock.losses.inputs["loss_method"], method)
        user.pick(page.inputs["method"], method)
        model = crackrestore.method_options(method)
        assert list(page.options.form.inputs) == list(model.model_fields)
        for name, widget in page.options.form.inputs.items():
            if hasattr(widget, "stepBy"):
                assert widget.value() == model.model_fields[name].default
                widget.stepBy(1 if widget.value() < widget.maximum() else -1)
                assert user.workspace.recipe.settings.method_options[name] == widget.value()
        assert model(**user.workspace.recipe.settings.method_options) != model()

    user.pick(page.inputs["method"], "criminisi")
    page.options.form.inputs["patch_size"].setValue(10)
    assert "odd" in user.error()
    assert page.options.form.inputs["patch_size"].value() == 9
    page.options.form.inputs["patch_size"].setValue(5)
    user.look_at(100, 100, 8)
    assert user.workspace.recipe.settings.method_options == {"patch_size": 5}
    expected = crackrestore.restore(tifffile.imread(panel), recipe=user.workspace.recipe).image[:256, :256]
    assert np.array_equal(user.found().maps["Preview"][:256, :256], user.workspace.painting.to_srgb(expected))


def test_studies_and_the_report(user, tmp_path):
    page_of_text, box = crackrestore.sample_panel("inscription")[:256, :256], Box(64, 64, 160, 192)
    tifffile.imwrite(tmp_path / "text.tif", page_of_text, resolution=(200, 200), resolutionunit="centimeter")
    user.open(tmp_path / "text.tif")
    page = user.page(user.dock.study)
    user.tool("Draw a region")
    user.drag(box[:2], (box.bottom - 1, box.right - 1))
    user.click(page.read)
    study = crackrestore.legibility(page_of_text, recipe=user.workspace.recipe, roi=box)
    assert np.array_equal(user.layer("Evidence").data, study.evidence)
    user.pick(page.shown, "Ink alone")
    assert {"Evidence", "Ink alone"} & user.shown() == {"Ink alone"}
    assert np.array_equal(user.layer("Ink alone").data, study.ink)

    user.pick(page.factor, "3×")
    user.click(page.enlarge)
    restored = np.array(user.layer("Enlarged").data)
    user.click(page.restored)
    user.click(page.enlarge)
    large = crackrestore.upscale(page_of_text, 3, roi=box)
    assert np.array_equal(user.layer("Enlarged").data, large)
    assert restored.shape == large.shape
    assert restored.mean() > large.mean()
    assert np.allclose(
        user.layer("Enlarged").data_to_world((1, 1)), user.layer("text.tif").data_to_world(box[:2])
    )
    user.click(page.save, file=tmp_path / "large.tif")
    with crackrestore.open_panel(tmp_path / "large.tif") as saved:
        assert np.array_equal(saved[:, :], large)
        assert saved.px_per_mm == pytest.approx(60)
    user.click(user.dock.undo)
    assert "Enlarged" not in user.shown()
    user.click(user.dock.redo)

    user.click(user.page(user.dock.save).report, file=tmp_path / "report.html")
    assert "text.tif" in (tmp_path / "report.html").read_text(encoding="utf-8")
