#!/usr/bin/env python3
"""Measures what `Spec.verify` takes on top of the analysis, when a module has new weights in every call.

Usage: PYTHONPATH=build/python /usr/bin/python3 bench/python_overhead.py [CALLS]
"""

import statistics
import sys
import time

import torch

import nncs

SPEC = """
state angle in [0.1, 0.11];
state rate in [0, 0.01];
input torque;
network policy from "policy.onnx"{clause};
controller every 0.1 {{ torque = policy([angle, rate]) - 8*angle - 4*rate; }}
plant {{ angle' = rate; rate' = 4*sin(angle) + torque; }}
horizon 10 steps;
spec bounded: always angle in [-1, 1];
"""


class Wrapped(torch.nn.Module):
    """The same function, which only an export can read."""

    def __init__(self, inner: torch.nn.Module) -> None:
        super().__init__()
        self.inner = inner

    def forward(self, x: torch.Tensor) -> object:
        return self.inner(x)


def chain(activation: torch.nn.Module) -> torch.nn.Module:
    return torch.nn.Sequential(torch.nn.Linear(2, 64), activation, torch.nn.Linear(64, 64), activation,
                               torch.nn.Linear(64, 1))


def measure(name: str, policy: torch.nn.Module, calls: int, clause: str = "") -> None:
    spec = nncs.compile(SPEC.format(clause=clause))
    spec.verify(networks={"policy": policy})
    overheads, analyses, compiling = [], [], 0.0
    for _ in range(calls):
        with torch.no_grad():
            for weights in policy.parameters():
                weights += 1e-4 * torch.randn_like(weights)
        began = time.perf_counter()
        result = spec.verify(networks={"policy": policy})
        overheads.append(time.perf_counter() - began - result.seconds.analysis)
        analyses.append(result.seconds.analysis)
        compiling += result.seconds.compile
        if result.verdict != "verified":
            sys.exit(f"{name}: {result}")
    figures = (statistics.median(overheads), statistics.quantiles(overheads, n=10)[-1],
               statistics.median(analyses), compiling)
    print(f"| {name} | " + " | ".join(f"{1000 * figure:.2f}" for figure in figures) + " |")


def main(calls: int = 1000) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    print("| 2-64-64-1, in ms | On top, median | 90th percentile | Analysis, median | Compiling, in all |")
    print("| --- | --- | --- | --- | --- |")
    measure("`Sequential`, tanh", chain(torch.nn.Tanh()), calls)
    measure("`Sequential`, ReLU", chain(torch.nn.ReLU()), calls)
    measure("`Sequential`, leaky ReLU", chain(torch.nn.LeakyReLU()), calls)
    measure("`Sequential`, ELU", chain(torch.nn.ELU()), calls)
    measure("`Sequential`, tanh, `as float32`", chain(torch.nn.Tanh()), calls, " as float32")
    measure("Its own `forward`, tanh", Wrapped(chain(torch.nn.Tanh())), max(calls // 10, 2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
