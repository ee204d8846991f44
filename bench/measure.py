"""Runs nncsc and measures it."""
import json
import math
import os
import platform
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Run:
    verdict: str
    pieces: int
    widths: list[float]  # of the last box
    reached: float  # its time
    load: float
    compile: float
    analysis: float
    wall: float
    megabytes: float


@dataclass
class Runner:
    nncsc: Path
    networks: Path
    repeats: int

    def once(self, spec: Path, cache: str, options: Sequence[str]) -> Run:
        command = [str(self.nncsc), "run", str(spec), "--json", "-", *options]
        if self.networks.is_dir():
            command += ["--network-path", str(self.networks)]
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            process = subprocess.Popen(
                command, stdout=output, stderr=errors, env={**os.environ, "NNCS_CACHE_DIR": cache})
            _, status, usage = os.wait4(process.pid, 0)
            wall = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode not in (0, 1, 2):
                errors.seek(0)
                raise SystemExit(f"{spec}: exit {process.returncode}\n{errors.read().decode()}")
            output.seek(0)
            result = json.load(output)
        box, seconds = result["samples"][-1], result["seconds"]
        return Run(result["verdict"], result["pieces"], [hi - lo for lo, hi in zip(box["lo"], box["hi"])],
                   box["time"], seconds["load"], seconds["compile"], seconds["analysis"], wall,
                   usage.ru_maxrss / 1024)

    def cold(self, spec: Path, *options: str) -> Run:
        """The run of median wall time, each with an empty cache."""
        runs: list[Run] = []
        while len(runs) < self.repeats and sum(run.wall for run in runs) < 2:
            with tempfile.TemporaryDirectory() as cache:
                runs.append(self.once(spec, cache, options))
        return sorted(runs, key=lambda run: run.wall)[len(runs) // 2]

    def warm(self, spec: Path, *options: str) -> Run:
        """Median times with the kernels cached. A slow instance is repeated less often."""
        with tempfile.TemporaryDirectory() as cache:
            first = self.once(spec, cache, options)
            runs = [self.once(spec, cache, options) for _ in range(self.repeats if first.wall < 2 else 3)]
        for field in ("load", "compile", "analysis", "wall"):
            setattr(runs[0], field, statistics.median(getattr(run, field) for run in runs))
        return runs[0]


def processor() -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return named[1] if named else platform.machine()


def geomean(values: Iterable[float]) -> float:
    return math.exp(statistics.fmean(math.log(value) for value in values))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f}"
