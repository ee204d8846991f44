"""Networks that are given as layers, as ONNX or by a path."""

from pathlib import Path
from typing import Any

import numpy as np
import onnx  # type: ignore[import]
import pytest

import nncs
from python_support import EXAMPLES, LOOP, evaluate, gain, timeless

TWO_LAYERS: list[Any] = [([[1.0], [-2.0]], [0.0, 0.5], None), ([[0.5, 3.0]], None, None)]


def test_every_form_of_one_file_gives_the_same_result() -> None:
    spec, path = nncs.load(EXAMPLES / "cartpole.nncs"), EXAMPLES / "networks" / "cartpole.onnx"
    forms: list[nncs.Network] = [path, str(path), path.read_bytes(), onnx.load(str(path))]
    elsewhere = nncs.compile((EXAMPLES / "cartpole.nncs").read_text().replace("networks/", "absent/"))
    expected = timeless(spec.verify().json())
    for form in forms:
        assert timeless(elsewhere.verify({spec.networks[0]: form}).json()) == expected


def test_new_weights_are_used_and_compile_nothing() -> None:
    spec = nncs.compile(LOOP)
    results = [spec.verify({"policy": gain(value)}) for value in (-0.5, 1, -0.25, 1, 0)]
    assert [result.verdict for result in results] == ["verified", "violated"] * 2 + ["verified"]
    assert results[0].seconds.compile > 0 == results[2].seconds.compile == results[3].seconds.compile


def test_a_network_that_changes_shape_or_sparsity_is_never_stale() -> None:
    spec, random = nncs.compile(LOOP), np.random.default_rng(0)
    for width in [3, 9, 3, 3, 1, 17, 3, 2, 4, 5, 6, 7, 3]:
        keep = random.random(width) < 0.7
        layers = [(random.normal(size=(width, 1)), random.normal(size=width), "tanh"),
                  (0.1 * random.normal(size=(1, width)) * keep, [0.0], "linear")]
        result = spec.verify({"policy": layers}, full=True)
        fresh = nncs.compile(LOOP).verify({"policy": layers}, full=True)
        assert timeless(result.json()) == timeless(fresh.json())
        x = np.array([0.75])
        for _ in range(4):
            x = x + layers[1][0] @ np.tanh(layers[0][0] @ x + layers[0][1])
        assert result.samples.lo[-1] <= x <= result.samples.hi[-1]


def test_a_file_is_read_as_it_is_now(tmp_path: Path) -> None:
    spec = nncs.compile(LOOP, path=tmp_path / "a.nncs")
    for weight, verdict in (("-1", "verified"), ("+1", "violated"), ("-1", "verified")):
        (tmp_path / "absent.onnx").write_text(f"1 1 0 Affine {weight} 0 0 1")
        assert spec.verify().verdict == spec.verify({"policy": tmp_path / "absent.onnx"}).verdict == verdict
        assert spec.verify({"policy": gain(0)}).samples.lo[-1, 0] == pytest.approx(0.5)


def test_a_network_written_in_the_spec_can_be_replaced() -> None:
    written = "{ input 1; dense 1 linear { weights = [[1]]; bias = [0]; } }"
    spec = nncs.compile(LOOP.replace('from "absent.onnx";', written))
    assert (spec.verify().verdict, spec.verify({"policy": gain(-1)}).verdict) == ("violated", "verified")


@pytest.mark.parametrize("value", [np.float16(0.1), np.float32(0.1), np.float32(1e-45), 0.1, np.int64(2**53),
                                   np.longdouble(0.5), np.uint8(200)])
def test_weights_are_taken_exactly(value: Any) -> None:
    assert evaluate([(np.array([[value]]), None, "relu")], [1]).tolist() == [float(value)]
    assert evaluate([(np.array([[value]]), None, "elu")], [1]) == pytest.approx([float(value)], rel=1e-15)


