#!/usr/bin/env python3
"""Benchmarks nncsc and prints Markdown tables. Use a quiet machine.

suite    the paper's and ARCH-COMP's instances, against their peers
whole    the whole process with an empty cache, for all other families
threads  one thread against two, on the suite or on what --only names
fits     the widths that the three families of fits give
scaling  growth with the horizon, the network and the states (needs no published network)
plants   growth with a plant's stiffness, and with the states of a linear one (likewise)
"""
import argparse
import csv
import random
import re
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from measure import ROOT, Runner, geomean, milliseconds, print_header, print_row, processor
from scaling import measure_plants, measure_scaling

IN_SUITE = ("paper/", "arch/", "plants/")
# These take minutes, and run only when they are named in full. A timeout lifts the effort limit.
LONG = {"lyapunov/cartpole": ["--timeout", "1800"]}


@dataclass
class Instance:
    name: str
    verdict: str
    peer: str
    seconds: float | None
    widths: list[float]  # the peer's, at the horizon; only where the peer was measured

    @property
    def spec(self) -> Path:
        return ROOT / "examples" / f"{self.name}.nncs"

    def has_networks(self, folder: Path) -> bool:
        names = re.findall(r' from "([^"]*)"', self.spec.read_text())
        return all((folder / name).is_file() for name in names)

    def relative_width(self, widths: list[float]) -> float:
        return geomean(ours / theirs for ours, theirs in zip(widths, self.widths) if theirs > 0)


def read_instances(only: str) -> list[Instance]:
    with open(ROOT / "bench" / "instances.tsv", newline="") as table:
        return [Instance(row["instance"], row["verdict"], row["peer"],
                         None if row["seconds"] == "-" else float(row["seconds"]),
                         [float(width) for width in row["widths"].split() if width != "-"])
                for row in csv.DictReader(table, delimiter="\t")
                if (only == row["instance"] if row["instance"] in LONG else only in row["instance"])]


def measure_suite(runner: Runner, instances: list[Instance]) -> bool:
    print_header("Instance", "Verdict", "Pieces", "Width / peer", "Load ms", "Compile ms", "Analysis ms",
                 "Warm ms", "Cold ms", "MB", "Peer ms", "Peer / analysis")
    ratios: dict[str, list[float]] = {}
    right = True
    for instance in instances:
        # A measured peer ran on one thread; the published ones used what they had.
        options = ["--threads", "1"] if instance.widths else []
        warm, cold = runner.warm(instance.spec, *options), runner.cold(instance.spec, *options)
        right = right and warm.verdict == instance.verdict
        width = peer = ratio = "-"
        if instance.widths:
            relative = instance.relative_width(runner.cold(instance.spec, "--full").widths)
            ratios.setdefault("Width / POLAR-Express", []).append(relative)
            width = f"{relative:.2f}"
        if instance.seconds:
            against = "POLAR-Express, measured" if instance.widths else "Best published"
            against += ", plants" if instance.name.startswith("plants/") else ""
            ratios.setdefault(f"{against} / analysis", []).append(instance.seconds / warm.analysis)
            ratios.setdefault(f"{against} / cold process", []).append(instance.seconds / cold.wall)
            peer, ratio = milliseconds(instance.seconds), f"{instance.seconds / warm.analysis:.1f}"
        print_row(instance.name, warm.verdict + ("" if warm.verdict == instance.verdict else " (WRONG)"),
                  warm.pieces, width,
                  *map(milliseconds, (warm.load, cold.compile, warm.analysis, warm.wall, cold.wall)),
                  f"{cold.megabytes:.0f}", peer, ratio)
    print_header("Ratio", "Geometric mean", "Least", "Greatest")
    for name, values in ratios.items():
        print_row(name, *(f"{value:.4g}" for value in (geomean(values), min(values), max(values))))
    return right


