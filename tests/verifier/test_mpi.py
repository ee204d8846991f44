"""Verifiers of `nncsc build --mpi` under a real mpirun, which is kept to shared memory and loopback."""
import json
import os
import signal
import subprocess

from harness import NNCSC, READ_APART
from long_runs import MANY_PIECES, NEEDS_COVER, NO_END, LongRunTest, untimed

# Each rank notes its process number, for the tests that signal one.
NOTED = ["sh", "-c", 'echo $$ >"rank$OMPI_COMM_WORLD_RANK"; exec "$@"', "sh", "./verifier"]

# Only a narrow bump, which simulation from the whole set misses, breaks this.
NEEDLE = """\
state x in [1, 2];
plant { x' = 0; }
horizon 1;
spec s: sin(99*x)^2 + cos(99*x)^2 + max(0, 1 - 1e6*abs(x - 1.37)) <= 1.2 at end;
settings { order = 1; }
"""


def mpirun(ranks: int) -> list[str]:
    return [os.environ["MPIEXEC"], *(["--allow-run-as-root"] if os.geteuid() == 0 else []),
            "--host", "localhost:4", "--bind-to", "none", "-np", str(ranks)]


class MpiTest(LongRunTest):
    def setUp(self) -> None:
        super().setUp()
        self.environment |= {
            "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo",
            "OMPI_MCA_ras": "^slurm", "OMPI_MCA_plm": "isolated",
            "OMPI_MCA_odls_base_sigkill_timeout": "0",  # Saves two seconds after each status but 0.
            "ASAN_OPTIONS": "detect_leaks=0"}  # Open MPI does not free everything.

    def build(self, *options: str, spec: str = "ripple.nncs") -> None:
        self.nncsc("build", spec, "--mpi", "-o", "verifier", *options)

    def start_two_ranks(self) -> subprocess.Popen[str]:
        process = self.start(*mpirun(2), *NOTED, "--threads=1", "--checkpoint=kept", "--json=result.json")
        self.wait_for_progress(process)
        return process

    def test_results_are_those_of_one_process(self) -> None:
        self.build("--set=waves=3000")
        self.assertIn("libmpi", self.launch("ldd", "verifier").stdout)
        self.assertNotIn("libmpi", self.launch("ldd", NNCSC).stdout)
        expected = untimed(self.result(NNCSC, "run", "ripple.nncs", "--set=waves=3000", "--full"))
        self.assertGreater(expected["pieces"], 100)
        for ranks, threads in (0, 2), (2, 1), (3, 2):
            with self.subTest(ranks=ranks):
                launcher = mpirun(ranks) if ranks else []
                result = self.result(*launcher, "./verifier", "--full", f"--threads={threads}")
                self.assertEqual(untimed(result), expected)

    def test_a_cover_is_that_of_one_process(self) -> None:
        self.write("noisy.nncs", NEEDS_COVER)
        self.build(spec="noisy.nncs")
        self.assertEqual(untimed(self.result(*mpirun(2), "./verifier", "--threads=1")),
                         untimed(self.result(NNCSC, "run", "noisy.nncs")))

    def test_readings_reach_the_result(self) -> None:
        self.write("apart.nncs", READ_APART)
        self.build(spec="apart.nncs")
        result = self.result(*mpirun(2), "./verifier", "--threads=1", status=1)
        self.assertEqual(result["specs"][0]["counterexample"]["disturbances"]["readings"], {"w": [1, 1]})

    def test_a_counterexample_stops_all_ranks(self) -> None:
        self.write("needle.nncs", NEEDLE)
        self.build(spec="needle.nncs")
        result = self.result(*mpirun(3), "./verifier", "--threads=1", status=1)
        self.assertGreater(result["pieces"], 10)
        self.assertAlmostEqual(float(result["specs"][0]["counterexample"]["initial"]["x"]), 1.37, delta=1e-6)

    def test_only_rank_0_speaks_and_its_status_is_the_jobs(self) -> None:
        self.build(*NO_END)
        for status, words, arguments in [(0, "Usage", ["--help"]), (2, "the time ran out", ["--timeout=0.1"]),
                                         (3, "rank 2: ", [":", "-np", "1", "./verifier", "--unheard-of"]),
                                         (3, "other options", [":", "-np", "1", "./verifier", "--full"])]:
            with self.subTest(arguments):
                done = self.launch(*mpirun(2), "./verifier", *arguments, status=status)
                self.assertEqual((done.stdout + done.stderr).count(words), 1, done.stdout + done.stderr)
                self.assertNotIn("\x1b", done.stdout)

    def test_signals_give_unknown(self) -> None:
        self.build(*NO_END)
        for target, number in [("rank0", signal.SIGINT), ("rank1", signal.SIGTERM),
                               ("mpirun", signal.SIGUSR1), ("mpirun", signal.SIGTERM)]:
            with self.subTest(target, signal=number):
                aborts = (target, number) == ("mpirun", signal.SIGTERM)
                if aborts:
                    del self.environment["OMPI_MCA_odls_base_sigkill_timeout"]
                self.kept.unlink(missing_ok=True)
                self.write("result.json", "")
                process = self.start_two_ranks()
                os.kill(process.pid if target == "mpirun" else int(self.read(target)), number)
                process.communicate()
                self.assertIn(process.returncode, range(1, 256) if aborts else [2])
                self.assertIn("interrupted", json.loads(self.read("result.json"))["specs"][0]["reason"])

    def test_a_killed_rank_never_gives_verified_and_the_job_resumes(self) -> None:
        self.build(MANY_PIECES)
        del self.environment["OMPI_MCA_odls_base_sigkill_timeout"]  # Leaves rank 0 the time to go wrong.
        process = self.start_two_ranks()
        os.kill(int(self.read("rank1")), signal.SIGKILL)
        process.communicate()
        self.assertEqual(process.returncode, 128 + signal.SIGKILL)
        if (self.folder / "result.json").exists():
            self.assertEqual(json.loads(self.read("result.json"))["verdict"], "unknown")
        self.assertEqual(untimed(self.result(*mpirun(3), "./verifier", "--threads=1", "--checkpoint=kept")),
                         untimed(self.result("./verifier")))
