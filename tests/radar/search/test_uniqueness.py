"""The proof that ends a search early, against the minima that SciPy finds from many starts."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from analognet.radar.checks.uniqueness import is_provable, unrivalled
from analognet.radar.measurements import measurements_of
from analognet.radar.networks.energies import layout_of
from analognet.radar.noise import draw, measured
from analognet.radar.paper_scenes import PAPER_SCENES
from analognet.radar.scene import Scene
from analognet.radar.search import waves
from analognet.radar.search.locate import locate
from analognet.solving.options import Options
from sims.hard_scenes import Likelihood, hard_scene, path_lengths
from tests.random_scenes import random_scene

# Whether a bias is estimated, whether the antennas err, and whether sigma is given.
KINDS = [(0, 0, 1), (1, 0, 1), (0, 1, 1), (1, 1, 1), (0, 0, 0), (1, 0, 0)]


def is_proven(scene, position):
    measurements = measurements_of(scene)
    layout = layout_of(measurements, Options())
    return is_provable(measurements, layout) and bool(unrivalled(measurements, layout, position[None])[0])


def doubtful_case(seed):
    """A scene between plainly ambiguous and plainly not, its whitened residuals, and starts for SciPy.

    A thin array has a mirror image. With a bias, so has an array on a hyperboloid, from its focus.
    """
    rng = np.random.default_rng(seed)
    dimension, m, n = [(2, 0, 5), (2, 2, 4), (3, 3, 5), (3, 0, 6)][seed % 4]
    bias, moving, has_sigma = KINDS[seed // 4 % len(KINDS)]
    antennas, target = rng.uniform(-1, 1, (m + n, dimension)), rng.uniform(-2, 2, dimension) * rng.random()
    if bias and rng.random() < 0.5:
        antennas[:, -1] = 0.3 * np.sqrt(0.1 + (antennas[:, :-1] ** 2).sum(axis=1))
        target = np.eye(dimension)[-1] * np.sqrt(0.109) + rng.normal(size=dimension) * 10 ** rng.uniform(
            -5, -1
        )
    else:
        antennas[:, -1] *= 10 ** rng.uniform(-3, 0)
    each = np.eye(m + n)
    legs = (each[:m, None] + each[m:]).reshape(-1, m + n) if m else each
    sigma = 10 ** rng.uniform(-6, -2) * 10 ** (has_sigma * rng.uniform(-0.5, 0.5, len(legs)))
    antenna_sigma = moving * sigma.mean() * 10 ** rng.uniform(0, 2, m + n)
    ranges = legs @ rng.normal(np.linalg.norm(target - antennas, axis=1), antenna_sigma) + rng.normal(
        3 * bias, sigma
    )
    heard = np.arange(len(legs)) != rng.integers(4 * len(legs))
    covariance = np.diag(sigma**2 if has_sigma else np.ones(len(legs))) + legs * antenna_sigma**2 @ legs.T
    whiten = np.linalg.inv(np.linalg.cholesky(covariance[heard][:, heard]))

    def residuals(place):
        paths = legs @ np.linalg.norm(place[:dimension] - antennas, axis=1) + place[dimension:].sum()
        return whiten @ (ranges - paths)[heard]

    shape = (m, n) if m else (n,)
    scene = Scene(
        transmitters=antennas[:m],
        receivers=antennas[m:],
        range_type="sum" if m else "one-way",
        ranges=np.where(heard, ranges, np.nan).reshape(shape),
        sigma=sigma.reshape(shape) if has_sigma else None,
        antenna_sigma=antenna_sigma if moving else None,
        range_bias="estimate" if bias else None,
    )
    starts = [target, target * [*[1] * (dimension - 1), -1], rng.normal(size=dimension)]
    return scene, residuals, [np.append(start, [3.0] * bias) for start in starts]


def test_no_minimum_is_proven_while_another_rivals_it():
    proven = rivalled = 0
    for scene, residuals, starts in map(doubtful_case, range(720)):
        fits = [
            least_squares(residuals, x, method="lm", xtol=1e-13, ftol=1e-13, max_nfev=200) for x in starts
        ]
        fits = [fit for fit in fits if fit.success]
        for fit in fits:
            # Without sigma, the likelihood is the sum of squares to the power of half the spare ranges.
            spare = max(len(fit.fun) - len(fit.x), 1)
            margin = 2 * fit.cost * (100 ** (2 / spare) - 1) if scene.sigma is None else 2 * np.log(100)
            close = [other.x - fit.x for other in fits if 2 * other.cost < 2 * fit.cost + margin]
            has_rival = any(((fit.jac @ step) ** 2).sum() > 0.01 * margin for step in close)
            sure = is_proven(scene, fit.x)
            assert not (sure and has_rival)
            proven, rivalled = proven + sure, rivalled + has_rival
    assert proven > 300 and rivalled > 300


def test_the_proof_is_not_tried_where_it_does_not_hold():
    def is_tried(scene, **options):
        measurements = measurements_of(measured(scene))
        return is_provable(measurements, layout_of(measurements, Options(**options)))

    plain, moving = PAPER_SCENES["paper-3d"], PAPER_SCENES["paper-3d-uncertain"]
    assert is_tried(plain) and is_tried(moving) and is_tried(plain, network="lpnn")
    assert not is_tried(plain, robust=True) and not is_tried(moving, network="lpnn")
    places = [[48, 11, 0], [48.1, 11, 90], [48, 11.1, 500], [48.1, 11.1, 0], [48.2, 11, 900]]
    earth = Scene(receivers=places, coordinates="geodetic", range_type="one-way", target=[48.05, 11.05, 50])
    assert is_tried(earth) and not is_tried(earth.replace(target_height=50))


@pytest.mark.parametrize("sigma", [1e-2, 1e-13, None])
@pytest.mark.parametrize("transmitters", [0, 3])
def test_a_flat_array_is_never_proven_however_exact_its_ranges(transmitters, sigma):
    rng = np.random.default_rng(1)
    turn = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    antennas, target = (rng.uniform(-1, 1, (8, 3)) * [1, 1, 0]) @ turn, np.array([0.2, 0.1, 0.5]) @ turn
    sides = {"transmitters": antennas[:transmitters], "receivers": antennas[transmitters:]}
    kind = "sum" if transmitters else "one-way"
    scene = Scene(**sides, ranges=path_lengths(**sides, position=target), sigma=sigma, range_type=kind)
    assert not is_proven(scene, target)


def test_an_array_is_flat_if_its_antennas_may_be_off_by_its_thickness():
    antennas, target = (
        np.random.default_rng(2).uniform(-1, 1, (8, 3)) * [1, 1, 1e-3],
        np.array([0.2, 0.1, 0.5]),
    )
    ranges = np.linalg.norm(antennas - target, axis=1)
    scene = Scene(receivers=antennas, ranges=ranges, sigma=1e-7, range_type="one-way")
    assert is_proven(scene, target)
    assert not is_proven(scene.replace(antenna_sigma=1e-3), target)
    assert locate(scene.replace(antenna_sigma=1e-3, sigma=1e-4))[0].status == "ambiguous"


def test_a_fit_outside_the_region_does_not_end_the_search():
    scene = measured(PAPER_SCENES["paper-3d"])
    best = Likelihood(scene).fit(scene.target)
    assert is_proven(scene.replace(region=[best - 50, best + 50]), best)
    assert not is_proven(scene.replace(region=[best + 50, best + 90]), best)


def test_most_searches_of_the_papers_scene_end_after_two_starts():
    scene = PAPER_SCENES["paper-3d"]
    drawn = draw(scene, 200, np.random.default_rng(1))
    assert np.mean(locate(scene, drawn.ranges, sigma=drawn.sigma).cost.starts == 2) > 0.9


def test_a_search_that_ends_early_gives_the_whole_searchs_answer(monkeypatch):
    plain = [random_scene(seed, 3, 4, 5, missing=seed % 3) for seed in range(6)]
    scenes = [*(hard_scene(seed)[1] for seed in range(60)), *plain]
    scenes += [scene.replace(sigma=None) for scene in plain]
    scenes += [scene.replace(target_height=scene.target[2]) for scene in plain]
    early = [(scene, fix) for scene in scenes if (fix := locate(scene)[0]).cost.starts == 2]
    assert len(early) > 25
    monkeypatch.setattr(waves, "is_provable", lambda *_: False)
    for scene, fix in early:
        whole = locate(scene)[0]
        assert whole.cost.starts > 2 and fix.status == whole.status
        assert (np.abs(fix.position - whole.position) <= 0.05 * whole.std).all()
