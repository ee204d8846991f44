"""Runs the specs and the tutorial's commands as the docs show them, and follows the docs' links.

A spec must be verified unless it says `// expect: VERDICT`.
"""
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STATUS = {"verified": 0, "violated": 1, "unknown": 2}
NNCSC = str(Path(sys.argv[1]).resolve())


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Docs(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copytree(ROOT / "examples" / "networks", self.folder / "networks")

    def expect(self, status: int, *words: str) -> None:
        done = subprocess.run([NNCSC, *words], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, f"{words}\n{done.stdout}{done.stderr}")

    def test_specs(self) -> None:
        specs = [(page, spec) for page in PAGES for spec in blocks(page, "nncs")]
        self.assertGreaterEqual(len(specs), 5)
        for page, spec in specs:
            with self.subTest(page=page.name):
                (self.folder / "shown.nncs").write_text(spec)
                verdict = re.search(r"// expect: (\w+)", spec)
                self.expect(STATUS[verdict[1] if verdict else "verified"], "run", "shown.nncs")

    def test_tutorial(self) -> None:
        page = ROOT / "docs" / "tutorial.md"
        (self.folder / "swing.nncs").write_text(blocks(page, "nncs")[1])
        for line in "".join(blocks(page, "sh")).splitlines():
            words = shlex.split(line)[1:]
            self.expect(1 if words[0] == "run" and "--set" in words else 0, *words)
            if words[0] == "init":
                self.expect(0, "run", "mine.nncs")
                (self.folder / "mine.nncs").write_text(blocks(page, "nncs")[0])
        self.assertIn("<svg", (self.folder / "mine.svg").read_text())

    def test_links(self) -> None:
        for page in PAGES:
            for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
                with self.subTest(page=page.name, path=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors(target))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
