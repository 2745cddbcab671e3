import numpy as np
import pytest

from analognet.engines import Schedule, settle, simulate
from analognet.model import clip, dynamics, neuron, parameter
from analognet.radar.networks.energies import build_network, layout_of
from analognet.radar.networks.paper_tuning import paper_starts, paper_values
from analognet.radar.noise import draw
from analognet.radar.paper_scenes import PAPER_SCENES
from analognet.radar.search.locate import locate
from analognet.solving.options import Options


def paper_trials(scene, network, trials):
    rng, options = np.random.default_rng(0), Options(network=network)
    measurements = draw(PAPER_SCENES[scene], trials, rng)
    layout = layout_of(measurements, options)
    values = paper_values(measurements, layout, options, *paper_starts(measurements, rng))
    return build_network(layout), values


def decay():
    x = neuron("x", parameter("start"), parameter("tau"))
    return dynamics({x: -x})


@pytest.mark.parametrize("network", ["rnfnn", "mlpnn"])
@pytest.mark.parametrize("scene", ["paper-2d", "paper-3d"])
def test_the_papers_networks_follow_solve_ivp(scene, network):
    trials = paper_trials(scene, network, 3)
    ours, theirs = (settle(*trials, engine=name, schedule=Schedule(t_stop=5.0)) for name in ("rk", "ode"))
    np.testing.assert_allclose(ours.states, theirs.states, rtol=0, atol=1e-6)
    assert (ours.time == 5.0).all() and (ours.status == "ok").all() and not ours.settled.any()

    ours, theirs = (settle(*trials, engine=name) for name in ("rk", "ode"))
    assert ours.settled.all() and ours.engine == "rk"
    np.testing.assert_allclose(ours.time, theirs.time, rtol=0.03)
    np.testing.assert_allclose(ours.outputs["x"], theirs.outputs["x"], rtol=0, atol=0.01)


def test_a_transient_follows_a_cosine():
    x, v = neuron("x", 1.0), neuron("v")
    transient = simulate(dynamics({x: v, v: -x}), engine="rk", schedule=Schedule(t_stop=100.0))
    assert transient.t[0] == 0 and transient.t[-1] == 100 and len(transient.t) >= 500
    assert transient.status == "ok" and transient.settling_time is None
    np.testing.assert_allclose(transient.outputs["x"], np.cos(transient.t), rtol=0, atol=1e-5)


def test_each_lane_takes_its_own_steps():
    tau = np.logspace(-7, 2, 19)
    ends = settle(decay(), {"start": [1.0], "tau": tau[:, None]}, engine="rk")
    np.testing.assert_allclose(ends.time, tau * np.log(1e5 / tau), rtol=0.04)


def test_a_stiff_tail_takes_fewer_evaluations_than_euler_could():
    fast, slow = neuron("fast", 1.0, 1e-3), neuron("slow", 1.0)
    ends = settle(dynamics({fast: slow - fast, slow: -slow}), engine="rk")
    assert ends.time[0] == pytest.approx(np.log(np.sqrt(2) * 1e5), rel=0.01)
    assert 10 * ends.iterations[0] < ends.time[0] / 2e-3


@pytest.mark.parametrize("t_stop", [None, 3.0])
def test_a_trial_does_not_depend_on_its_neighbours(t_stop):
    network, values = paper_trials("paper-2d", "rnfnn", 21)
    schedule = Schedule(t_stop=t_stop)
    together = settle(network, values, engine="rk", schedule=schedule)
    alone = settle(network, {name: row[-1] for name, row in values.items()}, engine="rk", schedule=schedule)
    np.testing.assert_array_equal(together.states[-1], alone.states[0])


@pytest.mark.parametrize("t_stop", [None, 3.0])
def test_blow_ups_and_nan_are_named_and_spare_the_other_lanes(t_stop):
    x = neuron("x", parameter("start"))
    values = {"start": [[2.0], [np.nan], [0.5], [0.0]]}
    ends = settle(dynamics({x: x * x - x}), values, engine="rk", schedule=Schedule(t_stop=t_stop))
    assert ends.status.tolist() == ["diverged", "diverged", "ok", "ok"]
    assert ends.time[0] == pytest.approx(np.log(2), rel=0.01)


def test_a_network_that_never_settles_says_so():
    x, v = neuron("x", 1.0), neuron("v")
    network = dynamics({x: v, v: -x})
    for schedule in (Schedule(max_time=50.0), Schedule(max_iterations=100)):
        assert settle(network, engine="rk", schedule=schedule).status[0] == "not-converged"
        assert "had not settled" in simulate(network, engine="rk", schedule=schedule).message


def test_dt_is_the_longest_step():
    transient = simulate(decay(), {"start": [1.0], "tau": [1.0]}, engine="rk", schedule=Schedule(dt=0.01))
    assert np.diff(transient.t).max() == pytest.approx(0.01)
    assert transient.settling_time == pytest.approx(np.log(1e5), abs=0.011)


def test_a_limiters_corner_is_crossed_accurately():
    x = neuron("x", 3.0)
    ends = settle(dynamics({x: -clip(x, -1, 1)}), engine="rk", schedule=Schedule(t_stop=4.0))
    assert ends.outputs["x"][0] == pytest.approx(np.exp(-2), rel=1e-4)


@pytest.mark.parametrize("tuning", ["auto", "paper"])
@pytest.mark.parametrize("t_stop", [None, 300.0])
def test_locate_runs_on_it(tuning, t_stop):
    scene = PAPER_SCENES["paper-3d"]
    ours, theirs = (
        locate(scene, options=Options(engine=name, tuning=tuning, t_stop=t_stop)) for name in ("rk", "ode")
    )
    assert ours.engine == "rk" and ours[0].status == theirs[0].status == "ok"
    np.testing.assert_allclose(ours.position, theirs.position, rtol=0, atol=0.01)
