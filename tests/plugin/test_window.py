"""Opening, other people's layers, cancelling, errors and closing, in a real window."""

import threading

import numpy as np
import pytest
import tifffile

import crackrestore
from crackrestore import Box, Recipe

pytestmark = pytest.mark.xdist_group("napari")
RESULT = "Result (virtual restoration)"


class Gate:
    """Stands in for a slow function of the library, which reports progress until it is stopped."""

    def __init__(self):
        self.entered, self.left, self.threads = threading.Event(), threading.Event(), []

    def __call__(self, *arguments, progress, **options):
        self.threads.append(threading.current_thread())
        self.entered.set()
        try:
            while not self.left.wait(0.01):
                progress(1, 4)
        finally:
            self.left.set()


def protect(user, *pixels):
    user.page(user.dock.review)
    user.tool("Protect")
    user.drag(*pixels)


def test_samples_open_from_the_menu_and_a_file_takes_their_place(user, panel):
    assert not user.dock.tabs.isEnabled()
    user.dock.tabs.setCurrentWidget(user.dock.save)  # where nothing is computed
    for name in ("scene", "dark-passage", "inscription"):
        (layer,) = user.viewer.open_sample("crackrestore", name)
        user.wait()
        assert "synthetic" in layer.name
        assert user.workspace.painting.layer is layer
    assert np.array_equal(layer.data, crackrestore.sample_panel("inscription"))
    assert not user.viewer.canvas.overlays.scale_bar.visible

    user.open(panel)
    assert [layer.name for layer in user.viewer.layers] == ["panel.tif"]
    assert user.viewer.canvas.overlays.scale_bar.visible
    assert (str(user.viewer.layers.units[0]), user.layer("panel.tif").scale[0]) == ("millimeter", 0.05)
    assert user.dock.chooser.facts.label.text().splitlines() == [
        "384 × 320 px, 16-bit colour",
        "19 × 16 mm, from the file's resolution of 508 dpi",
    ]

    panel.with_name("broken.tif").write_bytes(b"II*\0 and no more")
    user.click(user.dock.chooser.open, file=panel.with_name("broken.tif"))
    assert "broken.tif" in user.error()
    assert user.workspace.painting.path == panel


def test_the_view_command_opens_the_panel_with_the_dock(user, scene, tmp_path, monkeypatch):
    from crackrestore.cli.queries import view

    tifffile.imwrite(panel := tmp_path / "panel.tif", scene[:48, :48])
    user.leave()
    monkeypatch.setattr("napari.run", user.sit_down)
    view(panel)
    assert user.dock.isVisible()
    assert user.workspace.painting.path == panel


def test_a_large_flat_file_gets_its_overview_in_the_background(user, tmp_path, scene, monkeypatch):
    wide = np.tile(scene, (7, 6, 1))
    user.dock.tabs.setCurrentWidget(user.dock.save)  # where nothing is computed
    monkeypatch.setattr(user.workspace.live, "request", lambda outputs: None)
    tifffile.imwrite(tmp_path / "wide.tif", wide, rowsperstrip=16)
    with monkeypatch.context() as patch:
        patch.setattr(crackrestore, "write_picture", gate := Gate(), raising=False)
        user.viewer.open(tmp_path / "wide.tif", plugin="crackrestore")
        activity = user.dock.progress_rows[1]
        user.until(lambda: activity.isVisible() and activity.bar.text() == "Building an overview: 25%")
        user.click(activity.cancel)
        user.until(gate.left.is_set)
    assert len(user.viewer.layers) == 0

    (layer,) = user.viewer.open(tmp_path / "wide.tif", plugin="crackrestore")
    user.until(lambda: user.workspace.painting)
    assert layer.multiscale
    assert np.abs(user.sees((1170, 1200))[0] - wide[1160:1180, 1190:1210].mean((0, 1))).max() < 40
    user.dock.mouse.resize(1)
    protect(user, (1000, 500), (1000, 1800))
    row = np.argwhere(user.marks("protect"))[0, 0]
    assert user.marks("protect")[row, 510:1790].all()
    user.look_at(row, 1100, 0.1)
    column = user.sees(*[(row + offset, 1100) for offset in range(-30, 31, 5)], (2000, 1100))
    assert (column[:-1, 2] - column[:-1, 0]).max() > 70
    assert column[-1].sum() > 100
    user.look_at(2000, 2000, 5)
    assert np.abs(user.sees((2000, 2001))[0] - wide[2000, 2001]).max() <= 1

    assert user.workspace.detail_of(user.workspace.painting.whole).shape == (2048, 2048)
    assert "middle" in user.notices[-1]