@pytest.mark.parametrize("layers, message", [
    (gain(np.nan), "layer 1: the weights must be finite"),
    ([([[1]], [np.inf], "relu")], "layer 1: the bias must be finite"),
    (gain(np.int64(2**53 + 1)), "would change by rounding"),
    (gain(np.longdouble(1) / 3), "would change by rounding"),
    (gain(1j), "real numbers"),
    (gain("1"), "real numbers"),
    ([([[1, 2]], [0, 0], "relu")], "one row per neuron"),
    ([([[1], [2]], [0, 0], "relu"), ([[1, 2, 3]], [0], "linear")], "layer 2 takes 3 inputs"),
    ([([[1, 2]], [0], "linear")], "takes 2 inputs, but is given"),
    ([([[1]], [0], "rellu")], "'rellu' is unknown"),
    ([([[1]], [0])], r"\(weights, bias, activation\)"),
    ([], "no dense layer"),
    (b"", "is empty"),
    (b"\x08\x07\x3a\xff", "<given policy>"),
    ("nowhere.onnx", "nowhere.onnx"),
    (3, "of the type int"),
])
def test_a_bad_network_is_refused(layers: Any, message: str) -> None:
    with pytest.raises(nncs.InputError, match=message):
        nncs.compile(LOOP).verify({"policy": layers})


@pytest.mark.parametrize("name", ["linear", "ReLU", "sigmoid", "tanh", "leaky_relu", "relu6", "hard_tanh",
                                  "elu", "selu", "softplus", "softsign", "silu", "mish", "gelu", "gelu_tanh"])
def test_an_activation_means_what_it_does_in_a_spec(name: str) -> None:
    points = [-7, -0.5, 0.25, 7]
    named, unnamed = ([(np.eye(4), None, activation)] for activation in (name, None))
    assert evaluate(named, points) == pytest.approx(evaluate(unnamed, points, f"with {name}"), rel=1e-6)


def test_with_names_what_the_layers_leave_open() -> None:
    assert evaluate(TWO_LAYERS, [1]).tolist() == [-4]
    assert evaluate(TWO_LAYERS, [1], "with abs, linear").tolist() == [5]
    assert evaluate(b"1 1 0  -2 0", [1], "with abs").tolist() == [2]
    assert evaluate(gain(2), [1], "with linear").tolist() == [2]
    for network, clause, message in ((gain(2), "with tanh", "has its own activation, linear"),
                                     (TWO_LAYERS, "with relu", "has 2 layers"),
                                     (gain(2), 'output "y"', "names no tensors")):
        with pytest.raises(nncs.InputError, match=message):
            evaluate(network, [1], clause)


@pytest.mark.parametrize("activation", ["relu", "relu6"])
def test_as_float32_covers_the_rounding_of_a_given_network(activation: str) -> None:
    # In float32, 1 + 2^-30 is 1.
    text = ('state x = 1; network n from "a"{}; plant {{ next x = n([x]); }} horizon 1 steps;'
            "spec grows: x > 1 at end;")
    layers = [([[1]], [2.0**-30], activation)]
    assert nncs.compile(text.format("")).verify({"n": layers}).verdict == "verified"
    assert nncs.compile(text.format(" as float32")).verify({"n": layers}).verdict == "unknown"


def test_bytes_take_no_weights_from_files_that_lie_about(monkeypatch: pytest.MonkeyPatch,
                                                         tmp_path: Path) -> None:
    monkeypatch.chdir(tmp_path)
    model = onnx.load_from_string(nncs.convert({"weight": np.array([[3.0]])}, activations="linear"))
    onnx.save(model, "a.onnx", save_as_external_data=True, location="a.data", size_threshold=0)
    assert evaluate("a.onnx", [2]).tolist() == [6]
    with pytest.raises(nncs.InputError, match="must be given as a path"):
        evaluate(Path("a.onnx").read_bytes(), [2])
