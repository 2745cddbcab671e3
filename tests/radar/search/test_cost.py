"""A scene's cost, against a count taken where the work is done: in the engines and the compiled programs."""

from pathlib import Path

import numpy as np
import pytest

import analognet
from analognet import Cost, Options
from analognet.radar.paper_scenes import PAPER_SCENES

NEAR = Path(__file__).parents[2] / "cases/near-an-anchor.toml"


def check(cost, done, exact=True):
    if exact:
        assert (cost.transients, cost.iterations) == (done["transients"], done["iterations"])
    else:  # steps that an engine rejects, or runs past the end, leave no sample
        assert cost.transients == done["transients"]
        assert done["iterations"] <= cost.iterations < 2 * done["iterations"]
    assert done["compiled"] <= cost.host_operations < 1.35 * done["compiled"]


@pytest.mark.parametrize(
    ("scene", "options", "start", "starts"),
    [
        ("paper-3d", Options(), None, 2),
        (PAPER_SCENES["paper-3d"].replace(snr_db=-20), Options(), None, 13),
        ("paper-3d", Options(form="lean"), None, 2),
        ("paper-2d", Options(network="mlpnn", robust=True), None, 9),
        ("paper-2d", Options(), [-400, 300], 1),
        ("paper-2d", Options(t_stop=300), None, 9),
        ("paper-2d", Options(tuning="paper"), None, 1),
        (NEAR, Options(), None, 8),
        *(("paper-2d", Options(engine=engine), None, 9) for engine in ("ode", "rk", "spice")),
    ],
)
def test_a_fix_counts_all_its_work(done, scene, options, start, starts):
    fix = analognet.locate(scene, start=start, options=options)[0]
    assert fix.cost.starts == starts
    check(fix.cost, done, exact=options.engine is None)


def test_the_winning_starts_iterations_keep_their_meaning():
    fix = analognet.locate("paper-3d")[0]
    assert (fix.iterations, fix.cost.iterations) == (168, 356)


@pytest.mark.parametrize("engine", ["euler", "ode"])
def test_a_transient_counts_the_search_that_tuned_it(done, engine):
    check(analognet.simulate("paper-2d", options=Options(engine=engine)).cost, done, exact=engine == "euler")


def test_a_run_from_a_given_start_counts_the_search_that_checks_it():
    options, start = Options(engine="euler"), [-400, 300]
    run = analognet.compare("paper-2d", networks=["rnfnn"], start=start, options=options).answer
    assert run.cost == run.transient.cost + analognet.locate("paper-2d")[0].cost


def test_trials_sum_their_fixes(done):
    cost = analognet.run_trials("paper-2d", 30).cost
    assert cost.starts == 30 * 2
    check(cost, done)
    assert analognet.run_trials("paper-2d", 3, baseline="tswls").cost is None


def test_a_row_with_too_few_ranges_runs_no_network():
    scene = analognet.load(NEAR)
    fixes = analognet.locate(scene, [scene.ranges, [1, np.nan, np.nan, np.nan]])
    assert fixes[0].cost == analognet.locate(scene)[0].cost
    assert fixes[1].cost.transients == 0 < fixes[1].cost.host_operations
    assert fixes.cost.total() == fixes[0].cost + fixes[1].cost


def test_a_cost_reads_as_a_sentence():
    assert str(Cost(1, 2, 3000, 1)) == "1 start, 2 transients, 3,000 iterations and 1 host operation"
