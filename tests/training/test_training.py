import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from panels import panel, plain
from PIL import Image

import crackrestore
from crackrestore import simulation
from crackrestore.detection.network import features, model
from crackrestore.detection.network.prediction import Condition
from crackrestore.detection.network.weights import WEIGHTS, open_network

CHECKOUT = Path(__file__).parents[2]
FORMAT_1 = CHECKOUT / "tests" / "detection" / "network" / "format-1" / "lift.onnx"
FONT = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSerif.ttf"


@pytest.fixture
def pictures(tmp_path):
    (tmp_path / "pictures").mkdir()
    Image.fromarray(panel().clean).save(tmp_path / "pictures" / "scene.png")
    return tmp_path / "pictures"


def test_examples_are_seeded_and_their_answers_agree(pictures, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT)
    from training.examples import MAPS, SIGNAL, example
    from training.material import load_material

    cracked = pictures.with_name("cracked")
    cracked.mkdir()
    net = simulation.crack(plain((320, 320)), tone="dark", width=1.2, spacing=25)
    Image.fromarray(net.damaged).save(cracked / "net.png")
    options = Namespace(
        pictures=[pictures], cracked=[cracked], fonts=[FONT], hold_out=None, exclude=None, miner=None
    )
    material = load_material(options, pictures.with_name("mined"))
    assert material.real_cracks.passages
    made = np.array([example(np.random.default_rng(seed), material)[0] for seed in range(60)], np.float32)
    np.testing.assert_array_equal(made[7], example(np.random.default_rng(7), material)[0])
    size, (damage, core, _) = np.abs(made[:, SIGNAL]).sum(1), made[:, MAPS].swapaxes(0, 1) > 0
    assert np.isfinite(made).all()
    assert (core <= damage).all()
    assert size[core].mean() > 5 * size[~damage].mean()


def test_a_run_resumes_exactly_and_its_weights_can_be_used(pictures, tmp_path):
    pytest.importorskip("torch", reason="PyTorch is for training only")

    def train(folder, steps):
        command = [
            sys.executable,
            "-m",
            "training.train",
            pictures,
            "--fonts",
            FONT,
            "-o",
            folder,
            "--steps",
            str(steps),
            "--pool",
            "9",
        ]
        subprocess.run(command, cwd=CHECKOUT, check=True)
        return (folder / "lift.onnx").read_bytes()

    halfway = train(tmp_path / "resumed", 2)  # the warm-up sets the rate here, whatever the length of the run
    assert train(tmp_path / "resumed", 4) == train(tmp_path / "straight", 4) != halfway
    own = crackrestore.detect(panel().damaged, model=tmp_path / "straight" / "lift.onnx")
    assert np.abs(own.confidence - crackrestore.detect(panel().damaged).confidence).mean() > 0.1


def test_weights_and_a_checkpoint_in_format_1_are_taken_up(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch", reason="PyTorch is for training only")
    monkeypatch.syspath_prepend(CHECKOUT)
    from training.export import read_onnx
    from training.run import Run, _optimiser_groups

    weights = read_onnx(FORMAT_1)
    groups = _optimiser_groups(weights)
    moments = {
        "muon": lambda value: {"momentum": value / 7},
        "adam": lambda value: {"step": torch.tensor(9.0), "exp_avg": value / 7, "exp_avg_sq": value**2},
    }
    states = {
        kind: {"state": {index: moments[kind](weights[name]) for index, name in enumerate(names)}}
        for kind, names in groups.items()
    }
    torch.save(
        {"network": weights, "average": weights, **states, "step": 9, "format": 1}, tmp_path / "old.pt"
    )
    for path, step in ((FORMAT_1, 0), (tmp_path / "old.pt", 9)):
        run = Run(tmp_path)
        assert run.load(path) == step
        assert torch.equal(run.network.fine[0].weight[:, :3], weights["fine.0.weight"])
        assert torch.equal(run.average.coarse_up[2].weight, weights["coarse.5.weight"])
    assert torch.equal(run.adam.state[run.network.head.weight]["exp_avg"], weights["head.weight"] / 7)
    assert torch.isfinite(run.learn(torch.rand(2, 12, 32, 32), torch.rand(2, 7, 8, 8), 0.001, False)).all()


def test_the_network_in_8_bits_follows_its_own_weights(monkeypatch):
    torch = pytest.importorskip("torch", reason="PyTorch is for training only")
    monkeypatch.syspath_prepend(CHECKOUT)
    from training.export import read_onnx
    from training.network import LiftNet, load_weights

    network, paint = LiftNet(), panel().damaged / np.float32(255)
    load_weights(network, read_onnx(WEIGHTS))
    seen = features.features(paint)
    with torch.no_grad():
        cells, traits, *_ = network(torch.tensor(seen.detail)[None], torch.tensor(seen.context)[None])
    planes, traits = torch.pixel_shuffle(cells, 2)[0].numpy(), traits.mean((2, 3))[0].numpy()
    signal, marked = features.to_signal(planes[:3], planes[6], seen.detail[:3], seen.contrast), planes[3] > -2
    reading = model.read(open_network(None), paint)
    found = reading.predict(Condition(traits.tolist()), crackrestore.Box.of(paint.shape))
    np.testing.assert_allclose(reading.traits().mean((1, 2)), traits, atol=0.02)
    assert np.abs(found.damage - planes[3])[marked].mean() < 0.15
    assert np.abs(found.signal - signal)[marked].mean() < 0.06 * np.abs(signal[marked]).mean()


def test_no_two_weights_can_overflow_a_processor_without_vnni():
    onnx = pytest.importorskip("onnx", reason="onnx is for training only")
    kernels = [onnx.numpy_helper.to_array(each) for each in onnx.load(WEIGHTS).graph.initializer]
    kernels = [
        each.reshape(len(each), -1).astype(int)
        for each in kernels
        if each.dtype == np.int8 and each.ndim == 4
    ]
    pairs = [np.sort(sign * each)[:, -2:].sum(1).max() for each in kernels for sign in (1, -1)]
    assert len(kernels) > 20 and 255 * max(pairs) < 2**15
