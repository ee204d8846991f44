"""nncsc build, and the verifiers that it makes."""
import hashlib
import os
import platform
import re
import unittest
from pathlib import Path

from harness import NETWORK, NNCSC, ROOT, SPEC, ProgramTest

SANITIZED = bool(os.environ.get("NNCS_SANITIZE"))


class Standalone(ProgramTest):
    def assert_agree(self, verifier: Path, spec: Path, loading: list[str], options: list[str]) -> None:
        """The same verdicts, and for a proof the very same bounds."""
        jit = self.result(NNCSC, "run", spec, *loading, *options, status=None)
        alone = self.result(verifier, *options, status=None)
        self.assertEqual([s["verdict"] for s in alone["specs"]], [s["verdict"] for s in jit["specs"]])
        if jit["verdict"] == "verified":
            self.assertEqual(alone["samples"], jit["samples"])

    def test_needs_no_other_file(self) -> None:
        verifier = self.folder / "my \"verifier\" -o 'x'"
        self.nncsc("build", "spec.nncs", "-o", verifier)
        self.assertIn("would overwrite", self.launch(verifier, "--json", "spec.nncs", status=3).stderr)
        self.assertIn("would overwrite", self.launch(verifier, "--json", verifier, status=3).stderr)
        for name in ["spec.nncs", "limits.nncs", "policy.txt"]:
            (self.folder / name).unlink()

        self.assertEqual(self.result(verifier, "--threads", "3")["verdict"], "verified")
        self.launch(verifier, "--plot", "t,x", "-o", "plot.svg", "--report", "report.html")
        self.assertIn("</svg>", self.read("plot.svg"))
        self.assertIn("limits.nncs", self.read("report.html"))
        version = self.launch(verifier, "--version").stdout
        for name, text in [("spec.nncs", SPEC), ("policy.txt", NETWORK)]:
            self.assertIn(f"{name} sha256 {hashlib.sha256(text.encode()).hexdigest()}\n", version)
        self.assertIn("Example:", self.launch(verifier, "--help").stdout)
        if not SANITIZED:
            self.assertLess(verifier.stat().st_size, 8e6)
            needed = re.findall(r"NEEDED +(lib\w+)", self.launch("objdump", "-p", verifier).stdout)
            self.assertEqual(set(needed), {"libc", "libm"})

    def test_constants_and_order_are_fixed_by_the_build(self) -> None:
        self.nncsc("build", "spec.nncs", "--set", "top=3", "--order", "2", "-o", "verifier")
        self.assertEqual(self.result("./verifier", status=1)["verdict"], "violated")
        self.assertIn("nncsc build --order 5", self.launch("./verifier", "--order", "5", status=3).stderr)

    def test_missing_or_failing_linker(self) -> None:
        self.write("verifier", "old")
        for linker, cause in [("no-such-linker", "cannot start the linker"), ("false", "'false' failed")]:
            self.environment["CXX"] = linker
            self.refused(cause, "build", "spec.nncs", "-o", "verifier")
        self.assertEqual(self.read("verifier"), "old")
        self.refused("would overwrite", "build", "spec.nncs", "-o", "policy.txt")

    @unittest.skipUnless(platform.machine() == "x86_64", "names x86 processors")
    def test_processor_features(self) -> None:
        self.nncsc("build", "spec.nncs", "--cpu", "x86-64", "-o", "portable")
        self.launch("./portable")
        # No processor has both XOP and AVX-512.
        cpu, feature = ("x86-64-v4", "avx512f") if " xop" in Path("/proc/cpuinfo").read_text() else (
            "bdver1", "xop")
        self.nncsc("build", "spec.nncs", "--cpu", cpu, "-o", "foreign")
        self.assertRegex(self.launch("./foreign", status=3).stderr, f"this processor lacks .*{feature}")
        self.assertIn(cpu, self.launch("./foreign", "--version").stdout)
        self.refused("this processor lacks", "run", "spec.nncs", "--cpu", cpu)

    @unittest.skipIf(SANITIZED, "too slow with sanitizers")
    def test_examples_agree_with_the_jit(self) -> None:
        specs = sorted((ROOT / "examples").glob("*.nncs"))
        self.assertTrue(specs)
        for spec in specs:
            with self.subTest(spec=spec.name):
                self.nncsc("build", spec, "-o", "verifier")
                self.assert_agree(self.folder / "verifier", spec, [], [])

    @unittest.skipIf(SANITIZED, "too slow with sanitizers")
    def test_benchmarks_agree_with_the_jit(self) -> None:
        networks = os.environ.get("NNCS_NETWORKS")
        if not networks:
            print("skipped the benchmarks: NNCS_NETWORKS is not set")
            self.skipTest("NNCS_NETWORKS is not set")
        built = self.launch(ROOT / "scripts/build-verifiers", networks, "built").stdout.splitlines()
        self.assertEqual(len(built), 50)
        for name in built:
            with self.subTest(verifier=name):
                self.assertLess((self.folder / name).stat().st_size, 8e6)
                spec = ROOT / "examples" / Path(name).relative_to("built").with_suffix(".nncs")
                # In one piece the longest benchmarks take seconds; the examples cover splitting.
                self.assert_agree(self.folder / name, spec, ["--network-path", networks], ["--no-split"])

    def test_random_specs_agree_with_the_jit(self) -> None:
        folder = os.environ.get("NNCS_RANDOM_WEAK")
        if not folder:
            self.skipTest("NNCS_RANDOM_WEAK is not set")
        specs = sorted(Path(folder).glob("*.nncs"))
        self.assertTrue(specs)
        for spec in specs:
            with self.subTest(spec=spec.name):
                self.nncsc("build", spec, "-o", "verifier")
                self.assert_agree(self.folder / "verifier", spec, [], [])
