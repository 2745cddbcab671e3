"""`robust` with few anchors, where Huber's loss alone is dragged away."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from analognet import Build, Options, load_scene, locate, simulate
from sims.field import with_bad_ranges

CASES = Path(__file__).parents[2] / "cases/field"
SCENE, ROBUST = load_scene(CASES / "robust-blames-good-anchor.toml"), Options(robust=True)
GOOD_FIT = least_squares(
    lambda u: (np.linalg.norm(SCENE.receivers - u, axis=1) - SCENE.ranges)[1:], [15, 12]
).x


def test_one_bad_range_in_five_on_random_layouts():
    shares = with_bad_ranges(1200, 5, 2, 30, 1, seed=3)
    assert shares["within 1 m"] >= 0.97
    assert shares["`ok` and further off"] <= 1 / 400


@pytest.mark.parametrize(
    "choice",
    [
        {},
        {"network": "lpnn"},
        {"network": "mlpnn", "form": "lean"},
        {"engine": "ode"},
        {"engine": "rk"},
        {"engine": "spice"},
    ],
)
def test_the_bad_range_has_no_pull_left(choice):
    fix = locate(SCENE, options=Options(robust=True, **choice))[0]
    assert (fix.status, fix.left_out) == ("ok", ("rx1",))
    assert fix.position == pytest.approx(GOOD_FIT, abs=0.005)


def test_a_board_and_a_single_transient_leave_it_out_too():
    fixes = locate(SCENE, options=ROBUST, build=Build(parts="standard"))
    assert (fixes[0].status, fixes[0].left_out) == ("ok", ("rx1",))
    assert fixes.position[0] == pytest.approx(GOOD_FIT, abs=0.02)
    assert fixes.starts[0] >= 2 * 6
    assert list(simulate(SCENE, options=ROBUST).final.values()) == pytest.approx(GOOD_FIT, abs=0.01)


def test_two_explanations_are_ambiguous():
    fix = locate(CASES / "robust-ok-wrong.toml", options=ROBUST)[0]
    assert fix.status == "ambiguous"
    assert fix.position == pytest.approx([25.7, 27.9], abs=0.05)
    assert pytest.approx([33.1, 19.0], abs=0.2) in fix.alternatives.tolist()


def test_the_cost_counts_every_try(done):
    cost = locate(SCENE, options=ROBUST)[0].cost
    assert (cost.transients, cost.iterations) == (done["transients"], done["iterations"])
    assert cost.starts >= 6 * locate(SCENE)[0].cost.starts


def test_a_row_does_not_depend_on_the_others():
    clean = np.linalg.norm(SCENE.receivers - [9, 7], axis=1)
    ranges = [
        clean,
        SCENE.ranges,
        [np.nan] * 5,
        clean + np.eye(5)[3] * 12,
        np.where(np.eye(5)[2], np.nan, SCENE.ranges),
    ]
    fixes = locate(SCENE, ranges, options=ROBUST)
    assert [fix.left_out for fix in fixes] == [(), ("rx1",), (), ("rx4",), ("rx1",)]
    for row, fix in enumerate(fixes):
        alone = locate(SCENE, ranges[row], options=ROBUST)
        assert (alone[0].status, alone[0].cost) == (fix.status, fix.cost)
        np.testing.assert_allclose(alone.position[0], fixes.position[row], rtol=1e-9)


def test_no_good_anchor_is_blamed_where_too_many_are_bad():
    fix = locate(SCENE, SCENE.ranges + np.array([0, 11, 0, -6, 0]), options=ROBUST)[0]
    assert fix.status == "inconsistent"
    assert "rx" not in fix.message


def test_with_a_bias_a_height_and_sums():
    scene = load_scene("paper-3d").replace(snr_db=None, sigma=1.0, range_bias="estimate", target_height=550)
    out, back = (
        np.linalg.norm(side - scene.target, axis=1) for side in (scene.transmitters, scene.receivers)
    )
    ranges = out[:, None] + back + 40
    ranges[1, 2] += 900
    fix = locate(scene, ranges, options=ROBUST)[0]
    assert (fix.status, fix.left_out) == ("ok", ("tx2_rx3",))
    assert [*fix.position, fix.bias] == pytest.approx([*scene.target, 40], abs=0.01)
