#!/usr/bin/env python3
"""Compares with POLAR-Express an analysis that is not its process's first, as in a training loop.

Usage: PYTHONPATH=build/python /usr/bin/python3 bench/repeated.py [NETWORK_FOLDER]
"""
import statistics
import sys

from measure import ROOT, geomean
from run import read_instances

import nncs

REPEATS = 9


def main() -> None:
    networks = sys.argv[1] if len(sys.argv) > 1 else str(ROOT / "networks")
    ratios = []
    for instance in read_instances("paper/"):
        if instance.widths and instance.seconds:
            spec = nncs.load(instance.spec, network_paths=networks)
            seconds = statistics.median(spec.verify(threads=1).seconds.analysis for _ in range(REPEATS))
            ratios.append(instance.seconds / seconds)
    print(f"geometric mean {geomean(ratios):.4g}, least {min(ratios):.4g}, greatest {max(ratios):.4g}")


if __name__ == "__main__":
    main()