def test_any_image_layer_can_be_restored(user, scene, tmp_path):
    grey = scene[:192, :192, 1] * np.uint16(200)
    stack = np.stack([grey[::-1], grey])
    layer = user.viewer.add_image(
        stack, name="<b>x/ray", scale=(1, 3, 3), translate=(0, 50, -70), colormap="cyan"
    )
    user.viewer.dims.set_current_step(0, 1)
    user.wait()
    protect(user, (30, 40), (30, 90))
    assert user.marks("protect")[30, 40:91].all()
    user.viewer.dims.set_current_step(0, 0)
    user.wait()
    assert user.workspace.recipe.edits is None
    user.viewer.dims.set_current_step(0, 1)
    user.wait()

    user.page(user.dock.preview)
    user.look_at(96, 96, 1)
    user.view("Restored")
    preview, expected = user.layer("Preview"), crackrestore.restore(grey, recipe=user.workspace.recipe).image
    assert np.array_equal(preview.data, expected)
    assert np.allclose(preview.data_to_world((5, 9)), layer.data_to_world((1, 5, 9))[1:])
    layer.contrast_limits = (1000, 40000)
    assert (list(preview.contrast_limits), preview.colormap.name) == ([1000, 40000], "cyan")

    page = user.page(user.dock.save)
    (tmp_path / "out.source.tif").write_text("mine")
    user.click(page.run, file=tmp_path / "out.tif")
    assert (tmp_path / "out.source.tif").read_text() == "mine"
    assert np.array_equal(tifffile.imread(tmp_path / "out.source-2.tif"), grey)
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), expected)
    user.view("Restored")
    assert np.array_equal(user.layer(RESULT).data, expected)

    user.viewer.layers.remove(layer)
    user.wait()
    assert len(user.viewer.layers) == 0
    assert not user.dock.tabs.isEnabled()


def test_work_runs_off_the_gui_thread_and_can_be_cancelled(user, panel, tmp_path, monkeypatch):
    user.open(panel)
    page = user.dock.preview
    with monkeypatch.context() as patch:
        patch.setattr(crackrestore.Detail, "restore", gate := Gate())
        user.workspace.set(strength=0.5)
        user.until(lambda: gate.entered.is_set() and user.dock.progress_rows[0].isVisible())
        assert user.caption() == "Left: original Right: virtual restoration (updating)"
        user.click(user.dock.progress_rows[0].cancel)
        user.until(gate.left.is_set)
    assert gate.threads != [threading.main_thread()]
    assert "“Restoring the preview” was cancelled" in user.notices[-1]
    assert ("Preview" in user.shown(), user.caption()) == (False, "Original")
    with monkeypatch.context() as patch:
        patch.setattr(crackrestore.Detail, "restore", gate := Gate())
        user.workspace.set(strength=0.6)
        user.until(gate.entered.is_set)
    user.pick(page.inputs["method"], "median")  # does not wait for the slow preview
    assert user.caption() == "Left: original Right: virtual restoration"

    page, activity = user.page(user.dock.save), user.dock.progress_rows[2]
    with monkeypatch.context() as patch:
        patch.setattr(crackrestore, "restore_file", gate := Gate(), raising=False)
        user.click(page.run, file=tmp_path / "out.tif", wait=False)
        user.until(lambda: activity.isVisible() and activity.bar.text() == "Restoring the panel: 25%")
        user.answers.append("No")
        user.window.close()
        assert user.window.isVisible()
        assert "has not finished" in user.questions[0]
        user.click(activity.cancel)
        user.until(gate.left.is_set)
    assert not activity.isVisible()
    assert RESULT not in user.shown()
    assert "The finished tiles of out.tif are kept" in user.notices[-1]

    user.leave()
    user.start(panel)
    page = user.page(user.dock.save)
    assert page.run.text().startswith("Resume")
    user.click(page.run, file=tmp_path / "out.tif")
    assert user.offered == str(tmp_path / "out.tif")
    assert (page.run.text(), RESULT in user.shown()) == ("Restore the whole panel…", True)


