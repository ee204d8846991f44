"""Fits a network with one hidden tanh layer to a control law, by regularised least squares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Maps one row per input to one row per output; each column is a sample.
Law = Callable[[Array], Array]


@dataclass(frozen=True)
class Dense:
    weights: Array  # One row per neuron.
    bias: Array


@dataclass(frozen=True)
class Network:
    """output(tanh(hidden(x)))"""

    hidden: Dense
    output: Dense

    def neurons(self, x: Array) -> Array:
        return np.asarray(np.tanh(self.hidden.weights @ x + self.hidden.bias[:, None]))

    def __call__(self, x: Array) -> Array:
        return self.output.weights @ self.neurons(x) + self.output.bias[:, None]


def unpack(parameters: Array, inputs: int, width: int) -> Network:
    """Each neuron's weights are followed by its bias."""
    hidden = parameters[:width * (inputs + 1)].reshape(width, inputs + 1)
    output = parameters[width * (inputs + 1):].reshape(-1, width + 1)
    return Network(Dense(hidden[:, :-1], hidden[:, -1]), Dense(output[:, :-1], output[:, -1]))


def jacobian(network: Network, x: Array) -> Array:
    """One row per output and sample, one column per parameter in the order of `unpack`."""
    ones = np.ones((1, x.shape[1]))
    neurons = network.neurons(x)
    outputs = len(network.output.bias)
    by_hidden = np.einsum("oh,hs,is->oshi", network.output.weights, 1 - neurons**2, np.vstack([x, ones]))
    by_output = np.einsum("op,hs->osph", np.eye(outputs), np.vstack([neurons, ones]))
    rows = outputs * x.shape[1]
    return np.hstack([by_hidden.reshape(rows, -1), by_output.reshape(rows, -1)])


def imitate(law: Law, box: Sequence[tuple[float, float]], width: int) -> tuple[Network, float]:
    """The network and its root-mean-square error, from 150 Levenberg-Marquardt steps on 1,500 samples.

    The penalty on the weights keeps the network smooth, which also makes it easier to verify.
    """
    random = np.random.default_rng(0)
    lo, hi = np.array(box, dtype=np.float64).T
    centre, radius = (hi + lo) / 2, (hi - lo) / 2
    unit = random.uniform(-1, 1, (len(box), 1500))
    x = centre[:, None] + radius[:, None] * unit
    target = law(x)
    size = float(np.std(target))
    penalty = 1e-2

    def residual(parameters: Array) -> Array:
        return (unpack(parameters, len(box), width)(unit) - target / size).ravel()

    def cost(parameters: Array) -> float:
        return float(np.sum(residual(parameters)**2) + penalty * np.sum(parameters**2))

    parameters = random.normal(0, 0.5, width * (len(box) + 1) + len(target) * (width + 1))
    damping = 1.0
    for _ in range(150):
        slope = jacobian(unpack(parameters, len(box), width), unit)
        curvature = slope.T @ slope + (penalty + damping) * np.eye(len(parameters))
        trial = parameters - np.linalg.solve(curvature, slope.T @ residual(parameters) + penalty * parameters)
        if cost(trial) < cost(parameters):
            parameters, damping = trial, damping / 3
        else:
            damping *= 4

    # The scaling goes into the weights, so that the network works in the plant's own units.
    scaled = unpack(parameters, len(box), width)
    weights = scaled.hidden.weights / radius
    network = Network(Dense(weights, scaled.hidden.bias - weights @ centre),
                      Dense(scaled.output.weights * size, scaled.output.bias * size))
    return network, float(np.sqrt(np.mean((network(x) - target)**2)))
