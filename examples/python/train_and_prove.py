#!/usr/bin/env python3
"""Trains a controller, and retrains it on counterexamples until it is proved. Then proves it forever and in
float32."""

import argparse
import sys
import time
from pathlib import Path

import torch

import nncs

SPEC = Path(__file__).with_name("balance.nncs")
MOTOR, PERIOD, PERIODS = 8.0, 0.1, 30
STEPS_PER_ROUND, MOST_ROUNDS = 10, 100


def cost(policy: torch.nn.Module, starts: torch.Tensor) -> torch.Tensor:
    """How far a rough model of the loop is from the specs, with some room to spare. No proof rests on it."""
    state, path = starts, []
    for _ in range(PERIODS):
        angle, rate = state.unbind(1)
        push = 4 * torch.sin(angle + PERIOD / 2 * rate) + MOTOR * policy(state)[:, 0]
        state = torch.stack([angle + PERIOD * (rate + PERIOD / 2 * push), rate + PERIOD * push], 1)
        path.append(state)
    states = torch.stack(path)
    falls = torch.relu(states[:, :, 0].abs() - 1.15).mean()
    return falls + states[PERIODS // 2:].abs().mean()


def train_until_proved(spec: nncs.Spec, policy: torch.nn.Module) -> bool:
    optimiser = torch.optim.Adam(policy.parameters(), lr=0.01)
    starts = 0.05 * torch.randn(4, 2)  # It learns of all others from the verifier.
    for round_ in range(1, MOST_ROUNDS + 1):
        for _ in range(STEPS_PER_ROUND):
            optimiser.zero_grad()
            torch.autograd.backward(cost(policy, starts))
            optimiser.step()

        result = spec.verify(networks={"policy": policy}, timeout=2)
        found = [outcome.counterexample for outcome in result.specs.values() if outcome.counterexample]
        print(f"round {round_}: {result.verdict} in {1000 * result.seconds.analysis:.0f} ms",
              *(f"  {example.spec} fails from {example.state.round(3)}" for example in found), sep="\n")
        if result.verdict == "verified":
            return True
        starts = torch.cat([starts, *(torch.from_numpy(example.state).float()[None] for example in found)])
    return False


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="a smaller network and a smaller set of starts")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", metavar="FILE", help="draw the last proof with matplotlib")
    arguments = parser.parse_args()
    began = time.monotonic()
    torch.manual_seed(arguments.seed)
    torch.set_num_threads(1)
    width, constants = (8, {"reach": 0.8}) if arguments.short else (32, {})
    policy = torch.nn.Sequential(torch.nn.Linear(2, width), torch.nn.Tanh(), torch.nn.Linear(width, width),
                                 torch.nn.Tanh(), torch.nn.Linear(width, 1), torch.nn.Tanh())
    if not train_until_proved(nncs.load(SPEC, set=constants), policy):
        return 1

    forever = (SPEC.read_text().replace("horizon 3;", "horizon forever;")
               + "spec rests: eventually always [angle, rate] in [-0.1, 0.1];\n").replace("at end", "at 3")
    in_float32 = forever.replace('"policy.onnx";', '"policy.onnx" as float32;')
    for title, text in (("forever", forever), ("forever, as float32", in_float32)):
        result = nncs.compile(text, set=constants).verify(networks={"policy": policy}, timeout=30)
        print(f"\n{title}: {result.verdict}\n{result}")
        if result.verdict != "verified":
            return 1
    if arguments.plot:
        result.plot("angle", "rate").figure.savefig(arguments.plot)
    print(f"\nProved in {time.monotonic() - began:.1f} s, training included.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
