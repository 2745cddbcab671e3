"""Awkward scenes. `python -m sims.geometry` runs the same checks on thousands."""

import numpy as np
import pytest

from analognet.radar.scene import Scene
from analognet.radar.search.locate import locate
from analognet.solving.options import Options
from sims.geometry import FIRST_SEED, outlier_ratio, sweep
from sims.hard_scenes import Likelihood, hard_scene, many_start_fit, path_lengths
from sims.search import without_closed_form

CEILING = np.array([[0, 0, 2.5], [8, 0, 2.5], [8, 6, 2.5], [0, 6, 2.5], [3, 2, 2.5]])


def room(target, **keys):
    ranges = path_lengths([], CEILING, np.array(target))
    return Scene(receivers=CEILING, ranges=ranges, sigma=0.02, range_type="one-way", **keys)


@pytest.fixture
def network_alone():
    """On a room's exact ranges, the host's closed-form start would be the answer already."""
    with without_closed_form():
        yield


def test_two_thousand_scenes_of_every_kind():
    tally = sweep(range(FIRST_SEED, FIRST_SEED + 2004), Options())["all"]
    assert tally.well_posed > 1500
    assert tally.ok_but_worse <= tally.scenes / 1000
    assert tally.well_posed_ok >= 0.99 * tally.well_posed
    assert tally.coverage(1) == pytest.approx(0.683, abs=0.03)
    assert tally.coverage(1.96) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("network", ["rnfnn", "mlpnn"])
@pytest.mark.parametrize("form", ["direct", "lean"])
@pytest.mark.parametrize("seed", [78, 713, 954, 1037])
def test_a_target_by_the_only_transmitter_or_receiver(seed, form, network):
    _, scene = hard_scene(seed)
    fix = locate(scene, options=Options(network=network, form=form))[0]
    assert fix.status == "ok"
    assert Likelihood(scene).cost(fix.position) < many_start_fit(scene).cost + 2


def test_both_crossings_of_three_ellipsoids_are_found():
    _, scene = hard_scene(1892)
    fix = locate(scene)[0]
    assert fix.status == "ambiguous"
    assert all(Likelihood(scene).cost(position) < 0.01 for position in (fix.position, *fix.alternatives))


def test_robust_stays_near_the_bound_with_one_range_in_thirty_far_off():
    assert outlier_ratio(600, Options(robust=True)) < 1.2
    assert outlier_ratio(100, Options()) > 10


@pytest.mark.parametrize("engine", ["euler", "ode", "spice"])
def test_a_level_array_gives_both_mirror_images(network_alone, engine):
    fix = locate(room([2, 5, 1]), options=Options(engine=engine))[0]
    assert fix.status == "ambiguous"
    np.testing.assert_allclose([fix.position, *fix.alternatives], [[2, 5, 4], [2, 5, 1]], atol=0.005)


@pytest.mark.parametrize(("heights", "status", "z"), [((0, 2.5), "ok", 1), ((2.5, 9), "ok", 4)])
def test_the_region_rules_out_a_mirror_image(network_alone, heights, status, z):
    fix = locate(room([2, 5, 1], region=[[0, 0, heights[0]], [8, 6, heights[1]]]))[0]
    assert fix.status == status
    np.testing.assert_allclose(fix.position, [2, 5, z], atol=0.005)


def test_a_fit_outside_the_region_is_not_ok():
    fix = locate(room([20, 5, 1], region=[[0, 0, 0], [8, 6, 2.5]]))[0]
    assert fix.status == "inconsistent" and "region" in fix.message


def test_std_holds_in_the_plane_of_a_level_array():
    scene = room([14, 3, 2.1])
    rows = scene.ranges + 0.02 * np.random.default_rng(0).standard_normal((500, 5))
    fixes = locate(scene, rows)
    ok = fixes.status == "ok"
    assert ok.sum() > 100  # the rest are ambiguous
    assert ((np.abs(fixes.position - [14, 3, 2.1]) < 1.96 * fixes.std)[ok].mean(axis=0) > 0.9).all()


def test_anchors_in_a_line_leave_a_circle_in_three_dimensions():
    anchors = np.outer(np.arange(5), [1, 2, 3])
    scene = Scene(
        receivers=anchors, ranges=path_lengths([], anchors, np.array([4, 0, 1])), range_type="one-way"
    )
    fix = locate(scene)[0]
    assert fix.status == "underdetermined" and fix.position is None


def test_a_start_that_stalls_on_its_way_to_the_best_fit_is_no_rival():
    receivers = [[-60.66, 0.03], [-59.92, -2], [-26.48, -1.29], [-17.25, 2.98]]
    ranges, sigma = np.array([[191.44, 191.00, 158.22, 148.31]]), [[0.081, 0.186, 0.143, 0.014]]
    scene = Scene(transmitters=[[12.02, 3]], receivers=receivers, sigma=sigma)
    # Where a start stalls depends on the last digits.
    rows = [ranges * (1 + 1e-12 * row) for row in range(12)]
    for row, fix in zip(rows, locate(scene, rows), strict=True):
        likelihood = Likelihood(scene.replace(ranges=row))
        for other in fix.alternatives:
            assert np.linalg.norm(likelihood.fit(other) - likelihood.fit(fix.position)) > 1
        assert fix.status == "ok"
