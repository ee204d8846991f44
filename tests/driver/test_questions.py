"""`horizon forever`, `nncsc map` and `nncsc limit`, from outside."""
import math
import xml.etree.ElementTree as ElementTree
from decimal import Decimal

from harness import NNCSC, ProgramTest

# It settles at 1 from a positive start, and at -1 from a negative one.
WELLS = """\
const low = 0.5;
state x in [low, 2];
state v = 0;
plant { x' = x - x^3; v' = 1; }
horizon forever;
spec settles: eventually always x >= 0.9;
"""

# The largest x is level*(1 - exp(-1)).
NOISY = """\
const level = 1;
state x = 0;
disturbance w in [-level, level];
plant { x' = w - x; }
horizon 1;
spec small: always x <= 1;
settings { effort = 0.01; }
"""


class Questions(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("wells.nncs", WELLS)
        self.write("noisy.nncs", NOISY)

    def test_forever_says_how_it_closed_and_draws_it(self) -> None:
        pictures = ["--plot", "t,x", "-o", "plot.svg", "--report", "report.html"]
        text = self.nncsc("run", "wells.nncs", *pictures).stdout
        self.assertRegex(text, r"margin at least [\d.e-]+, simulated 0\.1\n")
        self.assertRegex(text, r"by t = [\d.]+ every trajectory has entered an invariant of \d+ set")
        self.assertIn("Invariant", self.read("plot.svg"))
        self.assertIn("Invariant", self.read("report.html"))
        invariant = self.result(NNCSC, "run", "wells.nncs")["specs"][0]["invariant"]
        self.assertEqual(invariant["variables"], ["x", "v"])
        self.assertTrue(any(box["lo"][0] < 1 < box["hi"][0] for box in invariant["sets"]))
        self.assertEqual({box["lo"][1] for box in invariant["sets"]}, {None})

    def test_forever_counterexample_is_replayed(self) -> None:
        self.nncsc("run", "wells.nncs", "--set", "low=-1", "--json", "result.json", status=1)
        rows = self.nncsc("simulate", "wells.nncs", "--set", "low=-1", "--replay", "result.json").stdout
        self.assertLess(float(rows.splitlines()[-1].split(",")[2]), 0)
        self.write("result.json", self.read("result.json").replace("stretch", "other"))
        self.refused("has no 'stretch'", "simulate", "wells.nncs", "--replay", "result.json")

    def test_forever_refuses_what_has_no_meaning(self) -> None:
        for old, new, cause in [
            ("horizon forever", "horizon 5", "needs 'horizon forever;'"),
            ("horizon forever", "horizon forever steps", "takes no unit"),
            ("eventually always x >= 0.9", "x >= 0.9 at end", "there is no end"),
            ("x >= 0.9", "x >= 0.9 during [1, 2]", "takes no window"),
            ("eventually always x >= 0.9", "always x >= 0 at samples", "no samples"),
            ("eventually always", "never always", "cannot follow"),
            ("v' = 1", "v' = step", "no 'step'"),
            ("horizon", "when step >= 1 { v = 0; } horizon", "no 'step'"),
        ]:
            with self.subTest(new):
                self.write("bad.nncs", WELLS.replace(old, new))
                self.refused(cause, "check", "bad.nncs")
        self.refused("does not work with 'horizon forever'", "run", "wells.nncs", "--checkpoint", "saved")

    def test_too_many_variables(self) -> None:
        large = "state x[3000] in [0, 1]; plant { x' = -x; } horizon 1; spec s: always x[0] <= 2;"
        self.write("large.nncs", large)
        self.refused("too many variables", "map", "large.nncs")
        self.write("large.nncs", large.replace("horizon 1", "horizon forever"))
        self.refused("too many variables", "run", "large.nncs")

    def test_forever_may_be_a_name(self) -> None:
        self.write("named.nncs", "const forever = 2; state x = 0; plant { x' = 1; } horizon forever;"
                                 "spec s: x in [1.9, 2.1] at end;")
        self.nncsc("run", "named.nncs")

    def test_map(self) -> None:
        options = ["wells.nncs", "--set", "low=-1"]
        pictures = ["--plot", "x", "-o", "map.svg", "--report", "map.html"]
        spec = self.result(NNCSC, "map", *options, *pictures)["specs"][0]
        self.assertTrue(Decimal(2) / 3 - Decimal("0.01") <= spec["shares"]["verified"] <= Decimal(2) / 3)
        self.assertTrue(Decimal(1) / 3 - Decimal("0.01") <= spec["shares"]["violated"] <= Decimal(1) / 3)
        self.assertLessEqual(spec["shares"]["unknown"], Decimal("0.01"))
        for region in spec["regions"]:
            if region["verdict"] == "verified":
                self.assertGreater(region["lo"][0], 0)
            if region["verdict"] == "violated":
                self.assertLess(region["hi"][0], 0)
        self.assertIn("settles: violated", "".join(ElementTree.fromstring(self.read("map.svg")).itertext()))
        self.assertIn("% verified", self.read("map.html"))
        self.assertIn("cannot be cut", self.nncsc("map", *options, "--no-split", status=2).stdout)
        self.refused("no share between 0 and 1", "map", "wells.nncs", "--gap", "1")
        self.refused("there is no axis `v`", "map", "wells.nncs", "--plot", "v", "-o", "map.svg")

    def test_standalone_verifier(self) -> None:
        self.nncsc("build", "wells.nncs", "-o", "verifier")
        self.assertEqual(self.result("./verifier")["specs"], self.result(NNCSC, "run", "wells.nncs")["specs"])
        self.assertEqual(self.result("./verifier", "map")["specs"][0]["shares"]["verified"], 1)
        self.assertIn("use 'nncsc limit'", self.launch("./verifier", "limit", status=3).stderr)

    def test_limit(self) -> None:
        search = [NNCSC, "limit", "noisy.nncs", "--of", "level"]
        found = self.result(*search, "--from", "0.1", "--to", "10")
        self.assertTrue(found["verified"] < 1 / (1 - math.exp(-1)) < found["violated"])
        self.assertLessEqual(found["violated"] - found["verified"], Decimal("0.05") * found["violated"])

        found = self.result(*search, "--from", "2", "--to", "3", status=2)
        self.assertEqual((found["verified"], found["violated"]), (None, 2))
        self.assertIn("at --from already", found["reason"])
        self.assertIn("hold at --to", self.launch(*search, "--from", "0.5", "--to", "1", status=2).stdout)

    def test_limit_of_a_whole_number(self) -> None:
        self.write("many.nncs", "const n = 1; state x[n] = 1; plant { next x = x; } horizon 1;"
                                "spec s: always sum(x) <= 2.5;")
        found = self.result(NNCSC, "limit", "many.nncs", "--of", "n", "--from", "1", "--to", "8")
        self.assertEqual((found["verified"], found["violated"]), (2, 3))

    def test_limit_refuses_bad_ranges_and_names(self) -> None:
        for cause, name, start, end in [("no range", "level", "1", "1"), ("finite", "level", "1", "inf"),
                                        ("levle", "levle", "1", "2"), ("level = -1", "level", "1", "-1")]:
            with self.subTest(cause):
                self.refused(cause, "limit", "noisy.nncs", "--of", name, "--from", start, "--to", end)