def test_errors_are_notifications_and_lose_nothing(user, panel, tmp_path):
    user.open(panel)
    protect(user, (30, 40), (30, 90))
    page, recipe, stored = user.page(user.dock.save), user.workspace.recipe, panel.read_bytes()
    user.click(page.run, file=panel)
    assert "is the original" in user.error()
    assert panel.read_bytes() == stored
    (tmp_path / "bad.toml").write_text("format = 1\n[settings]\nmethod = 'critinisi'\n")
    user.click(page.recipes.load, file=tmp_path / "bad.toml")
    assert "Did you mean 'criminisi'?" in user.error()
    assert user.workspace.recipe == recipe

    other = crackrestore.Edits((9, 9)).written("add", Box(0, 0, 9, 9), np.ones((9, 9)))
    Recipe(edits=other).changed(detector="hybrid", sensitivity=0.25).save(tmp_path / "other.toml")
    user.click(page.recipes.load, file=tmp_path / "other.toml")
    assert "left out" in user.notices[-1]
    assert (user.workspace.recipe.settings.sensitivity, user.workspace.recipe.edits) == (0.25, None)
    user.answers.append("Yes")
    user.click(page.recipes.reset)
    assert user.workspace.recipe == Recipe()
    user.click(user.dock.undo)
    user.click(user.dock.undo)
    assert user.workspace.recipe.edits == recipe.edits

    user.page(user.dock.review)
    user.viewer.layers.remove("Dark cracks")
    user.workspace.set(detector="learned", model=tmp_path / "absent.onnx")
    user.wait()
    assert "absent.onnx" in user.error()
    assert "Borders" not in user.shown()
    user.click(user.dock.undo)
    assert {"Dark cracks", "Borders"} <= user.shown()

    page = user.page(user.dock.save)
    user.tool("Draw a region")
    user.drag((40, 50), (150, 200), (259, 329))
    user.click(page.only_region)
    assert user.workspace.recipe.settings.roi == Box(40, 50, 260, 330)
    user.page(user.dock.preview)
    assert user.caption().endswith("Right: virtual restoration inside the outline, elsewhere original")

    page = user.page(user.dock.study)
    user.look_at(5000, 5000, 2)
    user.click(page.read)
    assert "off the painting" in user.error()


def test_closing_asks_when_edits_cannot_be_saved(user, panel, home, tmp_path):
    home.write_text("a file in the way of the folder")
    user.open(panel)
    protect(user, (30, 40), (30, 90))
    user.until(lambda: user.errors)
    assert "not being saved" in user.error()
    assert "NOT" in user.dock.draft.text()
    user.answers.append("Cancel")
    user.window.close()
    assert user.window.isVisible()
    edits = user.workspace.recipe.edits
    user.answers.append("Save")
    user.files.append(tmp_path / "rescued.toml")
    user.leave()
    assert Recipe.load(tmp_path / "rescued.toml").edits == edits


def test_removing_the_dock_saves_and_leaves_the_viewer_as_it_was(user, panel):
    user.open(panel)
    protect(user, (30, 40), (30, 90))
    edits, drag = user.workspace.recipe.edits, user.dock.mouse.drag
    user.viewer.window.remove_dock_widget(user.dock.parent())
    assert [layer.name for layer in user.viewer.layers] == ["panel.tif"]
    assert drag not in user.viewer.mouse_drag_callbacks
    assert user.viewer.mouse_double_click_callbacks
    assert not user.viewer.keymap

    user.workspace = user.viewer.window.add_plugin_dock_widget("crackrestore")[1].workspace
    user.until(lambda: user.workspace.painting)
    assert user.workspace.recipe.edits == edits


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_undo_is_bound_to_the_key_that_each_system_reports(platform, monkeypatch):
    from app_model.types import KeyBinding, KeyCode, KeyMod, OperatingSystem
    from napari.utils.key_bindings import coerce_keybinding
    from napari_crackrestore.layers.bindings import command_key

    monkeypatch.setattr(OperatingSystem, "is_mac", platform == "darwin")
    pressed = KeyBinding.from_int(KeyMod.CtrlCmd | KeyCode.KeyZ)
    assert coerce_keybinding(f"{command_key(platform)}-Z") == pressed
