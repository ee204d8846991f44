"""nncsc run: verdicts, outputs, signals, the terminal and the cache."""
import contextlib
import json
import os
import pty
import signal
import subprocess
from decimal import Decimal
from xml.etree import ElementTree

from harness import ENDLESS, NETWORK, NNCSC, SPEC, ProgramTest


class Verdicts(ProgramTest):
    def test_verified(self) -> None:
        self.assertRegex(self.nncsc("run", "spec.nncs").stdout, r"^verified +settles +margin at least 0\.04")
        result = self.result(NNCSC, "run", "spec.nncs", "--full")
        self.assertEqual([box["time"] for box in result["samples"]], [0, 0.5, 1, 1.5])
        last = result["samples"][-1]
        self.assertTrue(Decimal("0.12") < last["lo"][0] <= Decimal("0.125"), last)
        self.assertTrue(Decimal("0.25") <= last["hi"][0] < Decimal("0.26"), last)

    def test_violated(self) -> None:
        result = self.result(NNCSC, "run", "--set", "top=3", "spec.nncs", status=1)
        example = result["specs"][0]["counterexample"]
        self.assertTrue(Decimal("2.4") < example["initial"]["x"] <= 3, example)
        self.assertEqual(example["time"], 1.5)

    def test_a_counterexample_on_a_face_prints_as_it_was_declared(self) -> None:
        self.write("face.nncs", "state x in [1, 1.3]; disturbance w in [-0.1, 0.4];\n"
                                "plant { next x = x - w; } horizon 9 steps; spec s: x < 1.4 at 1;\n")
        text = self.nncsc("run", "face.nncs", status=1).stdout
        self.assertIn("from x = 1.3\n", text)
        self.assertIn("because every spec is decided; --full goes on towards t = 9.", text)
        self.assertNotIn("--full", self.nncsc("run", "face.nncs", "--full", status=1).stdout)
        example = self.result(NNCSC, "run", "face.nncs", status=1)["specs"][0]["counterexample"]
        self.assertEqual(example["initial"]["x"], Decimal("1.3"))
        self.assertEqual(example["disturbances"]["values"]["w"][0], Decimal("-0.1"))

    def test_timeout(self) -> None:
        self.write("endless.nncs", ENDLESS)
        spec = self.result(NNCSC, "run", "endless.nncs", "--timeout", "0.2", status=2)["specs"][0]
        self.assertEqual(spec["verdict"], "unknown")
        self.assertLess(spec["share_proved"], 1)
        self.assertNotEqual(spec["reason"], "")

    def test_bad_usage(self) -> None:
        for option, value in [("--threads", "0"), ("--threads", "many"), ("--timeout", "nan"),
                              ("--timeout", "-1"), ("--order", "9"), ("--set", "top"), ("--cpu", "abacus"),
                              ("--plot", "t,x"), ("--fast", "1")]:
            with self.subTest(option=option, value=value):
                self.refused(option, "run", "spec.nncs", option, value)
        self.refused("SPEC", "run")
        self.refused("absent.nncs", "run", "absent.nncs")


