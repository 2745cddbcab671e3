"""The read-out: a polynomial that turns the outputs' voltages into the user's units."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from analognet.arrays import Floats, Integers
from analognet.graph.values import Filled
from analognet.targets.spec import Spec

# A meter's error, as a share of the largest voltage. A fit leaves alone what the readings show less clearly.
METER = 1e-4


@dataclass(frozen=True, eq=False)
class Polynomial:
    powers: Integers
    """A row per term, and a column per output pin."""
    coefficients: Floats
    """A row per term, and a column per output of the user's."""

    def __call__(self, volts: Floats) -> Floats:
        return np.asarray(terms_at(volts, self.powers) @ self.coefficients)

    def fitted(self, volts: Floats, answers: Floats) -> "Polynomial":
        """The same terms, corrected by least squares so that these voltages read as these answers."""
        size = np.abs(volts).max(initial=0.0) or 1.0
        left, strengths, right = np.linalg.svd(terms_at(volts / size, self.powers), full_matrices=False)
        gains = strengths / (strengths**2 + len(volts) * METER**2)
        correction = right.T @ (gains[:, None] * (left.T @ (answers - self(volts))))
        return Polynomial(
            self.powers, self.coefficients + correction / size ** self.powers.sum(axis=1)[:, None]
        )


def powers_up_to(degree: int, pins: int) -> Integers:
    """Every term, lowest first: the constant, then each pin by itself, and so on."""
    terms = (
        term for order in range(degree + 1) for term in combinations_with_replacement(range(pins), order)
    )
    return np.array([[term.count(pin) for pin in range(pins)] for term in terms], dtype=np.int64)


def terms_at(volts: Floats, powers: Integers) -> Floats:
    terms = np.ones((len(volts), len(powers)))
    for column, exponents in zip(volts.T, powers.T, strict=True):
        terms *= np.vander(column, exponents.max() + 1, increasing=True)[:, exponents]
    return terms


def nominal_readout(spec: Spec, units: Floats) -> Polynomial:
    """The read-out of flawless parts. `units` is the worth of a volt at each read neuron."""
    neurons, powers = spec.network.neurons, powers_up_to(spec.task.degree if spec.task else 1, len(units))
    states = np.zeros((len(units) + 1, len(neurons)))
    states[1:, spec.network.read_columns] = np.diag(units)
    values = {name: np.zeros(size) for name, size in spec.network.slots.items()}
    outputs = Filled(spec.network, values).read_table(states)
    coefficients = np.zeros((len(powers), outputs.shape[1]))
    coefficients[0], coefficients[1 : len(outputs)] = outputs[0], outputs[1:] - outputs[0]
    return Polynomial(powers, coefficients)
