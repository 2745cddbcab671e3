import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from analognet.errors import InputError
from analognet.files.inputs.scenes import load_scene
from analognet.graph.values import Filled
from analognet.radar.baselines import estimate
from analognet.radar.board.design import design_board
from analognet.radar.board.locating import locate_on_board, set_up_on_board, solve_on_boards
from analognet.radar.geometry import true_ranges
from analognet.radar.measurements import measurements_of
from analognet.radar.noise import draw, measured
from analognet.radar.paper_scenes import PAPER_SCENES
from analognet.radar.scene import Scene
from analognet.radar.search.locate import locate
from analognet.solving.options import Options
from analognet.studies.boards.scene_batch import fixes_on_boards, noisy_ranges
from analognet.targets.build import Build
from analognet.targets.opamp.draws import draw_boards
from analognet.targets.opamp.hosted.levels import Blocks
from analognet.targets.opamp.hosted.running import on_rails
from sims.boards import printed_by_ngspice, random_scene, rms

PLANE = PAPER_SCENES["paper-2d"]
STANDARD = Build(parts="standard")
CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.parametrize("network", ["rnfnn", "mlpnn"])
def test_refinement_reaches_scipys_fit_where_one_solve_cannot(network):
    drawn, options = draw(PLANE, 12, np.random.default_rng(0)), Options(network=network)
    drawn.ranges[::2, 4] = np.nan

    def fit(ranges):
        def scores(position):
            return np.nan_to_num((ranges - true_ranges(PLANE.antennas, 3, position)) / drawn.sigma[0])

        return least_squares(scores, PLANE.target).x

    def misses(build):
        fixes = locate_on_board(PLANE, build, drawn.ranges, sigma=drawn.sigma, options=options)
        return np.linalg.norm(fixes.position - [fit(ranges) for ranges in drawn.ranges], axis=1)

    assert misses(STANDARD).max() < 0.4 and misses(replace(STANDARD, rounds=0)).min() > 5


@pytest.mark.parametrize(
    "name",
    [
        "aircraft-above-the-array",
        "anchors-in-a-line",
        "level-anchors-in-a-room",
        "local-minimum",
        "map-coordinates",
        "multipath",
        "one-range",
        "passive-radar",
        "silent-transmitter",
        "target-on-an-antenna",
    ],
)
def test_hard_scenes_get_the_ideal_networks_verdict(name):
    scene, options = load_scene(CASES / f"{name}.toml"), Options(robust=name == "multipath")
    ideal, built = locate(scene, options=options)[0], locate_on_board(scene, STANDARD, options=options)[0]
    assert built.status == ideal.status
    if ideal.position is not None:
        assert np.linalg.norm(built.position - ideal.position) < 0.3 * np.linalg.norm(ideal.std)


def test_uncertain_antennas():
    scene = PLANE.replace(antenna_sigma=3.0)
    ideal, built = locate(scene)[0], locate_on_board(scene, STANDARD)[0]
    assert built.status == "ok" and np.linalg.norm(built.position - ideal.position) < 0.3 * np.linalg.norm(
        ideal.std
    )


def test_the_cost_never_rises_and_the_circuit_does_the_solving():
    drawn = draw(PLANE, 20, np.random.default_rng(1))
    fixes = locate_on_board(PLANE, STANDARD, drawn.ranges, sigma=drawn.sigma)
    costs = (((drawn.ranges[:, None] - true_ranges(PLANE.antennas, 3, fixes.trail)) / drawn.sigma) ** 2).sum(
        axis=2
    )
    assert (np.diff(costs) <= 1e-6).all() and rms(fixes.position - PLANE.target) < 5
    # A circuit that is given no time gets nowhere, however many rounds the host prepares.
    stopped = locate_on_board(PLANE, STANDARD, start=[900, 900], options=Options(t_stop=1e-3))
    assert np.linalg.norm(stopped.trail[0, -1] - PLANE.target) > 1000


def test_one_board_gives_one_answer_on_any_threads_and_another_board_another():
    drawn = draw(PLANE, 200, np.random.default_rng(2))

    def first_round(board, **options):
        build = replace(STANDARD, board=board)
        return locate_on_board(
            PLANE, build, drawn.ranges, sigma=drawn.sigma, options=Options(**options)
        ).trail

    assert np.array_equal(first_round(3, threads=1), first_round(3, threads=2))
    assert np.abs(first_round(3) - first_round(4))[:, 0].mean() > 1


