from collections import Counter
from itertools import product

import numpy as np
import pytest

from analognet.engines import Schedule, settle
from analognet.engines.equations import derivatives, signals
from analognet.engines.native.listing import Listing
from analognet.engines.native.tape import Program, inputs
from analognet.engines.native.tracing import Tracer
from analognet.graph.values import Filled
from analognet.model import dynamics, neuron, parameters, total


def shared_pull(signs):
    """Both neurons read one gain, which reads a sum of two inputs and the neurons."""
    x, y, (gain, a, b) = neuron("x"), neuron("y"), parameters("numbers", 3)
    gap = total(term if sign > 0 else -term for sign, term in zip(signs, (a, x, b, y), strict=True))
    pull = gain * gap.named("gap")
    return dynamics({x: pull - x * y, y: -pull - y})


@pytest.mark.parametrize("signs", list(product((1, -1), repeat=4)))
def test_a_gain_spread_over_a_sum_keeps_every_sign(signs):
    rng = np.random.default_rng(0)
    numbers, states = rng.normal(size=(5, 3)), rng.normal(size=(5, 2))
    (gain, a, b), (x, y) = numbers.T, states.T
    gap = np.array(signs) @ [a, x, b, y]
    filled = Filled(shared_pull(signs), {"numbers": numbers})
    expected = [gain * gap - x * y, -gain * gap - y]
    np.testing.assert_allclose(derivatives(filled, states).T, expected, rtol=0, atol=1e-14)
    np.testing.assert_allclose(signals(filled, states)["gap"], gap, rtol=0, atol=1e-14)


def test_the_fixed_part_of_a_pull_leaves_the_loop():
    tracer, states = Tracer(shared_pull((1, -1, 1, -1))), inputs(2)
    updates = dict(zip(states, tracer.drives(states), strict=True))
    listing = Listing(Program([*states, *tracer.slot_inputs], states, updates))
    assert Counter(operation for operation, _, _ in listing.once) == {"fadd": 1, "fmul": 1, "copy": 1}


def test_a_lone_neuron_at_its_goal_feels_no_pull_however_large_the_numbers():
    x, y, (gain, goal) = neuron("x"), neuron("y"), parameters("numbers", 2)
    pull = gain * (goal - x)
    filled = Filled(dynamics({x: pull - y, y: pull - y}), {"numbers": [1e7 / 3, 1e12 / 7]})
    assert derivatives(filled, np.array([[1e12 / 7, 0.0]])).tolist() == [[0.0, 0.0]]


def test_each_neuron_gets_its_drive_in_turn_though_it_be_shared_or_a_bare_signal():
    (a, b, c, d, e), (level,) = map(neuron, "abcde", (1.0, 2.0, 3.0, 4.0, 5.0)), parameters("level", 1)
    network = dynamics({a: (both := b * c), b: both, c: a, d: level, e: -e})
    ends = settle(network, {"level": [7.0]}, schedule=Schedule(dt=0.5, max_iterations=1))
    assert ends.states.tolist() == [[4, 5, 3.5, 7.5, 2.5]]
