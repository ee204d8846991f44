"""The four questions, their results and their errors."""

import io
import pickle
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import nncs
from python_support import ENDLESS, EXAMPLES, LOOP, ROOT, gain, nncsc, timeless

PUSHED = """
const noise = 0.1;
state x in [0, 0.1];
disturbance w in [-noise, noise];
plant { next x = x/2 + w; }
horizon 5 steps;
spec low: always x <= 1;
"""


def test_a_proof_has_its_margin_boxes_and_invariant() -> None:
    result = nncs.load(EXAMPLES / "pendulum.nncs").verify(timeout=10)
    assert result.verdict == "verified" and result and result.states == ("angle", "rate")
    upright = result.specs["upright"]
    assert upright.margin is not None and 0 < upright.margin <= 0.05
    assert (upright.counterexample, upright.reason, result.counterexample) == (None, None, None)
    assert upright.invariant is not None and (upright.invariant.lo <= upright.invariant.hi).all()
    assert result.samples.lo.shape == result.samples.hi.shape == (len(result.samples.time), 2)
    assert (result.samples.lo[0] <= [0.9, -0.1]).all() and np.allclose(result.samples.hi[0], [1.1, 0.1])
    assert (result.flowpipe.time[1:, 0] == result.flowpipe.time[:-1, 1]).all()
    assert str(result).startswith("verified  overshoot")


def test_a_counterexample_replays_with_its_disturbances() -> None:
    spec = nncs.compile(PUSHED, set={"noise": 0.6})
    result = spec.verify()
    example = result.specs["low"].counterexample
    assert result.verdict == "violated" and not result and example is not None
    x = example.initial["x"]
    assert example.state.tolist() == [x]
    for push in example.disturbances["w"][:int(example.time)]:
        x = x / 2 + push
    assert x > 1
    assert spec.simulate(replay=example)["x"][0, int(example.time)] == pytest.approx(x)


def test_a_counterexample_replays_under_other_weights() -> None:
    spec = nncs.compile(LOOP)
    example = spec.verify({"policy": gain(1)}).counterexample
    assert example is not None
    path = spec.simulate({"policy": gain(-0.5)}, replay=example)["x"]
    assert path.tolist() == [[example.initial["x"] / 2**step for step in range(5)]]


def test_a_timeout_gives_unknown_and_a_reason() -> None:
    outcome = nncs.compile(ENDLESS).verify(timeout=0.05).specs["bounded"]
    assert outcome.verdict == "unknown" and outcome.reason is not None and "time" in outcome.reason


def test_options_reach_the_analysis() -> None:
    path = EXAMPLES / "slow_pendulum.nncs"
    result = nncs.load(path).verify(order=2, full=True, split=False, threads=1)
    assert result.order == 2
    printed = nncsc("run", path, "--order=2", "--full", "--no-split", "--json=-")
    assert timeless(result.json()) == timeless(printed)


def test_a_simulation_is_that_of_the_command() -> None:
    path = EXAMPLES / "drone.nncs"
    text = nncsc("simulate", path, "--count=3", "--seed=7", "--rows-between=1")
    rows = np.genfromtxt(io.StringIO(text), delimiter=",", skip_header=1)
    simulation = nncs.load(path).simulate(count=3, seed=7, rows_between=1)
    assert ",".join(("trajectory", "t", *simulation.columns)) == text.split("\n")[0]
    assert len(simulation) == 3 and simulation.states == simulation.columns[:2]
    np.testing.assert_array_equal(simulation["t"].ravel(), rows[:, 1])
    np.testing.assert_array_equal(simulation.values.reshape(len(rows), -1), rows[:, 2:])


def test_a_trajectory_that_ends_early_is_padded() -> None:
    spec = nncs.compile("state x in [0, 2]; plant { x' = x^2; } horizon 0.75; spec s: always x >= 0;")
    with pytest.warns(nncs.SpecWarning, match="ends after"):
        x = spec.simulate(count=3)["x"]
    assert np.isnan(x[:, -1]).tolist() == (x[:, 0] == 2).tolist() and np.isnan(x[:, -1]).any()


def test_a_map_is_that_of_the_command(tmp_path: Path) -> None:
    # 16 x <= 12 holds on the lower half of the starts.
    text = LOOP.replace("x <= 2", "x <= 12")
    found = nncs.compile(text).map({"policy": gain(1)}, gap=0.02)
    shares, regions = found.specs["small"].shares, found.specs["small"].regions
    assert found and found.variables == ("x",) and 0.48 <= shares.verified <= 0.5 >= shares.violated >= 0.48
    assert regions.hi[regions.verdict == "verified"].max() <= 0.75
    assert regions.lo[regions.verdict == "violated"].min() >= 0.75
    (tmp_path / "absent.onnx").write_text("1 1 0 Affine 1 0 0 1")
    (tmp_path / "a.nncs").write_text(text)
    assert timeless(found.json()) == timeless(nncsc("map", tmp_path / "a.nncs", "--gap=0.02", "--json=-"))


def test_a_limit_is_that_of_the_command(tmp_path: Path) -> None:
    (tmp_path / "a.nncs").write_text(PUSHED)
    limit = nncs.load(tmp_path / "a.nncs").limit("noise", 0, 2, gap=0.02)
    assert limit and limit.verified is not None and limit.violated is not None
    assert limit.verified <= (1 - 0.1 / 32) / (31 / 16) < limit.violated <= limit.verified / 0.98
    assert limit.at_verified and limit.at_violated is not None and limit.at_violated.counterexample
    assert timeless(limit.json()) == timeless(
        nncsc("limit", tmp_path / "a.nncs", "--of=noise", "--from=0", "--to=2", "--gap=0.02", "--json=-"))


