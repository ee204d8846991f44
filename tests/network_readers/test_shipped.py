"""Files as people ship them, through the built nncsc that NNCSC names, against NumPy."""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import onnx  # type: ignore[import]
from onnx import helper

import reference

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "networks" / "recurrent.onnx"
SAMPLES = Path(os.environ.get("NNCS_NETWORKS", "unset")).resolve() / "refused"
needs_samples = unittest.skipUnless(SAMPLES.is_dir(), "NNCS_NETWORKS is not set, or has no folder refused/")

# Per file: the shapes of the inputs that are needed, and the outputs.
GRAPHS: dict[str, tuple[dict[str, list[int]], list[str]]] = {
    "godot_flyby.onnx": ({"obs": [1, 8]}, ["output"]),
    "humanoid.onnx": ({"onnx::Gemm_0": [1, 45]}, ["53"]),
    "layer_norm.onnx": ({"obs": [1, 224]}, ["action"]),
    "local_functions.onnx": ({"l_obs_dict_actor_obs_": [1, 410]}, ["actor_1"]),
    "unity_hallway_lstm.onnx": ({"obs_0": [1, 105], "obs_1": [1, 3], "action_masks": [1, 5],
                                 "recurrent_in": [1, 1, 128]}, ["73", "recurrent_out"]),
    "unity_rollerball.onnx": ({"obs_0": [1, 6]}, ["deterministic_continuous_actions"]),
}


class ShippedTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.random = np.random.default_rng(0)

    def nncsc(self, *arguments: str | Path) -> str:
        done = subprocess.run([os.environ["NNCSC"], *arguments], cwd=self.folder, capture_output=True,
                              text=True, env={**os.environ, "NNCS_CACHE_DIR": str(self.folder / "cache")})
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def check(self, declaration: str, x: Any, function: Callable[[Any], Any], widest: float = 0.1) -> None:
        """`declaration` has a place for the precision, and `function` takes it."""
        expected = function(np.float64)
        for precision in ["", "as float32"]:
            (self.folder / "spec.nncs").write_text(
                f"network n from {declaration.format(precision)}; state y[{len(expected)}] = 0;"
                f"plant {{ next y = n({x.tolist()}); }} horizon 1; spec finite: always y <= 1e30;")
            last = list(csv.DictReader(self.nncsc("simulate", "spec.nncs", "--count", "1").splitlines()))[-1]
            simulated = [float(last[f"y[{j}]"]) for j in range(len(expected))]
            np.testing.assert_allclose(simulated, expected, rtol=1e-6, atol=1e-7)
            result = json.loads(self.nncsc("run", "spec.nncs", "--full", "--json", "-"))
            lo, hi = (np.array(result["samples"][-1][end]) for end in ["lo", "hi"])
            value, slack = (function(np.float32), 0) if precision else (expected, 1e-12)
            self.assertTrue(np.all((lo - slack <= value) & (value <= hi + slack)))
            self.assertLess(np.max(hi - lo), widest if precision else 1e-3)

    def check_graph(self, path: Path, shapes: dict[str, list[int]], outputs: list[str]) -> None:
        names = ", ".join(f'"{name}"' for name in outputs)
        for trial in range(3):
            inputs = {name: self.random.uniform(-1, 1, shape) for name, shape in shapes.items()}
            if "action_masks" in inputs:
                inputs["action_masks"] = np.array([[1.0, 1, trial > 0, 1, 1]])
            # Unity multiplies its masks by 1e8, and so the rounding of those inputs too.
            self.check(f'"{path}" output {names} {{}}', np.concatenate([x.ravel() for x in inputs.values()]),
                       lambda real: reference.Graph(path, real)(inputs, outputs),
                       np.inf if "action_masks" in inputs else 0.1)

    def test_our_gru(self) -> None:
        self.check_graph(EXAMPLE, {"angle": [1, 1, 1], "h_in": [1, 1, 3]}, ["torque", "h_out"])

    def test_init_wires_the_state(self) -> None:
        self.nncsc("init", EXAMPLE)
        self.assertIn("let y = policy(concat(x[0:1], memory));\n  u = y[0:1];\n  memory = y[1:4];",
                      (self.folder / "spec.nncs").read_text())
        self.assertIn("verified", self.nncsc("run", "spec.nncs"))

    def test_the_example_stands_alone_and_is_drawn(self) -> None:
        spec = EXAMPLE.parents[1] / "recurrent.nncs"
        result = json.loads(self.nncsc("run", spec, "--full", "--json", "-"))
        self.nncsc("build", spec, "-o", "verifier")
        options = "--full --json - --plot t,memory[0] -o plot.svg --report page.html".split()
        done = subprocess.run(["./verifier", *options], cwd=self.folder, capture_output=True, check=True)
        alone = json.loads(done.stdout)
        self.assertEqual(alone["verdict"], "verified")
        self.assertEqual(alone["samples"], result["samples"])
        self.assertIn("memory[0]", (self.folder / "plot.svg").read_text())
        self.assertIn("as float32", (self.folder / "page.html").read_text())

    def verify(self, nodes: list[Any], inputs: dict[str, int], outputs: list[str], spec: str) -> None:
        """Each input is a row of three, of the type given."""
        graph = helper.make_graph(
            nodes, "small", [helper.make_tensor_value_info(n, kind, [1, 3]) for n, kind in inputs.items()],
            [helper.make_empty_tensor_value_info(name) for name in outputs])
        onnx.save(helper.make_model(graph), str(self.folder / "small.onnx"))
        (self.folder / "spec.nncs").write_text(
            'network n from "small.onnx"; state x in [0.2, 0.8]; plant { next x = x; } horizon 1;'
            f"spec s: always {spec};")
        self.nncsc("run", "spec.nncs")
        self.nncsc("build", "spec.nncs", "-o", "verifier")
        subprocess.run([self.folder / "verifier"], capture_output=True, check=True)
        (self.folder / "verifier").unlink()

    def test_positions_are_picked(self) -> None:
        nodes = [helper.make_node("ArgMax", ["x"], ["first"], axis=1),
                 helper.make_node("ArgMax", ["x"], ["last"], axis=1, select_last_index=1),
                 helper.make_node("ArgMin", ["x"], ["least"], axis=1)]
        self.verify(nodes, {"x": onnx.TensorProto.FLOAT}, ["first", "last", "least"],
                    "n([x, 1, -x]) == [1, 1, 2] and n([0, x, 2]) == [2, 2, 0] and n([x, 0, -1])[1] == 0")

    def test_arguments_become_whole(self) -> None:
        nodes = [helper.make_node("Cast", [name], [name.upper()], to=onnx.TensorProto.FLOAT) for name in "ab"]
        self.verify(nodes, {"a": onnx.TensorProto.INT8, "b": onnx.TensorProto.BOOL}, ["A", "B"],
                    "abs(n([x - 3, 200 + x, -200, x, 0, -5]) - [-2, 127, -128, 1, 0, 1]) <= 1e-9")

    @needs_samples
    def test_published_graphs(self) -> None:
        for name, (shapes, outputs) in GRAPHS.items():
            with self.subTest(name):
                self.check_graph(SAMPLES / name, shapes, outputs)
                self.nncsc("init", SAMPLES / name, "-o", f"{name}.nncs")
                self.nncsc("check", f"{name}.nncs")

    @needs_samples
    def test_published_text(self) -> None:
        names = ["b1_sigmoid.sfx", "sherlock_plain.txt", "overt_pendulum.nnet"]
        rino, sherlock, nnet = (SAMPLES / name for name in names)
        for x in self.random.uniform(-1, 1, (3, 2)):
            self.check(f'"{rino}" {{}}', x,
                       lambda real: reference.sherlock(rino, x.astype(real), reference.sigmoid))
            self.check(f'"{sherlock}" {{}} with relu, relu, relu, relu, relu, relu', x,
                       lambda real: reference.sherlock(sherlock, x.astype(real), reference.relu))
            self.check(f'"{nnet}" {{}}', x, lambda real: reference.bare_nnet(nnet, x.astype(real)))
