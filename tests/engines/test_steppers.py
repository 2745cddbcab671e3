from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from analognet.engines import Schedule, settle
from analognet.engines.steppers import course, dormand_prince, long_steps
from analognet.model import clip, dynamics, neuron, parameter, sign, sin


def matrix(pair):
    size = len(pair.STAGES) + 1
    return np.array([[*row, *[0.0] * (size - len(row))] for row in [(), *pair.STAGES]])


def trees(a, order):
    """Each rooted tree's stage weights and density (Butcher). Some come twice."""
    if order == 1:
        return [(np.ones(len(a)), 1.0)]
    return [
        (trunk * (a @ branch), first / size * second * order)
        for size in range(1, order)
        for (trunk, first), (branch, second) in product(trees(a, size), trees(a, order - size))
    ]


@pytest.mark.parametrize("pair", [dormand_prince, long_steps])
def test_a_pair_meets_every_order_condition(pair):
    a = matrix(pair)
    for weights, highest in ((a[-1], 5), (a[-1] - pair.ERROR_WEIGHTS, 4)):
        for order in range(1, highest + 1):
            for stages, density in trees(a, order):
                assert weights @ stages == pytest.approx(1 / density, abs=1e-9 if order == 5 else 1e-12)
    assert a.sum(axis=1).min() >= 0 and a.sum(axis=1).max() <= 1 + 1e-12


def test_long_steps_are_stable_and_do_not_understate_a_decays_error():
    a = matrix(long_steps)
    for z in -np.linspace(0.1, 12, 120):
        stages = np.linalg.solve(np.eye(len(a)) - z * a, np.ones(len(a)))
        assert abs(stages[-1]) < 1 or z < -8.7
        assert abs(z * stages @ long_steps.ERROR_WEIGHTS) > abs(stages[-1] - np.exp(z))


SYSTEMS = {
    "van der Pol": (lambda x, v: [v, (1 - x * x) * v - x], 10.0, 1e-6),
    "stiff van der Pol": (lambda x, v: [v, 20 * (1 - x * x) * v - x], 0.5, 1e-7),
    "Kaps": (lambda x, y: [200 * y * y - 202 * x, x - y - y * y], 1.0, 1e-8),
    "a ringing mode": (lambda x, v: [v, -100 * x - 4 * v], 1.0, 3e-7),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_long_steps_follow_solve_ivp(name):
    slopes, t_stop, error = SYSTEMS[name]
    neurons = [neuron(label, parameter(f"{label}0")) for label in "xy"]
    starts = np.random.default_rng(0).uniform(0.5, 2, (5, 2))
    network = dynamics(dict(zip(neurons, slopes(*neurons), strict=True)))
    values = {"x0": starts[:, :1], "y0": starts[:, 1:]}
    ends = settle(network, values, engine="rk", schedule=Schedule(t_stop=t_stop))
    for start, end in zip(starts, ends.states, strict=True):
        exact = solve_ivp(lambda _, y: slopes(*y), (0, t_stop), start, "DOP853", rtol=1e-12, atol=1e-14)
        np.testing.assert_allclose(end, exact.y[:, -1], rtol=0, atol=error)


def test_a_stiff_run_keeps_its_steps_near_the_limit_of_stability():
    fast, slow = neuron("fast", 1.0, 1e-3), neuron("slow", 1.0)
    ends = settle(dynamics({fast: slow - fast, slow: -slow}), engine="rk", schedule=Schedule(t_stop=5.0))
    assert ends.states[0] == pytest.approx(np.exp(-5) * np.array([1 / 0.999, 1]), rel=1e-6)
    assert ends.iterations[0] < 5000 / 7.5


def test_a_long_rest_takes_long_steps_and_ends_at_the_last_digits():
    x, y = neuron("x", 1.0), neuron("y", 1.0)
    network = dynamics({x: 100 * (y - x * x), y: 3 - y - x * x})
    ends = settle(network, engine="rk", schedule=Schedule(t_stop=300.0))
    assert ends.states[0] == pytest.approx([np.sqrt(1.5), 1.5], rel=1e-13, abs=0)
    assert ends.iterations[0] < 300 * 200 * np.sqrt(1.5) / 6


@pytest.mark.parametrize("t_stop", [None, 3.0])
def test_calling_the_equations_changes_no_bit(monkeypatch, t_stop):
    def run(most):
        monkeypatch.setattr(course, "MOST_TO_REPEAT", most)
        monkeypatch.setattr(course, "MOST_TO_REPEAT_IF_NARROW", most)
        x, v, still = neuron("x", parameter("start")), neuron("v"), neuron("still", 1.0)
        friction = v if t_stop else clip(v, -0.5, 0.5) + 0.1 * v * sign(x + 3)
        network = dynamics({x: v, v: -sin(x) * still - friction, still: 0 * still})
        starts = {"start": np.linspace(0, 2, 11)[:, None]}
        assert (course.Course(network)._routine is None) == (most > 0)
        return settle(network, starts, engine="rk", schedule=Schedule(t_stop=t_stop))

    called, written_out = run(0), run(np.inf)
    assert (called.status == "ok").all()
    np.testing.assert_array_equal(called.states, written_out.states)
