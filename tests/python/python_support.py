"""What the tests of the Python package share. NNCS_BUILD names the build folder."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nncs

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
BUILD = Path(os.environ.get("NNCS_BUILD", ROOT / "build"))

# With the gain -k, x becomes (1 - k) x in each step.
LOOP = """
const top = 1;
state x in [0.5, top];
input u;
network policy from "absent.onnx";
controller every 1 { u = policy([x]); }
plant { next x = x + u; }
horizon 4 steps;
spec small: always x <= 2;
"""

# No margin, so it takes far longer than any test.
ENDLESS = """
state x in [-1, 1]; state y in [-1, 1]; state z in [20, 30];
plant { x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; }
horizon 200;
spec bounded: always z <= 60;
settings { effort = 1000; }
"""


def gain(value: Any) -> list[tuple[Any, Any, str]]:
    return [([[value]], [0.0], "linear")]


def evaluate(network: nncs.Network, point: Sequence[float], clauses: str = "") -> NDArray[np.float64]:
    """The outputs of the network as nncs has read it."""
    spec = nncs.compile(f"""
        import std.activations;
        state x[{len(point)}] = {[float(entry) for entry in point]};
        network n from "absent.onnx" {clauses};
        let y = concat(n(x), 0);
        plant {{ next x = x; }}
        horizon 1 steps;
        spec read: always sum(y) <= 1e9;""")
    return spec.simulate({"n": network}, count=1)["y"][0, 0, :-1]


def nncsc(*words: str | Path, program: Path = BUILD / "nncsc") -> str:
    done = subprocess.run([program, *words], capture_output=True, text=True, timeout=120)
    assert done.returncode in (0, 1, 2), done.stderr
    return done.stdout


def timeless(document: str) -> Any:
    return {key: value for key, value in json.loads(document).items() if key != "seconds"}


def run_python(script: str, *arguments: str) -> str:
    """In a process of its own, which may import this file."""
    done = subprocess.run([sys.executable, "-B", "-c", script, *arguments], cwd=Path(__file__).parent,
                          capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
