"""Tests scripts/fetch-networks on a repository made here. Every run is offline."""

import hashlib
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "fetch-networks"
WEIGHTS = b"1 1 0 Affine 2 0 0 1\n"
ORIGIN = "neural networks/controller"


class FetchNetworks(unittest.TestCase):
    def setUp(self) -> None:
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.clone = self.root / "a clone"
        self.target = self.root / "networks" / "polar" / "net.txt"
        (self.clone / ORIGIN).parent.mkdir(parents=True)
        self.git("init")
        self.commit = self.commit_file(WEIGHTS)

    def git(self, *arguments: str) -> str:
        environment = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *arguments]
        return subprocess.run(command, cwd=self.clone, env=environment, check=True, capture_output=True,
                              text=True).stdout.strip()

    def commit_file(self, data: bytes) -> str:
        (self.clone / ORIGIN).write_bytes(data)
        self.git("add", ".")
        self.git("commit", "-m", "Train")
        return self.git("rev-parse", "HEAD")

    def fetch(self, file: str = "polar/net.txt", origin: str = ORIGIN,
              expected: bytes = WEIGHTS) -> subprocess.CompletedProcess[str]:
        manifest = self.root / "manifest.tsv"
        row = [file, "owner/name", self.commit, origin, hashlib.sha256(expected).hexdigest()]
        manifest.write_text("file\trepository\tcommit\tpath\tsha256\n" + "\t".join(row) + "\n")
        return subprocess.run([sys.executable, SCRIPT, "--offline", "--manifest", manifest, "--clone",
                               self.clone, self.root / "networks"], capture_output=True, text=True)

    def assert_refused(self, result: subprocess.CompletedProcess[str], cause: str) -> None:
        self.assertEqual(result.returncode, 1)
        self.assertIn(cause, result.stderr)

    def test_fetches_once(self) -> None:
        self.assertIn("1 fetched", self.fetch().stdout)
        self.assertEqual(self.target.read_bytes(), WEIGHTS)
        self.assertEqual(list(self.target.parent.iterdir()), [self.target])
        again = self.fetch()
        self.assertEqual(again.returncode, 0)
        self.assertIn("0 fetched, 1 already there", again.stdout)

    def test_takes_the_pinned_commit_from_a_clone_that_moved_on(self) -> None:
        self.commit_file(b"retrained")
        self.assertEqual(self.fetch().returncode, 0)
        self.assertEqual(self.target.read_bytes(), WEIGHTS)

    def test_keeps_nothing_with_a_wrong_checksum(self) -> None:
        self.assert_refused(self.fetch(expected=b"other"), "checksum")
        self.assertFalse(self.target.exists())

    def test_names_the_repository_of_a_missing_file(self) -> None:
        self.assert_refused(self.fetch(origin="absent"), "a clone of owner/name")

    def test_leaves_a_changed_file_alone(self) -> None:
        self.target.parent.mkdir(parents=True)
        self.target.write_bytes(b"mine")
        self.assert_refused(self.fetch(), "move it away")
        self.assertEqual(self.target.read_bytes(), b"mine")

    def test_writes_inside_the_destination_only(self) -> None:
        self.assert_refused(self.fetch(file="../net.txt"), "outside the destination")
        self.assertFalse((self.root / "net.txt").exists())


if __name__ == "__main__":
    unittest.main()
