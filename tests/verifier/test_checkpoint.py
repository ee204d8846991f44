"""--checkpoint: resuming after any kind of end, and refusing files of other runs."""
import json
import os
import shutil
import signal
import struct
import zlib
from decimal import Decimal

from harness import NNCSC, READ_APART
from long_runs import HERE, MANY_PIECES, NEEDS_COVER, NEEDS_SLABS, NO_END, LongRunTest, untimed

RUN = ["run", "ripple.nncs"]
KEEP = "--checkpoint=kept"
LITTLE_EFFORT = "--set=allowance=3e-6"


def sealed(body: bytes, version: int = 1) -> bytes:
    return b"NNCSCKPT" + struct.pack("<II", version, zlib.crc32(body)) + body


class CheckpointTest(LongRunTest):
    def edit(self, name: str, old: str, new: str) -> None:
        self.assertIn(old, self.read(name))
        self.write(name, self.read(name).replace(old, new))

    def refused_untouched(self, cause: str, *options: str) -> None:
        before = self.kept.read_bytes()
        self.refused(cause, *RUN, KEEP, *options)
        self.assertEqual(self.kept.read_bytes(), before)

    def test_killed_runs_end_as_an_undisturbed_one(self) -> None:
        expected = untimed(self.result(NNCSC, *RUN, MANY_PIECES))
        process = self.start(NNCSC, *RUN, MANY_PIECES, KEEP, "--threads=1")
        self.wait_for_progress(process)
        process.kill()
        self.assertEqual(process.wait(), -signal.SIGKILL)

        before = self.kept.read_bytes()
        process = self.start(NNCSC, *RUN, MANY_PIECES, KEEP, "--threads=1")
        self.wait_until(process, lambda: self.kept.read_bytes() != before)
        process.kill()
        self.assertGreater(self.resumed_at(process.communicate()[1])[1], 1)
        self.assertEqual(untimed(self.result(NNCSC, *RUN, MANY_PIECES, KEEP, "--threads=2")), expected)

    def test_an_interrupt_and_a_timeout_keep_all_progress(self) -> None:
        process = self.start(NNCSC, *RUN, *NO_END, KEEP, "--json=-")
        self.wait_for_progress(process)
        process.terminate()
        interrupted = json.loads(process.communicate()[0])
        self.assertEqual(process.returncode, 2)
        timed_out = self.nncsc(*RUN, *NO_END, KEEP, "--json=-", "--timeout=0.1", status=2)
        self.assertEqual(self.resumed_at(timed_out.stderr)[1], interrupted["pieces"])
        again = self.nncsc(*RUN, *NO_END, KEEP, "--timeout=0.001", status=2)
        self.assertEqual(self.resumed_at(again.stderr)[1], json.loads(timed_out.stdout)["pieces"])

    def test_runs_of_too_little_effort_add_up(self) -> None:
        """They could not if a run did proved pieces again."""
        self.assertIn("effort limit", self.nncsc(*RUN, KEEP, LITTLE_EFFORT, status=2).stdout)
        self.assertTrue(any(self.nncsc(*RUN, KEEP, LITTLE_EFFORT, status=None).returncode == 0
                            for _ in range(50)))

    def test_more_effort_continues_a_run_and_pictures_need_no_foresight(self) -> None:
        self.nncsc(*RUN, KEEP, LITTLE_EFFORT, status=2)
        self.resumed_at(self.nncsc(*RUN, KEEP, "--plot=x,z", "-o", "resumed.svg").stderr)
        self.nncsc(*RUN, "--plot=x,z", "-o", "fresh.svg")
        self.assertEqual(self.read("resumed.svg"), self.read("fresh.svg"))

    def test_more_effort_starts_afresh_if_a_piece_was_given_up(self) -> None:
        self.nncsc(*RUN, KEEP, "--set=allowance=1e-12", status=2)
        self.assertIn("starting afresh", self.nncsc(*RUN, KEEP).stderr)

    def test_a_counterexample_is_kept(self) -> None:
        command = [NNCSC, *RUN, KEEP, "--set=margin=-0.5"]
        self.assertEqual(untimed(self.result(*command, status=1)), untimed(self.result(*command, status=1)))

    def test_the_stored_checkpoint_of_format_1_resumes(self) -> None:
        shutil.copy(HERE / "ripple-1.checkpoint", self.kept)
        shutil.copy(HERE / "ripple-1.nncs", self.folder / "ripple.nncs")
        finished, pieces = self.resumed_at(self.nncsc(*RUN, KEEP).stderr)
        self.assertTrue(0 < finished < pieces)

    def test_a_counterexample_of_format_1_migrates_whole(self) -> None:
        """The stored result is that of the run that made the checkpoint."""
        shutil.copy(HERE / "gusts-1.checkpoint", self.kept)
        expected = untimed(json.loads((HERE / "gusts-1.json").read_text(), parse_float=Decimal))
        for stored_format in 1, 2:
            self.assertEqual(self.kept.read_bytes(), sealed(self.kept.read_bytes()[16:], stored_format))
            result = self.result(NNCSC, "run", HERE / "gusts.nncs", KEEP, status=1)
            # That release gave no simulated margin beside a proved one.
            for spec in result["specs"]:
                spec.pop("simulated_margin", None)
            self.assertEqual({key: result[key] for key in expected}, expected)

    def test_a_cover_resumes_at_the_resolution_that_it_had_reached(self) -> None:
        self.write("noisy.nncs", NEEDS_COVER)
        run = ["run", "noisy.nncs"]
        self.assertIn("effort limit", self.nncsc(*run, KEEP, "--set=allowance=1e-4", status=2).stdout)
        resumed = self.result(NNCSC, *run, KEEP)
        # The simulations get a share of all the work, that of the first run included.
        proved = [(spec["verdict"], spec["margin"]) for result in (resumed, self.result(NNCSC, *run))
                  for spec in result["specs"]]
        self.assertEqual(proved[0], proved[1])
        plotted = self.result(NNCSC, *run, KEEP, "--plot=x,v", "-o", "a.svg")
        self.assertEqual(untimed(plotted), untimed(resumed))
        self.assertIn("<path", self.read("a.svg"))

    def test_slabs_resume_and_are_drawn(self) -> None:
        self.write("chase.nncs", NEEDS_SLABS)
        run = ["run", "chase.nncs"]
        share = self.result(NNCSC, *run, KEEP, "--set=allowance=4e-4", status=2)["specs"][0]["share_proved"]
        self.assertTrue(0.1 < share < 0.99, share)
        resumed = self.result(NNCSC, *run, KEEP, "--plot=t,speed", "-o", "a.svg")
        self.assertLess(resumed["pieces"], 600)
        self.assertEqual(resumed["flowpipe"], self.result(NNCSC, *run)["flowpipe"])
        self.assertIn("<path", self.read("a.svg"))

    def test_windows_that_only_round_alike_are_told_apart(self) -> None:
        text = "state x = 0; plant { x' = 1; } horizon 1; spec s: always t >= 0.7 during [0.7, 1];"
        self.write("ripple.nncs", text)
        self.nncsc(*RUN, KEEP)
        self.edit("ripple.nncs", "[0.7", "[0.699999999999999999")
        self.refused_untouched("another spec")

    def test_readings_are_kept(self) -> None:
        self.write("apart.nncs", READ_APART)
        first, second = (untimed(self.result(NNCSC, "run", "apart.nncs", KEEP, status=1)) for _ in range(2))
        self.assertIn("readings", second["specs"][0]["counterexample"]["disturbances"])
        self.assertEqual(first, second)

    def test_proofs_of_a_misread_spec_are_set_aside_and_made_again(self) -> None:
        """Each stored checkpoint says `verified`, which its spec is not."""
        shutil.copytree(HERE / "superseded", self.folder, dirs_exist_ok=True)
        stored = sorted((HERE / "superseded").glob("*.checkpoint"))
        self.assertGreaterEqual(len(stored), 6)
        for number, path in enumerate(stored, 1):
            with self.subTest(path.stem):
                shutil.copy(path, self.kept)
                command = ["run", f"{path.stem}.nncs", KEEP]
                first = self.nncsc(*command, status=None)
                self.assertNotEqual(first.returncode, 0)
                copy = "kept.superseded" + (f"-{number}" if number > 1 else "")
                self.assertIn(f"have to be made again. The old file is kept as '{copy}'", first.stderr)
                self.assertEqual((self.folder / copy).read_bytes(), path.read_bytes())
                self.resumed_at(self.nncsc(*command, status=first.returncode).stderr)

    def test_a_verifier_knows_superseded_proofs_too(self) -> None:
        shutil.copy(HERE / "superseded" / "constant_named_end.checkpoint", self.kept)
        self.nncsc("build", HERE / "superseded" / "constant_named_end.nncs", "-o", "verifier")
        self.assertIn("have to be made again", self.launch("./verifier", KEEP, status=1).stderr)

    def test_expressions_that_only_round_alike_are_told_apart(self) -> None:
        def network(name: str, weight: str) -> str:
            return f"network {name} {{ input 1; dense 1 tanh {{ weights = [[{weight}]]; bias = [0]; }} }}\n"

        def write(scores: str) -> None:
            self.write("ripple.nncs", "const a = pi; const b = pi + 1e-30;\n"
                       + network("f", "a") + network("g", "b") + "state x in [1, 2]; input u;\n"
                       f"controller every 1 {{ u = argmax([{scores}]); }}\n"
                       "plant { next x = u; } horizon 1; spec s: x <= 0 at end;\n"
                       "settings { split = false; }")
        for first, second in [("a*x", "b*x"), ("f(x)", "g(x)")]:
            with self.subTest(second):
                self.kept.unlink(missing_ok=True)
                write(f"{first}, {first}")
                self.nncsc(*RUN, KEEP)
                write(f"{first}, {second}")
                self.refused_untouched("another spec")
                self.kept.unlink()
                write(f"{first}, {first}, {second}")
                self.nncsc(*RUN, KEEP, status=2)
                write(f"{first}, {second}, {second}")
                self.refused_untouched("another spec")

    def test_twins_that_nothing_reads_do_not_matter(self) -> None:
        shutil.copy(HERE / "ripple-1.checkpoint", self.kept)
        shutil.copy(HERE / "ripple-1.nncs", self.folder / "ripple.nncs")
        self.write("ripple.nncs", self.read("ripple.nncs") + "let a = pi*x; let b = (pi + 1e-30)*x;\n")
        self.resumed_at(self.nncsc(*RUN, KEEP).stderr)

    def test_a_verifier_resumes_a_run_for_another_processor(self) -> None:
        self.nncsc(*RUN, KEEP, LITTLE_EFFORT, status=2)
        cpu = "x86-64" if os.uname().machine == "x86_64" else "host"
        self.nncsc("build", "ripple.nncs", "--cpu", cpu, "-o", "verifier")
        self.resumed_at(self.launch("./verifier", KEEP).stderr)
        self.assertNotIn("libmpi", self.launch("ldd", "verifier").stdout)

    def test_paths_names_and_the_order_of_expressions_do_not_matter(self) -> None:
        def spec(lets: str) -> str:
            return (f"state x in [1, 2];\n{lets}\nplant {{ x' = -1; }}\nhorizon 3;\n"
                    "spec s: always a + b <= 9;\n")
        self.write("one.nncs", spec("let a = sqrt(x); let b = sin(x);"))
        self.write("two.nncs", spec("let unused = exp(x); let b = sin(x); let a = sqrt(x); // a comment"))
        self.nncsc("run", "one.nncs", KEEP, status=2)
        done = self.nncsc("run", "two.nncs", KEEP, status=2)
        finished, pieces = self.resumed_at(done.stderr)
        self.assertEqual(finished, pieces)
        self.assertIn("`sqrt(x)` (two.nncs", done.stdout)

    def test_a_checkpoint_of_another_analysis_is_refused(self) -> None:
        self.nncsc(*RUN, KEEP)
        for cause, option in [("other constants", "--set=margin=0.9"), ("without --full", "--full"),
                              ("with splitting", "--no-split"), ("with order 1", "--order=2")]:
            with self.subTest(option):
                self.refused_untouched(cause, option)
        for name, old, new in [("damper.txt", "0.25", "0.26"), ("damper.txt", "tanh", "sigmoid"),
                               ("ripple.nncs", "[1, 2]", "[1, 3]"), ("ripple.nncs", "-z/4", "-x/4"),
                               ("ripple.nncs", "damper(x)", "damper(z)"), ("ripple.nncs", "0.5", "0.25"),
                               ("ripple.nncs", "horizon 2", "horizon 3"), ("ripple.nncs", "<= 4", ">= 4"),
                               ("ripple.nncs", "always", "eventually")]:
            with self.subTest(new):
                self.edit(name, old, new)
                self.refused_untouched("another spec")
                shutil.copy(HERE / name, self.folder)
        self.edit("ripple.nncs", "order = 1;", "order = 1; symbols = 20;")
        self.refused_untouched("other settings")

    def test_a_damaged_or_foreign_file_is_refused(self) -> None:
        shutil.copy(HERE / "ripple-1.nncs", self.folder / "ripple.nncs")
        good = (HERE / "ripple-1.checkpoint").read_bytes()
        body = good[16:]
        self.assertEqual(sealed(body), good)
        flipped = [good[:i] + bytes([good[i] ^ 1]) + good[i + 1:] for i in (8, 12, 20, len(good) - 1)]
        cases = {"is no checkpoint": [b"", b"my notes\n" * 9], "has format 3": [sealed(body, 3)],
                 "is damaged": [good[:10], good[:16], good[:-1], good + b"\0", *flipped,
                                sealed(b""), sealed(body[:-1]), sealed(body + b"\0")]}
        for cause, contents in cases.items():
            for number, content in enumerate(contents):
                with self.subTest(cause, number=number):
                    self.kept.write_bytes(content)
                    self.refused_untouched(cause)

    def test_bad_paths_are_refused_before_the_analysis(self) -> None:
        os.mkfifo(self.folder / "pipe")
        for cause, path in [("overwrite the input", "ripple.nncs"), ("overwrite the input", "./damper.txt"),
                            ("two outputs", "result.json"), ("cannot write", "missing/kept"),
                            ("cannot write", "."), ("file of its own", "-"), ("file of its own", "pipe"),
                            ("file of its own", "/dev/null")]:
            with self.subTest(path):
                self.refused(cause, *RUN, *NO_END, "--json=result.json", f"--checkpoint={path}")

    def test_verdicts_survive_a_checkpoint_that_can_no_longer_be_written(self) -> None:
        done = self.launch("sh", "-c", 'ulimit -f 2; exec "$@"', "sh", NNCSC, *RUN, KEEP, status=3)
        self.assertIn("verified", done.stdout)
        self.assertIn("cannot write 'kept'", done.stderr)
        self.resumed_at(self.nncsc(*RUN, KEEP).stderr)
