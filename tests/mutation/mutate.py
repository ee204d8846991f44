#!/usr/bin/env python3
"""Shows that the tests notice a missing error term.

Each JSON file beside this script lists mutations, with these keys:

  name      what the mutation takes away
  file      a path from the root of the repository
  old, new  the substitution; `old` must occur once, whatever the white space between its words
  test      the CMake target of the doctest program that must then fail
  cases     optional: a doctest filter, so that only those test cases run
  rebuild   optional, for a header: the only sources to compile again

Mutants are built in a copy of the tree, one at a time. They must compile without warnings, so write
`0 * term` where removing a term would leave a name unused.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

TABLES = Path(__file__).resolve().parent
ROOT = TABLES.parent.parent
TEST_SECONDS = 900


class Fault(Exception):
    """Something that keeps a mutant from being judged."""


@dataclass(frozen=True)
class Mutation:
    table: str
    name: str
    file: str
    old: str
    new: str
    test: str
    cases: str = "*"
    rebuild: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.table}: {self.name}"

    def applied(self, root: Path) -> str:
        """The text of the mutated file."""
        for name in [self.file, *self.rebuild]:
            if not (root / name).is_file():
                raise Fault(f"there is no {name}")
        if self.old.split() == self.new.split():
            raise Fault("`new` is the same as `old`")
        pattern = r"\s+".join(re.escape(word) for word in self.old.split())
        text, count = re.subn(pattern, lambda _: self.new, (root / self.file).read_text())
        if count != 1:
            raise Fault(f"`old` occurs {count} times in {self.file}")
        return text


def run(*command: str | Path) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        raise Fault(f"{command[0]} failed:\n{done.stdout[-3000:]}")
    return done.stdout


class Scratch:
    """A copy of the tree with its own build. Both are kept, so the next run builds only what changed."""

    def __init__(self, folder: Path, jobs: int) -> None:
        self.source = folder / "source"
        self.build = self.source / "build"  # As in the tree itself, so that ccache can share objects.
        self.jobs = jobs
        listed = run("git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
        names = {Path(name) for name in listed.split("\0") if (ROOT / name).is_file()}
        for path in list(self.source.rglob("*")):
            is_source = path.is_file() and self.build not in path.parents
            if is_source and path.relative_to(self.source) not in names:
                path.unlink()
        for name in names:
            copy = self.source / name
            if not copy.exists() or copy.read_bytes() != (ROOT / name).read_bytes():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, copy)
        launcher = "-DCMAKE_CXX_COMPILER_LAUNCHER=" + ("ccache" if shutil.which("ccache") else "")
        run("cmake", "-S", self.source, "-B", self.build, "-G", "Ninja", launcher)

    def compile(self, target: str) -> None:
        run("cmake", "--build", self.build, "--parallel", str(self.jobs), "--target", target)

    def passes(self, target: str, cases: str) -> bool:
        self.compile(target)
        program = next(self.build.glob(f"tests/**/{target}"), None)
        if program is None:
            raise Fault(f"{target} is no test program")
        # Kernels that another mutant compiled must not be found.
        with tempfile.TemporaryDirectory() as cache:
            try:
                done = subprocess.run([program, "--abort-after=1", f"--test-case={cases}"],
                                      cwd=program.parent, env={**os.environ, "NNCS_CACHE_DIR": cache},
                                      capture_output=True, timeout=TEST_SECONDS)
            except subprocess.TimeoutExpired as error:
                raise Fault(f"{target} did not end") from error
        return done.returncode == 0

    def require_clean(self, mutations: list[Mutation]) -> None:
        for target in sorted({mutation.test for mutation in mutations}):
            if not self.passes(target, ",".join({m.cases for m in mutations if m.test == target})):
                raise Fault(f"{target} fails with no mutation")

    def survives(self, mutation: Mutation) -> bool:
        path = self.source / mutation.file
        original = path.read_text()
        before = path.stat()

        def write(text: str) -> None:
            path.write_text(text)
            if mutation.rebuild:
                os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
            for name in mutation.rebuild:
                (self.source / name).touch()

        if mutation.rebuild:
            # Any other source that is out of date would take the mutation in, and keep it afterwards.
            self.compile(mutation.test)
        write(mutation.applied(self.source))
        try:
            return self.passes(mutation.test, mutation.cases)
        finally:
            write(original)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression for 'TABLE: NAME'")
    parser.add_argument("--check", action="store_true", help="only check that each substitution applies")
    parser.add_argument("--scratch", type=Path, default=ROOT / "build-mutation", help="where to build")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="compilers to run at once")
    options = parser.parse_args()
    listed = [Mutation(table.stem, **entry)
              for table in sorted(TABLES.glob("*.json")) for entry in json.loads(table.read_text())]
    mutations = [mutation for mutation in listed if re.search(options.pattern, str(mutation))]
    if not mutations:
        raise Fault("no mutation matches")

    scratch = None
    if not options.check:
        scratch = Scratch(options.scratch.resolve(), options.jobs)
        scratch.require_clean(mutations)

    failures = 0
    for mutation in mutations:
        try:
            if scratch is None:
                mutation.applied(ROOT)
            elif scratch.survives(mutation):
                raise Fault(f"survived {mutation.test}")
            else:
                print(f"killed  {mutation}", flush=True)
        except Fault as fault:
            failures += 1
            print(f"FAILED  {mutation}: {fault}", flush=True)
    if scratch is not None:
        # A mutation that stayed in the build would have killed the later ones for nothing.
        scratch.require_clean(mutations)
    print(f"{len(mutations) - failures} of {len(mutations)} {'apply' if options.check else 'killed'}")
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Fault as failure:
        sys.exit(f"error: {failure}")
