"""How time and memory grow with the size of a problem."""
import random
import tempfile
from pathlib import Path

from measure import Runner, milliseconds, print_header, print_row


def write_problem(folder: Path, states: int, width: int, depth: int, periods: int) -> Path:
    """A ring of damped nonlinear states under a random tanh network, scaled to keep its signals' size."""
    rng = random.Random(1)
    sizes = [states] + [width] * depth + [1]
    # Row by row, as a child's peak memory starts from this process's.
    with open(folder / "policy.txt", "w") as network:
        print(states, 1, depth, *sizes[1:-1], *["tanh"] * (depth + 1), file=network)
        for inputs, outputs in zip(sizes, sizes[1:]):
            for _ in range(outputs):
                row = [rng.gauss(0, inputs ** -0.5) for _ in range(inputs)] + [rng.gauss(0, 0.1)]
                print(*(f"{value:.5f}" for value in row), file=network)
        print(0, 1, file=network)
    names = [f"x{i}" for i in range(states)]
    ring = [f"{x}' = -{x} + 0.5*sin({names[i - 1]}) + 0.1*{x}*{names[i - 1]} + 0.2*u + 0.3*cos(t);"
            for i, x in enumerate(names)]
    spec = folder / "ring.nncs"
    spec.write_text("\n".join([
        *(f"state {x} in [0.4, 0.5];" for x in names),
        'input u; network policy from "policy.txt";',
        f"controller every 0.1 {{ u = policy([{', '.join(names)}]); }}",
        "plant {", *ring, "}",
        f"horizon {periods} steps; spec bounded: always x0 in [-2, 2];"]))
    return spec


def measure_scaling(runner: Runner) -> None:
    print_header("States", "Width", "Depth", "Periods", "Verdict", "Pieces", "Analysis ms",
                 "Compile ms", "MB")
    sizes = [(4, 64, 3, 100), (4, 640, 3, 100), (4, 64, 30, 100), (4, 32, 300, 100)]
    sizes += [(states, 64, 3, 100) for states in (2, 5, 10, 20, 50)]
    # Last, as reading their results grows this process.
    sizes += [(4, 64, 3, 1000), (4, 64, 3, 10000)]
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            spec = write_problem(Path(folder), *size)
            run = runner.warm(spec, "--threads", "1")
            print_row(*size, run.verdict, run.pieces, milliseconds(run.analysis),
                      milliseconds(runner.cold(spec).compile), f"{run.megabytes:.0f}")


PLANTS = {
    "pendulum with a fast motor": ([10 ** 3, 10 ** 6, 10 ** 9], """
        state x in [0.9, 1.1]; state v in [-0.1, 0.1]; state a = 0; input u;
        controller every 0.1 { u = -x - 2*v; }
        plant { x' = v; v' = a - sin(x); a' = n*(u - a); }
        horizon 10; spec rests: abs(x) <= 0.001 at end;"""),
    "lags of rates 1 to n": ([100, 1000, 9999], """
        state x[n] in [-0.0001, 0.0001]; disturbance u in [-1, 1];
        plant { x' = u - [i + 1 for i in 0:n]*x; }
        horizon 20; spec bounded: always sum(x) <= 11;"""),
    "heated rod": ([100, 1000, 9999], """
        state x[n] in [0, 0.1]; disturbance u in [0.9, 1.1];
        let before = concat(u, x[:n - 1]); let after = concat(x[1:], 0);
        plant { x' = 50*(before - 2*x + after); }
        horizon 20; spec cool: always x[20] <= 0.78;"""),
    "chain of springs": ([100, 1000, 4000], """
        state x[n/2] in [-0.001, 0.001]; state v[n/2] = 0; disturbance u in [-1, 1];
        let before = concat(u, x[:n/2 - 1]); let after = concat(x[1:], 0);
        plant { x' = v; v' = 4*(before - 2*x + after) - v/2; }
        horizon 20; spec calm: always abs(x[5]) <= 1;"""),
}


def measure_plants(runner: Runner) -> None:
    print_header("Plant", "n", "Verdict", "Load ms", "Analysis ms", "MB")
    for name, (sizes, text) in PLANTS.items():
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                spec = Path(folder) / "plant.nncs"
                spec.write_text(f"const n = {size};{text}")
                run = runner.warm(spec)
                print_row(name, size, run.verdict, milliseconds(run.load), milliseconds(run.analysis),
                          f"{run.megabytes:.0f}")