def measure_whole(runner: Runner, instances: list[Instance]) -> bool:
    print_header("Instance", "Verdict", "Pieces", "Seconds", "MB", "Published seconds")
    right = True
    for instance in instances:
        if not instance.has_networks(runner.networks):
            print_row(instance.name, "skipped: a network is missing", *"----")
            continue
        run = runner.cold(instance.spec, *LONG.get(instance.name, []))
        right = right and run.verdict == instance.verdict
        print_row(instance.name, run.verdict + ("" if run.verdict == instance.verdict else " (WRONG)"),
                  run.pieces, f"{run.wall:.2f}", f"{run.megabytes:.0f}",
                  f"{instance.seconds:g}" if instance.seconds else "-")
    return right


def measure_threads(runner: Runner, instances: list[Instance]) -> None:
    print_header("Instance", "Pieces", "One thread, ms", "Two threads, ms", "Speed-up")
    for instance in instances:
        times: dict[str, list[float]] = {"1": [], "2": []}
        with tempfile.TemporaryDirectory() as cache:
            first = runner.once(instance.spec, cache, [])
            # Shuffled, so that the machine's drift and rhythms fall on both alike.
            counts = list(times) * (runner.repeats if first.wall < 0.5 else 3)
            random.shuffle(counts)
            for count in counts:
                times[count].append(runner.once(instance.spec, cache, ["--threads", count]).analysis)
        one, two = statistics.median(times["1"]), statistics.median(times["2"])
        print_row(instance.name, first.pieces, milliseconds(one), milliseconds(two), f"{one / two:.2f}")


def measure_fits(runner: Runner, instances: list[Instance]) -> None:
    print_header("Fit", "Reach the horizon", "Width / minimax, geometric mean", "Greatest")
    instances = [instance for instance in instances if instance.widths]
    with tempfile.TemporaryDirectory() as folder:
        def last_box(instance: Instance, fit: str) -> tuple[float, float]:
            spec = Path(folder) / "spec.nncs"
            # Without its specs, so that each family gets one try at the same order.
            model = instance.spec.read_text().split("\nspec ")[0]
            spec.write_text(f"{model}\nsettings {{ fit = {fit}; }}\n")
            run = runner.once(spec, folder, ["--full", "--no-split", "--order", "4"])
            return run.reached, instance.relative_width(run.widths)

        best = [last_box(instance, "minimax") for instance in instances]
        for fit in ("minimax", "taylor", "bernstein"):
            boxes = [last_box(instance, fit) for instance in instances]
            ratios = [box[1] / base[1] for box, base in zip(boxes, best) if box[0] == base[0]]
            print_row(fit, f"{len(ratios)} of {len(boxes)}", f"{geomean(ratios):.3f}", f"{max(ratios):.3g}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", nargs="?", default="suite",
                        choices=["suite", "whole", "threads", "fits", "scaling", "plants"])
    parser.add_argument("--nncsc", type=Path, default=ROOT / "build" / "nncsc")
    parser.add_argument("--networks", type=Path, default=ROOT / "networks", help="see scripts/fetch-networks")
    parser.add_argument("--only", default="", help="instances whose name holds this text")
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    runner = Runner(args.nncsc, args.networks, max(args.repeats, 1))
    instances = read_instances(args.only)
    if not (args.table == "threads" and args.only):
        instances = [instance for instance in instances
                     if instance.name.startswith(IN_SUITE) != (args.table == "whole")]
    if not args.nncsc.is_file():
        parser.error(f"{args.nncsc} does not exist; run scripts/build")
    print(f"Processor: {processor()}")
    if args.table == "scaling":
        measure_scaling(runner)
    elif args.table == "plants":
        measure_plants(runner)
    elif not args.networks.is_dir():
        parser.error(f"{args.networks} does not exist; run scripts/fetch-networks or pass --networks")
    elif not instances:
        parser.error(f"no instance of this table has '{args.only}' in its name")
    elif args.table == "threads":
        measure_threads(runner, instances)
    elif args.table == "fits":
        measure_fits(runner, instances)
    elif not (measure_whole if args.table == "whole" else measure_suite)(runner, instances):
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
