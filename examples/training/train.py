#!/usr/bin/python3
"""Trains the examples' controllers, each to imitate a control law, and writes them to examples/networks."""

import argparse
from pathlib import Path

import numpy as np

from export import WRITERS, write_gru
from fitting import Array, Law, imitate
from recurrent import imitate_lead


def pendulum(x: Array) -> Array:
    """Cancels gravity and adds a lightly damped spring."""
    angle, rate = x
    return np.array([-4 * np.sin(angle) - 4 * angle - 1.3 * rate])


def robot(x: Array) -> Array:
    """Turns towards the streamlines of a fluid that flows around the pillar and drains at the goal."""
    z, heading = x[0] + 1j * x[1], x[2]
    goal, clearance = 3.5, 1.2
    # A sink with its images in the circle |z| = clearance. Near that circle's centre the law is faded out.
    z = z * np.maximum(1, 1 / np.abs(z))
    flow = np.conj(-1 / (z - goal) - 1 / (z - clearance**2 / goal) + 1 / z)
    return np.array([3 * np.sin(np.angle(flow) - heading)])


def cruise(x: Array) -> Array:
    """Keeps a gap of 10 m and one second."""
    gap, speed, lead_speed = x
    return np.array([0.25 * (gap - 10 - speed) + 0.8 * (lead_speed - speed)])


def tanks(x: Array) -> Array:
    """Feeds the upper tank so that the lower one settles at a level of 1."""
    upper, lower = x
    return np.array([0.5 + 0.45 * np.tanh(1.5 * (1 - upper) + 1.5 * (1 - lower))])


def lift(x: Array) -> Array:
    """Scores stop, creep, slow and fast; the best is the speed nearest to half the distance left."""
    distance, speed = x
    wanted = 0.5 * (distance - 0.1 * speed)
    return np.array([2 * wanted * choice - choice**2 for choice in (0, 0.2, 0.8, 2)])


def drone(x: Array) -> Array:
    """A spring and a damper on the height error, softly limited to 6 m/s^2."""
    error, climb = x
    return np.array([6 * np.tanh((-6 * error - 4.5 * climb) / 6)])


def cartpole(x: Array) -> Array:
    """The linear-quadratic regulator of the upright pole, sampled every 0.05 s."""
    a = np.array([[0, 1, 0, 0], [0, 0, -0.981, 0], [0, 0, 0, 1], [0, 0, 21.582, 0]])
    b = np.array([[0], [1], [0], [-2]])
    period = 0.05
    a, b = np.eye(4) + a * period + a @ a * period**2 / 2, b * period + a @ b * period**2 / 2
    cost = weights = np.diag([10.0, 1, 10, 1])
    for _ in range(1000):
        gain = np.linalg.solve(0.5 + b.T @ cost @ b, b.T @ cost @ a)
        cost = weights + a.T @ cost @ (a - b @ gain)
    return np.asarray(-gain @ x)


def car(x: Array) -> Array:
    """Steers away from the nearer wall, from the ranges at -60, -30, 0, 30 and 60 degrees."""
    return np.array([0.5 * np.tanh(0.5 * (x[4] - x[0]) + 0.35 * (x[3] - x[1]))])


def swing(x: Array) -> Array:
    """No controller: the angular acceleration of a pendulum with air drag, for a plant that is learned."""
    angle, rate, torque = x
    return np.array([4 * np.sin(angle) - 0.1 * rate * np.abs(rate) + torque])


# Per file: the law, the box that the samples are drawn from, and the number of hidden neurons.
CONTROLLERS: dict[str, tuple[Law, list[tuple[float, float]], int]] = {
    "pendulum.txt": (pendulum, [(-1.5, 1.5), (-2.5, 2.5)], 8),
    "robot.txt": (robot, [(-4.2, 3), (0.1, 2.2), (-1.2, 1.2)], 24),
    "cruise.txt": (cruise, [(10, 70), (10, 35), (15, 25)], 8),
    "tanks.yml": (tanks, [(0, 2), (0, 2)], 8),
    "lift.txt": (lift, [(-0.5, 7), (0, 2.2)], 8),
    "drone.txt": (drone, [(-1.5, 1.5), (-2, 2)], 8),
    "cartpole.onnx": (cartpole, [(-1, 1), (-1.5, 1.5), (-0.3, 0.3), (-1.5, 1.5)], 16),
    "car.txt": (car, [(0.5, 2.5), (0.8, 3), (2, 3), (0.8, 3), (0.5, 2.5)], 16),
    "swing.txt": (swing, [(-1.5, 1.5), (-2.5, 2.5), (-9, 9)], 24),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / ".." / "networks",
                        help="where to write instead")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, (law, box, width) in CONTROLLERS.items():
        network, error = imitate(law, box, width)
        WRITERS[Path(name).suffix](network, folder / name)
        print(f"{name}: root-mean-square error {error:.2g}")
    gru, error = imitate_lead()
    write_gru(gru, folder / "recurrent.onnx")
    print(f"recurrent.onnx: root-mean-square error {error:.2g}")


if __name__ == "__main__":
    main()
