"""Fits a GRU to a lead compensator, so that it learns to tell a rate from a series of angles."""

from dataclasses import dataclass

import numpy as np

from fitting import Array

UNITS = 3


@dataclass(frozen=True)
class Gru:
    """One input and one output. The gates are ONNX's: update, reset, candidate."""

    input_weights: Array
    state_weights: Array
    bias: Array
    readout: Array

    def __call__(self, series: Array) -> Array:
        """One row per step, and one column per series."""
        state = np.zeros((UNITS, series.shape[1]))
        outputs = []
        for value in series:
            driven = np.split(np.outer(self.input_weights, value) + self.bias[:, None], 3)
            recalled = np.split(self.state_weights @ state, 3)
            update, reset = (1 / (1 + np.exp(-driven[i] - recalled[i])) for i in range(2))
            state = (1 - update) * np.tanh(driven[2] + reset * recalled[2]) + update * state
            outputs.append(self.readout @ state)
        return np.array(outputs)


def unpack(parameters: Array) -> Gru:
    gates = parameters[UNITS:].reshape(3 * UNITS, UNITS + 2)
    return Gru(gates[:, 0], gates[:, 2:], gates[:, 1], 30 * parameters[:UNITS])


def lead(angles: Array) -> Array:
    """A spring, and a damper on how far the angle is ahead of its running mean."""
    mean = np.zeros(angles.shape[1])
    torques = []
    for angle in angles:
        torques.append(-8 * angle - 14 * (angle - mean))
        mean = 0.4 * mean + 0.6 * angle
    return np.array(torques)


def imitate_lead() -> tuple[Gru, float]:
    """The network and its root-mean-square error, from 150 Levenberg-Marquardt steps on 100 random walks."""
    random = np.random.default_rng(0)
    angles = random.uniform(-0.3, 0.3, 100) + np.cumsum(random.normal(0, 0.04, (15, 100)), axis=0)
    target = lead(angles)

    def residual(parameters: Array) -> Array:
        return np.append((unpack(parameters)(angles) - target).ravel(), 0.1 * parameters)

    parameters = random.normal(0, 0.3, UNITS + 3 * UNITS * (UNITS + 2))
    damping = 1.0
    for _ in range(150):
        now = residual(parameters)
        steps = 1e-6 * np.eye(len(parameters))
        slope = np.column_stack([(residual(parameters + step) - now) / 1e-6 for step in steps])
        trial = parameters - np.linalg.solve(slope.T @ slope + damping * np.eye(len(steps)), slope.T @ now)
        if np.sum(residual(trial)**2) < np.sum(now**2):
            parameters, damping = trial, damping / 3
        else:
            damping *= 4
    network = unpack(parameters)
    return network, float(np.sqrt(np.mean((network(angles) - target)**2)))
