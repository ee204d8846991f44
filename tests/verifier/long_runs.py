"""What the tests of checkpoints and of MPI share: a spec of many pieces, and runs to interfere with."""
import re
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import ProgramTest

HERE = Path(__file__).resolve().parent

# Constants for ripple.nncs.
MANY_PIECES = "--set=waves=15000"
NO_END = ["--set=waves=5e5", "--set=allowance=1000000"]

# It is proved only when cut in flight, and not by the first try at that.
NEEDS_COVER = """
const allowance = 1;
state x in [-1, 1]; state v in [-1, 1]; disturbance w in [-0.5, 0.5];
plant { next x = x + 0.1*v; next v = v + 0.1*(w - 1.5*v - x - 2.5*x^3); }
horizon 50;
spec settles: abs(x) <= 0.5 at end;
settings { effort = allowance; }
"""

# Its pieces are cut across the gap.
NEEDS_SLABS = """
const allowance = 1;
state lead in [0, 40]; state chaser in [-20, 20]; state speed = 0, thrust = 0; input u;
controller every 0.5 { u = sin(3*(lead - chaser))*cos(2*(lead - chaser)) - speed; }
plant { lead' = 1; chaser' = 1 + 0.1*speed; speed' = 0.5*(u + thrust); thrust' = u - thrust; }
horizon 3;
spec slow: always abs(speed) <= 1.3;
settings { effort = allowance; }
"""


def untimed(result: Any) -> Any:
    return {key: value for key, value in result.items() if key != "seconds"}


class LongRunTest(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        for name in "ripple.nncs", "damper.txt":
            shutil.copy(HERE / name, self.folder)
        self.kept = self.folder / "kept"

    def start(self, *command: str | Path) -> subprocess.Popen[str]:
        process = subprocess.Popen(command, cwd=self.folder, env=self.environment, text=True,
                                   stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.addCleanup(process.communicate)
        self.addCleanup(process.terminate)
        return process

    def wait_until(self, process: subprocess.Popen[str], condition: Callable[[], bool]) -> None:
        while process.poll() is None and not condition():
            time.sleep(0.002)
        self.assertTrue(condition(), "the run has ended too soon")

    def wait_for_progress(self, process: subprocess.Popen[str]) -> None:
        """Until the checkpoint holds more than the few pieces of a run that has just begun."""
        self.wait_until(process, lambda: self.kept.exists() and self.kept.stat().st_size > 2000)

    def resumed_at(self, notes: str) -> tuple[int, int]:
        """The finished pieces and all pieces that a run says it has resumed with."""
        found = re.search(r"resuming from 'kept': (\d+) of (\d+) pieces", notes)
        assert found, notes
        return int(found[1]), int(found[2])
