"""Builds the wheel from the build folder, installs it elsewhere, and uses it from there."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from python_support import BUILD, EXAMPLES, ROOT, nncsc, timeless

ALONE = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "LD_LIBRARY_PATH")}
BASE_SYSTEM = {"libc", "libm", "libstdc++", "libgcc_s", "libz"}
PIP_OPTIONS = ["--no-index", "--no-cache-dir", "--disable-pip-version-check"]


def run(*words: str | Path, folder: Path) -> str:
    done = subprocess.run(words, cwd=folder, env=ALONE, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def venv(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """It has a copy of the examples. The system's packages give it pip and NumPy."""
    folder = tmp_path_factory.mktemp("a venv")
    run(sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", ".", folder=folder)
    pip: list[str | Path] = [folder / "bin" / "python", "-B", "-m", "pip"]
    run(*pip, "wheel", *PIP_OPTIONS, "--no-deps", "--no-build-isolation",
        f"--config-settings=build-dir={BUILD}", ROOT, folder=folder)
    run(*pip, "install", *PIP_OPTIONS, *folder.glob("nncs-*.whl"), folder=folder)
    shutil.copytree(EXAMPLES, folder / "examples")
    return folder


def test_it_gives_the_verdicts_and_boxes_of_the_command(venv: Path) -> None:
    specs = sorted((venv / "examples").glob("*.nncs"))
    assert len(specs) >= 10
    run(venv / "bin" / "python", "-I", "-c", """if True:
        import json, pathlib, sys, nncs
        assert nncs.__file__.startswith(sys.prefix)
        for path in map(pathlib.Path, sys.argv[1:]):
            result = nncs.load(path).verify()
            found = json.loads(result.json())
            found["verdict"] = result.verdict
            for name, boxes in (("samples", result.samples), ("flowpipe", result.flowpipe)):
                rows = zip(boxes.time.tolist(), boxes.lo.tolist(), boxes.hi.tolist())
                found[name] = [{"time": time, "lo": lo, "hi": hi} for time, lo, hi in rows]
            path.with_suffix(".json").write_text(json.dumps(found))
        """, *specs, folder=venv)
    for spec in specs:
        found = timeless(spec.with_suffix(".json").read_text())
        assert found == timeless(nncsc("run", spec, "--json=-")), spec.name
        assert spec.read_text().startswith(f"// expect: {found['verdict']}")


def test_it_needs_only_a_base_system(venv: Path) -> None:
    module, = venv.glob("lib/python*/site-packages/nncs/_core*.so")
    for binary in (module, venv / "bin" / "nncsc"):
        loaded = re.findall(r"(\S+)\.so\S* => (.*)", run("ldd", binary, folder=venv))
        assert loaded and {name for name, place in loaded if not place.startswith(str(venv))} <= BASE_SYSTEM
    assert run("nm", "-D", "--defined-only", "--just-symbols", module, folder=venv) == "PyInit__core\n"
    assert not re.search("mallopt|madvise$", run("nm", "-D", "--just-symbols", module, folder=venv))
    assert (module.parent / "py.typed").exists() and (module.parent / "_core.pyi").exists()


def test_it_installs_the_commands(venv: Path) -> None:
    assert run("bin/nncsc", "run", "examples/tanks.nncs", folder=venv).startswith("verified")
    run("bin/nncsc", "build", "examples/tanks.nncs", "-o", "verifier", folder=venv)
    assert run("./verifier", folder=venv).startswith("verified")
    assert "--activations" in run("bin/nncs-convert", "--help", folder=venv)


def test_the_source_archive_has_what_a_build_reads(tmp_path: Path) -> None:
    name = run(sys.executable, "-B", "-c",
               "import nncs_backend, sys; print(nncs_backend.build_sdist(sys.argv[1]))", tmp_path,
               folder=ROOT / "python" / "backend")
    with tarfile.open(tmp_path / name.strip()) as archive:
        held = {member.partition("/")[2] for member in archive.getnames()}
    assert {"PKG-INFO", "pyproject.toml", "CMakeLists.txt", "python/core.cpp", "grammar/Nncs.g4"} <= held
    assert not {"build", ".git"} & held