def test_a_lucky_first_round_does_not_end_the_refinement():
    """This board's first round ends 2.2 m off, and its second, still zoomed far out, can barely see that."""
    scene = random_scene("scattered 2-D", 116)
    ranges = noisy_ranges(scene, 40, 116).take(np.array([11]))
    fixes = fixes_on_boards(scene, ranges, replace(STANDARD, board=120), Options())
    likeliest = estimate("ml", ranges, scene.target[None]).position
    assert np.linalg.norm(fixes.trail[0, 0] - likeliest) < 3
    assert np.linalg.norm(fixes.position - likeliest) < 0.15


def test_a_rail_at_the_noise_floor_widens_the_zoom():
    """These ranges pull harder on one antenna than any that the board was scaled on."""
    scene = random_scene("ring", 200)
    ranges = noisy_ranges(scene, 24, 200).take(np.array([0]))
    fixes = fixes_on_boards(scene, ranges, replace(STANDARD, board=200 * 24), Options())
    assert fixes.status[0] == "ok"
    assert np.linalg.norm(fixes.position - estimate("ml", ranges, scene.target[None]).position) < 0.1


def test_a_round_waits_for_a_height_that_the_ranges_hold_weakly():
    scene = random_scene("scattered 3-D", 300)
    ranges = noisy_ranges(scene, 4, 300)
    fixes = fixes_on_boards(scene, ranges, replace(STANDARD, rounds=8), Options())
    likeliest = estimate("ml", ranges, np.tile(scene.target, (4, 1))).position
    assert set(fixes.status) == {"ok"} and np.linalg.norm(fixes.position - likeliest, axis=1).max() < 3


def test_lightly_weighted_pairs_do_not_shorten_the_step():
    """Here their residuals are several times the weighted RMS. Clipped, they would halve each step."""
    scene = random_scene("scattered 2-D", 177)
    ranges = true_ranges(scene.antennas, 3, scene.target)[None]
    sigma, start = noisy_ranges(scene, 1, 177).sigma, scene.target + np.array([190, -50])
    fixes = locate_on_board(scene, replace(STANDARD, rounds=1), ranges, sigma=sigma, start=start)
    assert np.linalg.norm(fixes.trail[0, 0] - scene.target) < 20


def test_calibration_holds_over_a_long_step_along_a_weak_axis():
    scene = random_scene("scattered 3-D", 0)
    exact = replace(
        noisy_ranges(scene, 16, 0), ranges=np.tile(true_ranges(scene.antennas, 4, scene.target), (16, 1))
    )
    build, options = replace(STANDARD, rounds=1, errors=("offset",)), Options()
    starts = np.tile(scene.target + np.array([-250, 10, -550]), (16, 1))
    design = design_board(scene, build, options)
    fixes = solve_on_boards(design, exact, build, options, numbers=np.arange(16), starts=starts)
    assert rms(fixes.trail[:, 0] - scene.target) < 20


def test_a_false_minimum_beside_an_antenna_is_left_through_its_mirror_image():
    """The target is 100 m from an antenna, and most starts end on its other side."""
    scene = random_scene("scattered 2-D", 35)
    ranges = noisy_ranges(scene, 40, 35)
    fixes = fixes_on_boards(scene, ranges, STANDARD, Options())
    likeliest = estimate("ml", ranges, np.tile(scene.target, (40, 1))).position
    assert np.linalg.norm(fixes.position - likeliest, axis=1).max() < 1
    assert fixes.starts.max() == 4


def test_a_rows_noise_follows_its_number_and_not_its_chunk():
    same = np.repeat(draw(PLANE, 1, np.random.default_rng(2)).ranges, 140, axis=0)
    build = replace(STANDARD, errors=("noise",), rounds=1)

    def positions(first, last):
        return locate_on_board(PLANE, build, same[first:last], first_row=first).position

    whole = positions(0, 140)
    assert np.array_equal(whole, np.vstack([positions(0, 3), positions(3, 140)]))
    assert len(np.unique(whole[:, 0])) == 140


@pytest.mark.parametrize("form", ["direct", "lean"])
def test_no_signal_nears_a_rail_anywhere_in_the_region(form):
    scene = PLANE.replace(region=[[-4000, -3000], [4000, 3000]])
    options, build = Options(form=form, engine="euler"), replace(STANDARD, rounds=0)
    design = design_board(scene, build, options)
    board, site = draw_boards(design.circuit, [0], build.errors), design.site
    for index, target in enumerate(np.random.default_rng(3).uniform(*scene.region, (16, 2))):
        measurements = measurements_of(scene, true_ranges(scene.antennas, 3, target)[None], 1.0)
        filled = Filled(design.circuit.network, site.settings(measurements, site.sides[[index % 2]]).values)
        run = Blocks(board, filled).simulate("euler", design.schedule(options, False))
        assert not on_rails(board, Blocks(board, filled).model, run.states)


