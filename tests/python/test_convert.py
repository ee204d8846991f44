"""Files of Keras, NNV and PyTorch."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import]
import numpy as np
import onnx  # type: ignore[import]
import pytest
import scipy.io  # type: ignore[import]
import torch

import nncs
from python_support import evaluate

RANDOM = np.random.default_rng(0)
W1, B1, W2, B2 = (RANDOM.normal(size=shape) for shape in ([3, 2], [3], [3, 3], [3]))
POINT = [0.5, -1.25]
HIDDEN = W1 @ POINT + B1
EXPECTED = np.tanh(W2 @ np.maximum(HIDDEN, 0) + B2)
STATE = {name: torch.from_numpy(values)
         for name, values in {"0.weight": W1, "0.bias": B1, "2.weight": W2, "2.bias": B2}.items()}


def converted(source: Any, **options: Any) -> Any:
    data = nncs.convert(source, **options)
    onnx.checker.check_model(onnx.load_from_string(data), full_check=True)
    return pytest.approx(evaluate(data, POINT), rel=1e-12)


def layer(kind: str, name: str, **config: Any) -> dict[str, Any]:
    return {"class_name": kind, "config": {"name": name, **config}}


def save_keras(path: Path, *middle: dict[str, Any], inbound: Any = None, configured: bool = True) -> Path:
    """As `model.save` lays it out. `inbound` writes a connection, for a functional model."""
    layers = [layer("InputLayer", "in", batch_input_shape=[None, 2]),
              layer("Dense", "z", activation="linear"),
              *middle, layer("Dense", "a", activation="tanh")]
    model: dict[str, Any] = {"class_name": "Sequential", "config": {"layers": layers}}
    if inbound:
        for before, this in zip([None, *layers], layers):
            this["inbound_nodes"] = [inbound(before["config"]["name"])] if before else []
        model = {"class_name": "Functional", "config": {"layers": layers, "output_layers": [["a", 0, 0]]}}
    weights = {"z": [W1.T, B1], "a": [W2.T, B2]}
    if configured:
        weights["norm"] = [B1, B2, -B1, B2**2]
    with h5py.File(path, "w") as file:
        if configured:
            file.attrs["model_config"] = json.dumps(model)
        group = file.create_group("model_weights") if configured else file
        group.attrs["layer_names"] = [name.encode() for name in weights]
        for name, arrays in weights.items():
            own = group.create_group(name)
            own.attrs["weight_names"] = [f"{name}/w{i}:0".encode() for i in range(len(arrays))]
            for i, values in enumerate(arrays):
                own[f"{name}/w{i}:0"] = values
    return path


@pytest.mark.parametrize("middle, hidden", [
    (layer("Activation", "m", activation="relu"), np.maximum(HIDDEN, 0)),
    (layer("Activation", "m", activation="swish"), HIDDEN / (1 + np.exp(-HIDDEN))),
    (layer("Dropout", "m", rate=0.5), HIDDEN),
    (layer("LeakyReLU", "m", alpha=0.25), np.maximum(HIDDEN, HIDDEN / 4)),
    (layer("ReLU", "m", max_value=0.125, negative_slope=0.5),
     np.minimum(np.maximum(HIDDEN, HIDDEN / 2), 0.125)),
    (layer("Rescaling", "m", scale=2, offset=-1), 2 * HIDDEN - 1),
    (layer("Softmax", "m", axis=-1), np.exp(HIDDEN) / np.exp(HIDDEN).sum()),
    (layer("BatchNormalization", "norm", axis=[1], epsilon=0.5),
     B1 * (HIDDEN + B1) / np.sqrt(B2**2 + 0.5) + B2),
])
def test_keras_layers(middle: dict[str, Any], hidden: Any, tmp_path: Path) -> None:
    assert converted(save_keras(tmp_path / "a.h5", middle)) == np.tanh(W2 @ hidden + B2)


def test_keras_functional_models_and_bare_weights(tmp_path: Path) -> None:
    path = tmp_path / "a.h5"
    for inbound in (lambda name: [[name, 0, 0, {}]],
                    lambda name: {"args": [{"config": {"keras_history": [name, 0, 0]}}], "kwargs": {}}):
        assert converted(save_keras(path, layer("ReLU", "m"), inbound=inbound)) == EXPECTED
    for inbound in (lambda name: [["in", 0, 0, {}]], lambda name: [[name, 0, 0, {"training": True}]]):
        with pytest.raises(nncs.InputError, match="no single chain"):
            nncs.convert(save_keras(path, layer("Dropout", "m"), inbound=inbound))
    assert converted(save_keras(path, configured=False), activations="relu,tanh") == EXPECTED


@pytest.mark.parametrize("middle, message", [
    (layer("Lambda", "m", function="4wEAAAA="), "'m': this Lambda is not supported, as it holds code"),
    (layer("Conv1D", "m"), "this Conv1D"),
    (layer("ReLU", "m", threshold=1), "this ReLU"),
    (layer("Activation", "m", activation="hard_sigmoid"), "'hard_sigmoid' is not supported"),
])
def test_keras_layers_that_are_refused(middle: dict[str, Any], message: str, tmp_path: Path) -> None:
    with pytest.raises(nncs.InputError, match=message):
        nncs.convert(save_keras(tmp_path / "a.h5", middle))


@pytest.mark.parametrize("way", ["link", "soft link", "external data", "virtual"])
def test_nothing_outside_an_hdf5_file_is_read(way: str, tmp_path: Path) -> None:
    other, name = str(save_keras(tmp_path / "other.h5")), "model_weights/z/z/w1:0"
    with h5py.File(save_keras(tmp_path / "a.h5"), "r+") as file:
        del file[name]
        if way == "external data":
            file.create_dataset(name, (3,), "u1", external=[(other, 0, 3)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((3,), "f8")
            layout[:] = h5py.VirtualSource(other, name, (3,))
            file.create_virtual_dataset(name, layout)
        else:
            file["out"] = h5py.ExternalLink(other, name)
            file[name] = h5py.ExternalLink(other, name) if way == "link" else h5py.SoftLink("/out")
    with pytest.raises(nncs.InputError, match="is a link|in another file"):
        nncs.convert(tmp_path / "a.h5")


def cell(*values: Any) -> Any:
    cells = np.empty(len(values), object)
    for i, value in enumerate(values):
        cells[i] = value
    return cells


def test_matlab_files(tmp_path: Path) -> None:
    path, layers = tmp_path / "a.mat", {"W": cell(W1, W2), "b": cell(B1[:, None], B2)}
    for variables in ({**layers, "act_fcns": ["poslin", "tanh"]},
                      {"controller": {**layers, "activation_fcns": cell("relu", "tansig")}}):
        scipy.io.savemat(path, variables)
        assert converted(path) == EXPECTED
    with pytest.raises(nncs.InputError, match="names its own activations"):
        nncs.convert(path, activations="relu,relu")
    scipy.io.savemat(path, {**layers, "offset": 10})
    with pytest.warns(nncs.SpecWarning, match="not used: offset"):
        assert converted(path, activations=["relu", "tanh"]) == EXPECTED
    scipy.io.savemat(path, {"net": 1})
    with pytest.raises(nncs.InputError, match="lacks the variables W and b of NNV, and has net"):
        nncs.convert(path)


def test_matlab_files_of_version_7_3(tmp_path: Path) -> None:
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, arrays in (("W", [W1.T, W2.T]), ("b", [B1[None], B2[None]])):
            places = [[file.create_dataset(f"#refs#/{name}{i}", data=part).ref]
                      for i, part in enumerate(arrays)]
            file.create_dataset(name, data=places, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = b"cell"
        file["act_fcns"] = np.array([list(b"relu"), list(b"tanh")], np.uint16).T
        file["act_fcns"].attrs["MATLAB_class"] = b"char"
    with (tmp_path / "a.mat").open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")
    assert converted(tmp_path / "a.mat") == EXPECTED


@pytest.mark.parametrize("archive", [True, False])
def test_state_dicts(archive: bool, tmp_path: Path) -> None:
    path = tmp_path / "a.pt"
    view = torch.cat([torch.zeros(1, 3), STATE["2.weight"].T]).contiguous()[1:].T
    checkpoint = {"epoch": 3, "actor": STATE | {"2.weight": torch.nn.Parameter(view)}, "std": torch.ones(3)}
    torch.save(checkpoint, path, _use_new_zipfile_serialization=archive)
    assert converted(path, activations="relu,tanh", prefix="actor") == EXPECTED
    assert converted(path, activations="relu,tanh", prefix=["actor.0", "actor.2."]) == EXPECTED
    for prefix, names, message in (("", None, "no linear layer: std"), ("q", None, "no entry under 'q'"),
                                   ("actor", None, "--activations relu,linear"),
                                   ("actor", "relu", "has 2 layers")):
        with pytest.raises(nncs.InputError, match=message):
            nncs.convert(path, prefix=prefix, activations=names)
    for dtype in (torch.float16, torch.bfloat16, torch.float32):
        module = torch.nn.Linear(2, 3).to(dtype)
        torch.save(module.state_dict(), path, _use_new_zipfile_serialization=archive)
        assert converted(path, activations="linear") == evaluate(module, POINT)


def test_layers_in_a_doubtful_order_are_refused() -> None:
    assert converted(STATE, activations="relu,tanh") == EXPECTED
    with pytest.raises(nncs.InputError, match="order of their numbers"):
        nncs.convert({f"{number}.weight": W2 for number in (0, 10, 2)}, activations="relu,relu,relu")


class Touch:
    def __init__(self, path: Path) -> None:
        self.path = path

    def __reduce__(self) -> tuple[Any, ...]:
        return os.mkdir, (str(self.path),)


def test_no_code_from_a_pickle_is_run(tmp_path: Path) -> None:
    paths = [tmp_path / name for name in "abcd"]
    paths[0].write_bytes(pickle.dumps(Touch(tmp_path / "ran")))
    torch.save({**STATE, "extra": Touch(tmp_path / "ran")}, paths[1])
    torch.save(Touch(tmp_path / "ran"), paths[2], _use_new_zipfile_serialization=False)
    torch.save(torch.nn.Linear(2, 3), paths[3])
    for path in paths:
        with pytest.raises(nncs.InputError, match="no code from a file is run"):
            nncs.convert(path, activations="relu,tanh")
    assert not (tmp_path / "ran").exists()


def test_a_damaged_file_is_an_error_and_the_output_stays(tmp_path: Path) -> None:
    sources, output = [tmp_path / name for name in "abcd"], tmp_path / "out"
    save_keras(sources[0])
    scipy.io.savemat(sources[1], {"W": cell(W1, W2), "b": cell(B1, B2)}, appendmat=False)
    torch.save(STATE, sources[2])
    torch.save(STATE, sources[3], _use_new_zipfile_serialization=False)
    output.write_text("mine")
    for source in sources:
        data = source.read_bytes()
        for size in (0, 9, len(data) // 2, len(data) - 9):
            source.write_bytes(data[:size])
            with pytest.raises(nncs.InputError, match=str(source)):
                nncs.convert(source, output, activations="relu,tanh")
    for source in (tmp_path, tmp_path / "none"):
        with pytest.raises(nncs.InputError, match=str(source)):
            nncs.convert(source, output)
    assert output.read_text() == "mine" and len(list(tmp_path.iterdir())) == 5


def test_the_command(tmp_path: Path) -> None:
    def run(*words: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([sys.executable, "-B", "-m", "nncs.convert", "a.pt", *words], cwd=tmp_path,
                              capture_output=True, text=True, timeout=60)

    torch.save(STATE, tmp_path / "a.pt")
    refused = run("a.pt", "--activations", "relu,tanh")
    assert refused.returncode == 3 and "would be lost" in refused.stderr and "Traceback" not in refused.stderr
    assert run("-o", "a.onnx", "--activations", "relu,tanh").returncode == 0
    assert evaluate(tmp_path / "a.onnx", POINT) == pytest.approx(EXPECTED)


@pytest.mark.skipif("NNCS_NETWORKS" not in os.environ, reason="NNCS_NETWORKS is not set")
@pytest.mark.parametrize("name, inputs, shift", [("double_pendulum_less.h5", 4, 0), ("acc.mat", 5, 1)])
def test_published_files_match_their_onnx(name: str, inputs: int, shift: int) -> None:
    """The ONNX file of ACC subtracts 1 from each input, and its MATLAB file does not."""
    folder = Path(os.environ["NNCS_NETWORKS"])
    if not (folder / "refused" / name).exists():
        pytest.skip(f"NNCS_NETWORKS has no refused/{name}")
    data, twin = nncs.convert(folder / "refused" / name), (folder / "arch" / name).with_suffix(".onnx")
    for point in np.random.default_rng(0).normal(size=(3, inputs)):
        assert evaluate(data, point) == pytest.approx(evaluate(twin, point + shift), abs=1e-4)
