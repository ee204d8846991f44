"""The build backend of PEP 517: CMake builds and installs the component `python`, and this packs it.

Its one setting is `build-dir`, a CMake build folder to use and keep.
"""

import base64
import csv
import hashlib
import io
import os
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
VERSION = re.findall(r"project\(nncsc VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text("utf-8"))[0]
STEM = f"{PROJECT['name']}-{VERSION}"
ABI = sysconfig.get_config_var("SOABI")
# Names at the top of a checkout that are no sources.
NOT_SOURCES = re.compile(r"\.git|\.mypy_cache|build.*|dist|networks|PKG-INFO")

Settings = Mapping[str, Any] | None


def _metadata() -> str:
    lines = ["Metadata-Version: 2.1", f"Name: {PROJECT['name']}", f"Version: {VERSION}",
             f"Summary: {PROJECT['description']}", f"Requires-Python: {PROJECT['requires-python']}",
             "Description-Content-Type: text/markdown"]
    lines += [f"Requires-Dist: {needed}" for needed in PROJECT["dependencies"]]
    for extra, packages in PROJECT["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}",
                  *(f'Requires-Dist: {one}; extra == "{extra}"' for one in packages)]
    return "\n".join([*lines, "", (ROOT / PROJECT["readme"]).read_text("utf-8")])


def _tag() -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    return f"{python}-cp{ABI.split('-')[1]}-{re.sub('[-.]', '_', sysconfig.get_platform())}"


def _dist_info() -> dict[str, str]:
    scripts = "".join(f"{name} = {entry}\n" for name, entry in PROJECT["scripts"].items())
    return {"METADATA": _metadata(), "entry_points.txt": f"[console_scripts]\n{scripts}",
            "WHEEL": f"Wheel-Version: 1.0\nGenerator: nncs_backend\nRoot-Is-Purelib: false\nTag: {_tag()}\n"}


def _cmake(*arguments: str | Path) -> None:
    if shutil.which("cmake") is None or subprocess.run(["cmake", *arguments]).returncode != 0:
        sys.exit("nncs cannot be built; `scripts/install-packages build python` installs what it needs")


def _cached(build: Path, name: str) -> str:
    cache = build / "CMakeCache.txt"
    found = re.search(f"^{name}:\\w+=(.*)", cache.read_text() if cache.exists() else "", re.MULTILINE)
    return found[1] if found else ""


def _build(build: Path) -> None:
    """A folder that is configured already keeps its settings."""
    source = _cached(build, "CMAKE_HOME_DIRECTORY")
    if source and Path(source).resolve() != ROOT:
        sys.exit(f"build-dir: {build} belongs to {source}, not to {ROOT}")
    if not _cached(build, "NNCS_PYTHON_ABI"):
        fresh = ["-DCMAKE_UNITY_BUILD=ON", "-DNNCS_TESTS=OFF",
                 *(["-GNinja"] if shutil.which("ninja") else [])]
        # The folder may outlive a virtual environment, but hardly the interpreter that it was made from.
        interpreter = getattr(sys, "_base_executable", sys.executable)
        _cmake("-S", ROOT, "-B", build, "-DNNCS_PYTHON=ON", f"-DPython_EXECUTABLE={interpreter}",
               *([] if source else fresh))
    if _cached(build, "NNCS_PYTHON_ABI") != ABI:
        sys.exit(f"build-dir: {build} is configured with sanitizers, or for another Python than {ABI}")
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    _cmake("--build", build, "--parallel", jobs, "--target", "nncsc", "nncs_python")


def _make_libraries_private(package: Path) -> None:
    """The loader shares a library by its name, and with it MPFR's settings and GMP's allocator.

    So the bundled ones get other names. As those are no longer, the files' string tables keep their layout.
    """
    libraries = sorted((package / "lib").iterdir())
    names = {library.name: "nnc" + library.name.removeprefix("lib") for library in libraries}
    for file in [*package.glob("*.so"), *libraries]:
        data = file.read_bytes()
        for old, new in names.items():
            data = data.replace(f"\0{old}\0".encode(), f"\0{new}\0".encode())
        file.unlink()
        file.with_name(names.get(file.name, file.name)).write_bytes(data)


def _place_in_wheel(installed: Path) -> str:
    top, *rest = installed.parts
    folder = {"nncs": "nncs", "bin": f"{STEM}.data/scripts"}.get(top, f"{STEM}.data/data/{top}")
    return "/".join([folder, *rest])


def _pack(stage: Path, wheel: Path) -> None:
    files = {_place_in_wheel(file.relative_to(stage)): file.read_bytes()
             for file in sorted(stage.rglob("*")) if file.is_file()}
    files.update({f"{STEM}.dist-info/{name}": text.encode() for name, text in _dist_info().items()})
    record = io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    for name, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
        rows.writerow([name, f"sha256={digest}", len(data)])
    rows.writerow([f"{STEM}.dist-info/RECORD", "", ""])
    files[f"{STEM}.dist-info/RECORD"] = record.getvalue().encode()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFREG | (0o755 if data.startswith(b"\x7fELF") else 0o644)) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    folder = Path(metadata_directory, f"{STEM}.dist-info")
    folder.mkdir(exist_ok=True)
    for name, text in _dist_info().items():
        (folder / name).write_text(text, "utf-8")
    return folder.name


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: str | None = None) -> str:
    settings = dict(config_settings or {})
    kept = settings.pop("build-dir", None)
    if settings:
        sys.exit(f"unknown setting {', '.join(settings)}; the only one is build-dir")
    name = f"{STEM}-{_tag()}.whl"
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        build = ROOT / Path(kept).expanduser() if kept else work / "build"
        _build(build)
        _cmake("--install", build, "--component", "python", "--strip", "--prefix", work / "stage")
        _make_libraries_private(work / "stage" / "nncs")
        _pack(work / "stage", work / name)
        shutil.move(work / name, Path(wheel_directory, name))
    return name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    name = f"{STEM}.tar.gz"
    target = Path(sdist_directory, name).resolve()
    sources = [path for path in sorted(ROOT.iterdir())
               if not NOT_SOURCES.fullmatch(path.name) and not (path / "pyvenv.cfg").exists()]
    with tarfile.open(target, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for path in sources:
            archive.add(path, f"{STEM}/{path.name}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
        metadata = _metadata().encode()
        entry = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        entry.size = len(metadata)
        archive.addfile(entry, io.BytesIO(metadata))
    return name
