"""The commands besides run and build, and the help that describes them all."""
import csv
import io
import json
import re

from harness import NETWORK, NNCSC, READ_APART, ROOT, SPEC, ProgramTest


class Help(ProgramTest):
    def commands(self) -> list[str]:
        names = re.findall(r"^  ([a-z]+)  ", self.nncsc("--help").stdout, re.MULTILINE)
        self.assertIn("run", names)
        return names

    def complete(self, *words: str) -> list[str]:
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _nncsc; '
                  'printf "%s\\n" "${COMPREPLY[@]}"')
        done = self.launch("bash", "-c", script, ROOT / "packaging/nncsc.bash", NNCSC, *words)
        return sorted(done.stdout.split())

    def test_every_option_is_documented_and_completed(self) -> None:
        man_page = (ROOT / "packaging/nncsc.1").read_text().replace("\\-", "-")
        manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
        for command in self.commands():
            text = self.nncsc(command, "--help").stdout
            self.assertIn(f"Example:\n  nncsc {command} ", text)
            self.assertIn(f".B {command}\n", man_page)
            options = sorted(re.findall(r"^  (?:-.,)?(--[a-z-]+)", text, re.MULTILINE))
            self.assertEqual(self.complete(command, "--"), options)
            self.assertEqual([option for option in options if option not in man_page], [])
            self.assertEqual([option for option in options if option not in manual], [])

    def test_completion(self) -> None:
        (self.folder / "nets").mkdir()
        self.assertEqual(self.complete("in"), ["init", "inspect"])
        self.assertEqual(self.complete("emit", "l"), ["llvm"])
        self.assertEqual(self.complete("run", ""), ["limits.nncs", "nets", "spec.nncs"])
        self.assertEqual(self.complete("run", "--network-path", ""), ["nets"])
        self.assertEqual(self.complete("inspect", "p"), ["policy.txt"])

    def test_no_such_command(self) -> None:
        self.refused("Commands:")
        self.refused("'verify' is no command", "verify", "spec.nncs")
        self.refused("did you mean 'nncsc run spec.nncs'?", "spec.nncs")
        self.assertRegex(self.nncsc("--version").stdout, r"^nncsc \d+\.\d+\.\d+\n$")


class Commands(ProgramTest):
    def test_check(self) -> None:
        done = self.nncsc("check", "spec.nncs")
        self.assertEqual(done.stdout + done.stderr, "")
        self.write("bad.nncs", SPEC.replace("x' = u", "x' = w"))
        self.assertRegex(self.nncsc("check", "bad.nncs", status=3).stderr, r"^bad\.nncs:7:14: error: ")

    def test_network_path(self) -> None:
        (self.folder / "nets").mkdir()
        (self.folder / "policy.txt").rename(self.folder / "nets/policy.txt")
        self.refused("policy.txt", "check", "spec.nncs")
        self.nncsc("check", "--network-path", ".", "--network-path", "nets", "spec.nncs")

    def test_emit(self) -> None:
        self.assertIn("settles", self.nncsc("emit", "ir", "spec.nncs").stdout)
        llvm = self.nncsc("emit", "llvm", "spec.nncs", "--order", "2").stdout
        self.assertIn("@nncs_kernels_2 =", llvm)
        self.assertNotRegex(llvm, r"\b(fast|reassoc|nnan|ninf|nsz|arcp|afn)\b")
        self.assertIn("nncs_kernels_1:", self.nncsc("emit", "asm", "spec.nncs", "--order", "1").stdout)
        self.refused("STAGE", "emit", "c", "spec.nncs")

    def simulate(self, *arguments: str) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.nncsc("simulate", *arguments).stdout)))

    def test_simulate(self) -> None:
        rows = self.simulate("spec.nncs", "--count", "3", "--rows-between", "0")
        self.assertEqual([row["trajectory"] for row in rows], list("000011112222"))
        self.assertAlmostEqual(float(rows[3]["x"]), float(rows[0]["x"]) / 8)
        self.refused("--replay", "simulate", "spec.nncs", "--spec", "settles")

    def test_a_replayed_counterexample_breaks_its_spec(self) -> None:
        self.write("windy.nncs", "disturbance w in [-1, 1];\n" + SPEC.replace("x' = u", "x' = u + w"))
        self.nncsc("run", "windy.nncs", "--json", "r.json", status=1)
        rows = self.simulate("windy.nncs", "--replay", "r.json", "--spec", "settles")
        start = json.loads(self.read("r.json"))["specs"][0]["counterexample"]["initial"]
        self.assertEqual(float(rows[0]["x"]), start["x"])
        self.assertGreater(float(rows[-1]["x"]), 0.3)
        self.refused("does not fit spec.nncs", "simulate", "spec.nncs", "--replay", "r.json")
        self.refused("would overwrite", "simulate", "windy.nncs", "--replay", "r.json", "-o", "r.json")

    def test_readings_are_replayed_and_shown(self) -> None:
        self.write("apart.nncs", READ_APART)
        self.nncsc("run", "apart.nncs", "--json", "r.json", "--report", "r.html", status=1)
        self.assertEqual(json.loads(self.read("r.json"))["specs"][0]["counterexample"]["disturbances"],
                         {"segments": 1, "values": {"w": [-1, -1]}, "readings": {"w": [1, 1]}})
        last = self.simulate("apart.nncs", "--replay", "r.json")[-1]
        self.assertEqual((last["x"], last["w"], last["w as read"]), ("4", "-1", "1"))
        self.assertIn("as the controller reads them", self.read("r.html"))

    def test_inspect(self) -> None:
        self.assertIn("POLAR", self.nncsc("inspect", "policy.txt").stdout)
        self.write("cut.txt", NETWORK[:-6])
        self.refused("cut.txt", "inspect", "cut.txt")
        gru = str(ROOT / "examples/networks/recurrent.onnx")
        self.assertIn('output  [0:3]        "h_out"', self.nncsc("inspect", "--output", "h_out", gru).stdout)
        self.refused('no tensor "h"', "inspect", gru, "--output", "h")

    def test_init_never_replaces_a_file(self) -> None:
        self.refused("exists already", "init")
        self.refused("use -o new.nncs", "init", "new.nncs")
        self.assertEqual(self.read("spec.nncs"), SPEC)

    def test_starters_verify_without_warnings(self) -> None:
        (self.folder / "specs").mkdir()
        self.write("sherlock.txt", "2 3 1 1  1 1 0  1 0  2 0  3 0  0 1\n")
        networks: list[list[str]] = [[], ["policy.txt"], ["sherlock.txt"]]
        for number, network in enumerate(networks):
            with self.subTest(network=network):
                self.nncsc("init", *network, "-o", f"specs/{number}.nncs")
                self.assertEqual(self.nncsc("run", f"specs/{number}.nncs").stderr, "")
