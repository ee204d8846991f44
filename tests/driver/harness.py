"""Runs the built nncsc, named by NNCSC, in a fresh folder that holds a small spec."""
import json
import os
import subprocess
import tempfile
import unittest
from decimal import Decimal
from pathlib import Path
from typing import Any

NNCSC = os.environ["NNCSC"]
ROOT = Path(__file__).resolve().parents[2]

# POLAR text for u = -relu(x). From a positive start, x falls by half in each period.
NETWORK = "1 1 1 1 ReLU Affine 1 0 -1 0 0 1\n"
SPEC = """\
import "limits.nncs";
const top = 2;
state x in [1, top];
input u;
network policy from "policy.txt";
controller every 0.5 { u = policy(x); }
plant { x' = u; }
horizon 3 steps;
spec settles: x <= limit at end;
"""

# True, but by no margin: y is 0 for every start, so no amount of splitting decides it.
ENDLESS = """\
state x in [1, 2];
state z in [1, 2];
state y = 0;
plant { x' = z; z' = -x; y' = sin(x*z)^2 + cos(x*z)^2 - 1; }
horizon 20;
spec still: always y <= 0;
settings { effort = 1000000; }
"""

# Broken only if the controller reads 1 while the plant feels -1.
READ_APART = """\
state x = 0;
disturbance w in [-1, 1];
input u;
controller every 1 { u = w; }
plant { next x = x + u - w; }
horizon 2 steps;
spec low: always x <= 3.9;
"""


class ProgramTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="nncs it's \"here\" $")))
        self.environment = {**os.environ, "NNCS_CACHE_DIR": str(self.folder / "cache"), "TERM": "xterm"}
        self.environment.pop("NO_COLOR", None)
        self.write("spec.nncs", SPEC)
        self.write("limits.nncs", "const limit = 0.3;\n")
        self.write("policy.txt", NETWORK)

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)

    def read(self, name: str) -> str:
        return (self.folder / name).read_text()

    def launch(self, *command: str | Path, status: int | None = 0) -> subprocess.CompletedProcess[str]:
        """Runs a command and checks its exit status; None accepts that of any verdict."""
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        self.assertIn(done.returncode, [0, 1, 2] if status is None else [status], done.stdout + done.stderr)
        return done

    def nncsc(self, *arguments: str | Path, status: int | None = 0) -> subprocess.CompletedProcess[str]:
        return self.launch(NNCSC, *arguments, status=status)

    def result(self, *command: str | Path, status: int | None = 0) -> Any:
        """The JSON result of a command, with its decimals as they were printed."""
        return json.loads(self.launch(*command, "--json", "-", status=status).stdout, parse_float=Decimal)

    def refused(self, cause: str, *arguments: str) -> None:
        done = self.nncsc(*arguments, status=3)
        self.assertIn(cause, done.stderr)
        self.assertEqual(done.stdout, "")