def test_a_target_far_outside_the_region_saturates_a_direct_board():
    scene = PLANE.replace(target=[30_000, 0], region=[[-2000, -2000], [2000, 2000]])
    fix = locate_on_board(scene, replace(STANDARD, rounds=0))[0]
    assert fix.status == "saturated" and fix.position is None and "block 'range_" in fix.message


@pytest.mark.parametrize("level", ["opamp", "behavioral"])
@pytest.mark.parametrize("rounds", [2, 4])
def test_a_rounds_deck_prints_the_hosts_estimate_and_the_circuits_correction_apart(level, rounds):
    build = Build(level, "standard", board=1, rounds=rounds)
    fixes, deck = locate_on_board(PLANE, build), set_up_on_board(PLANE, build).netlist()
    out, estimated, correction = printed_by_axis(deck, "out", "estimate", "correction")
    assert out == pytest.approx(fixes[0].position, abs=0.05)
    assert estimated == pytest.approx(fixes.last_round[0, :2], abs=1e-3)
    step = fixes[0].position - fixes.last_round[0, :2]
    assert np.linalg.norm(correction - step) < 0.2 * np.linalg.norm(step)
    if level == "opamp":
        dead = re.sub(r"(?m)^(Xrun\S* \S+) \S+", r"\1 0", deck)  # no current reaches an integrator
        assert np.linalg.norm(printed_by_axis(dead, "correction")[0] - step) > 0.5 * np.linalg.norm(step)


def printed_by_axis(deck, *prefixes):
    deck = re.sub(r"(?m)^(.meas tran )(estimate|correction)_", r"\1out_\2_", deck)
    printed = printed_by_ngspice(deck)
    return [np.array([printed[f"{name}_{axis}".removeprefix("out_")] for axis in "xy"]) for name in prefixes]


def test_a_board_that_returns_its_start_says_so():
    scene = PLANE.replace(snr_db=30)
    best = estimate("ml", measurements_of(measured(scene, 0)), scene.target[None]).position[0]
    idle, moved = (locate_on_board(scene, STANDARD, start=start)[0] for start in (best, best + 100))
    assert idle.status == "ok" and (idle.position == best).all() and "the start itself" in idle.message
    assert moved.status == "ok" and not moved.message
    assert "start" in locate_on_board(scene, STANDARD, start=best - 0.015)[0].message


def test_without_sigma_a_fix_far_from_the_ideal_networks_is_not_ok():
    scene = PAPER_SCENES["paper-3d"]
    ranges = true_ranges(scene.antennas, len(scene.transmitters), scene.target)
    exact = Scene(
        transmitters=scene.transmitters, receivers=scene.receivers, ranges=ranges.reshape(scene.shape)
    )
    for board in range(4):
        rough, refined = (locate_on_board(exact, replace(STANDARD, board=board, rounds=n))[0] for n in (0, 6))
        assert np.linalg.norm(rough.position - scene.target) > 100 and rough.status == "inconsistent"
        assert np.linalg.norm(refined.position - scene.target) < 1 and refined.status == "ok"


def test_one_transient_of_a_scenes_board_is_held_against_the_ideal_fix():
    scene = PAPER_SCENES["paper-3d"]
    rough, refined = (set_up_on_board(scene, replace(STANDARD, rounds=n)).simulate("euler") for n in (0, 4))
    assert np.linalg.norm([*rough.final.values()] - scene.target) > 100 and rough.status != "ok"
    assert refined.status == "ok" and "the host's estimate" in refined.message


def test_a_fixs_cost_counts_every_run_of_a_network(done):
    scene = PLANE.replace(region=[[-1234, -1234], [1234, 1234]])  # which no other test has had scaled
    fixes = locate_on_board(scene, STANDARD)
    assert (fixes[0].cost.transients, fixes[0].cost.iterations) == (done["transients"], done["iterations"])
    assert fixes[0].cost.starts == 2


def test_paper_tuning_solves_once():
    paper = Options(tuning="paper")
    ideal = locate_on_board(PLANE, Build("opamp"), options=paper)
    assert ideal.position == pytest.approx(locate(PLANE, options=paper).position, abs=0.05)
    with pytest.raises(InputError, match=r"^rounds"):
        locate_on_board(PLANE, replace(STANDARD, rounds=2), options=paper)