class Outputs(ProgramTest):
    def test_inputs_are_never_overwritten(self) -> None:
        for name in ["spec.nncs", "limits.nncs", "policy.txt"]:
            for option in [["--json"], ["--report"], ["--plot", "t,x", "-o"]]:
                self.refused("would overwrite the input", "run", "spec.nncs", *option, name)
        self.assertEqual((self.read("spec.nncs"), self.read("policy.txt")), (SPEC, NETWORK))

    def test_bad_outputs_are_found_before_the_analysis(self) -> None:
        self.write("endless.nncs", ENDLESS)
        self.refused("cannot write 'absent/r.json'", "run", "endless.nncs", "--json", "absent/r.json")
        self.refused("two outputs", "run", "endless.nncs", "--json", "out", "--report", "./out")

    def test_pictures(self) -> None:
        self.nncsc("run", "spec.nncs", "--plot", "t,x", "-o", "plot.svg", "--report", "report.html")
        self.assertTrue(ElementTree.parse(self.folder / "plot.svg").getroot().tag.endswith("svg"))
        self.assertIn("settles", self.read("report.html"))
        self.write("endless.nncs", ENDLESS)
        self.refused("speed", "run", "endless.nncs", "--plot", "t,speed", "-o", "plot.svg")

    def test_standard_output_by_its_path(self) -> None:
        self.write("log", "earlier\n")
        self.launch("bash", "-c", '"$0" run spec.nncs --json /dev/stdout >>log', NNCSC)
        earlier, text = self.read("log").split("\n", 1)
        self.assertEqual((earlier, json.loads(text)["verdict"]), ("earlier", "verified"))

    def test_no_room(self) -> None:
        self.write("r.json", "old")
        self.write("long.nncs", SPEC.replace("3 steps", "30 steps"))
        done = self.launch("bash", "-c", 'ulimit -f 1; "$0" run long.nncs --json r.json', NNCSC, status=3)
        self.assertIn("cannot write 'r.json'", done.stderr)
        self.assertIn("verified", done.stdout)
        self.assertEqual(self.read("r.json"), "old")
        self.assertEqual(list(self.folder.rglob("*partial*")), [])
        self.launch("bash", "-c", '"$0" run spec.nncs >/dev/full', NNCSC, status=3)


class Terminal(ProgramTest):
    def on_terminal(self, *arguments: str, send: signal.Signals | None = None) -> tuple[int, bytes]:
        """The exit status and all output. The signal is sent once the progress line shows."""
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        shown = b""
        with subprocess.Popen([NNCSC, *arguments], cwd=self.folder, env=self.environment, stdout=theirs,
                              stderr=theirs, preexec_fn=restore_ctrl_c) as process:
            os.close(theirs)
            with contextlib.suppress(OSError):  # Reading fails once the program has ended.
                while block := os.read(ours, 4096):
                    shown += block
                    if send and b"% proved" in shown:
                        process.send_signal(send)
                        send = None
        return process.returncode, shown

    def test_colour(self) -> None:
        self.assertIn(b"\x1b[1;32mverified", self.on_terminal("run", "spec.nncs")[1])
        self.assertNotIn("\x1b", self.nncsc("run", "spec.nncs").stdout)
        self.environment["NO_COLOR"] = "1"
        self.assertNotIn(b"\x1b[1;", self.on_terminal("run", "spec.nncs")[1])

    def test_a_signal_still_gives_a_result(self) -> None:
        self.write("endless.nncs", ENDLESS)
        for number in [signal.SIGINT, signal.SIGTERM]:
            status, shown = self.on_terminal("run", "endless.nncs", "--json", number.name, send=number)
            self.assertEqual(status, 2, shown)
            self.assertIn("interrupted", json.loads(self.read(number.name))["specs"][0]["reason"].lower())


def restore_ctrl_c() -> None:
    """A test that runs in the background of a shell inherits an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Cache(ProgramTest):
    def test_place(self) -> None:
        self.environment.update(HOME=str(self.folder / "home"), XDG_CACHE_HOME=str(self.folder / "xdg"))
        for place, variable in [("cache", "NNCS_CACHE_DIR"), ("xdg/nncs", "XDG_CACHE_HOME"),
                                ("home/.cache/nncs", "HOME")]:
            self.assertFalse((self.folder / place).exists())
            self.nncsc("run", "spec.nncs")
            self.assertTrue(any((self.folder / place).iterdir()))
            del self.environment[variable]
        self.nncsc("run", "spec.nncs")

    def test_off_or_unwritable(self) -> None:
        before = set(self.folder.iterdir())
        self.environment.update(HOME=str(self.folder), XDG_CACHE_HOME=str(self.folder))
        for place in ["", "spec.nncs/cache"]:
            self.environment["NNCS_CACHE_DIR"] = place
            self.assertEqual(self.nncsc("run", "spec.nncs").stderr, "")
        self.assertEqual(set(self.folder.iterdir()), before)

    def test_concurrent_runs(self) -> None:
        runs = [subprocess.Popen([NNCSC, "run", "spec.nncs"], cwd=self.folder, env=self.environment,
                                 stdout=subprocess.DEVNULL) for _ in range(6)]
        self.assertEqual([run.wait() for run in runs], [0] * 6)
        self.assertEqual(list(self.folder.rglob("partial*")), [])