def test_a_limit_takes_networks_and_says_why_it_is_open() -> None:
    spec = nncs.compile(LOOP, set={"top": 0.7})
    limit = spec.limit("top", 1, 4, networks={"policy": gain(-0.5)})
    assert limit.verified is not None and limit.violated is not None and limit.verified <= 2 < limit.violated
    short = spec.limit("top", 1, 1.5, networks={"policy": gain(-0.5)})
    assert (bool(short), short.verified, short.violated) == (False, 1.5, None)
    assert short.reason is not None and "all specs hold" in short.reason
    with pytest.raises(nncs.InputError, match="declares no constant 'tip'"):
        spec.limit("tip", 1, 2, networks={"policy": gain(0)})


@pytest.mark.parametrize("value", [0.75, Fraction(3, 4), "3/4", np.float32(0.75), np.array(0.75)])
def test_set_takes_numbers_of_any_kind(value: Any) -> None:
    result = nncs.compile(LOOP, set={"top": value}).verify({"policy": gain(0)})
    assert result.samples.hi[0, 0] == pytest.approx(0.75)


def test_set_takes_matrices() -> None:
    spec = nncs.compile("const A = [[1, 0], [0, 1]]; state x[2] = [1, 2]; plant { next x = A*x; }"
                        "horizon 1 steps; spec s: always x <= 9;", set={"A": np.array([[0, 2], [-1, 0]])})
    assert spec.simulate(count=1)["x"].tolist() == [[[1, 2], [4, -1]]]


@pytest.mark.parametrize("old, new, message", [
    ("x + u;", "x + ;", "<spec>:7:22: error"),
    ("x + u;", "x + uu;", "'uu'"),
    ("policy([x])", "policy([xx])", "'xx'"),
    ("policy([x])", "policy([x]) + nothing", "'nothing'"),
    ("policy([x])", "policy([x, x] + [x, x, x])", "error"),
    ('onnx"', 'onnx" as float16', "not as 'float16'"),
    ('onnx"', 'onnx" with rellu', "unknown activation"),
    ("horizon 4 steps;", "horizon -4 steps;", "positive"),
])
def test_errors_in_the_text_need_no_network(old: str, new: str, message: str) -> None:
    with pytest.raises(nncs.InputError, match=re.escape(message)) as caught:
        nncs.compile(LOOP.replace(old, new))
    assert re.search(r"\n +\| +\^", str(caught.value)) and "absent.onnx'" not in str(caught.value)


def test_a_missing_network_is_an_error_when_it_is_needed() -> None:
    spec = nncs.compile(LOOP)
    assert spec.networks == ("policy",)
    with pytest.raises(nncs.InputError, match='cannot find the network file "absent.onnx"'):
        spec.verify()
    with pytest.raises(nncs.InputError, match="declares no network 'polcy'; it has 'policy'"):
        spec.verify({"polcy": gain(0)})


@pytest.mark.parametrize("option", [{"timeout": 0}, {"timeout": float("nan")}, {"timeout": "1"},
                                    {"threads": 0}, {"threads": 1.5}, {"order": 9}, {"networks": [1]}])
def test_bad_options_are_named(option: dict[str, Any]) -> None:
    with pytest.raises(nncs.InputError, match=next(iter(option))):
        nncs.compile(PUSHED).verify(**option)


@pytest.mark.parametrize("constants", [{"top": float("inf")}, {"top": None}, {"tip": 1}, {"top": "1; spec"}])
def test_bad_constants_are_refused(constants: dict[str, Any]) -> None:
    with pytest.raises(nncs.InputError, match="t[io]p"):
        nncs.compile(LOOP, set=constants)


def test_a_bad_path_is_named(tmp_path: Path) -> None:
    for name in ("none.nncs", "none\udcff.nncs", "none\0.nncs"):
        with pytest.raises(nncs.InputError, match="none"):
            nncs.load(tmp_path / name)


def test_a_warning_comes_once_and_points_at_the_caller() -> None:
    spec = nncs.compile(PUSHED + "param idle in [0, 1];")
    with pytest.warns(nncs.SpecWarning, match="'idle' is never used") as caught:
        spec.verify()
        spec.verify()
    assert [warning.filename for warning in caught] == [__file__]


def test_paths_keep_their_folder(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> None:
    monkeypatch.chdir(EXAMPLES)
    specs = [nncs.load("tanks.nncs"), nncs.compile(Path("tanks.nncs").read_text())]
    monkeypatch.chdir(tmp_path)
    specs += [pickle.loads(pickle.dumps(spec)) for spec in specs]
    specs.append(nncs.compile((EXAMPLES / "tanks.nncs").read_text(), network_paths=[EXAMPLES]))
    assert [spec.verify().verdict for spec in specs] == ["verified"] * 5


def test_a_pickled_result_keeps_its_numbers() -> None:
    result = nncs.compile(PUSHED).verify()
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result) and np.array_equal(copy.samples.hi, result.samples.hi)
    with pytest.raises(nncs.Error, match="pickle"):
        copy.report()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_runs(page: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names: dict[str, Any] = {}
    for block in re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE):
        exec(block, names)
    assert names["result"].verdict in ("verified", "violated")
