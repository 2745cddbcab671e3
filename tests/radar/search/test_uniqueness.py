"""The proof that ends a search early, against the minima that SciPy finds from many starts."""

import numpy as np
import pytest

from analognet.radar.checks.uniqueness import is_provable, unrivalled
from analognet.radar.checks.verdict import RIVAL_COST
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


def is_proven(scene, position):
    measurements = measurements_of(scene)
    layout = layout_of(measurements, Options())
    return is_provable(measurements, layout) and bool(unrivalled(measurements, layout, position[None])[0])


def minima(scene):
    likelihood, rng = Likelihood(scene), np.random.default_rng(0)
    guesses = likelihood.centre + np.ptp(scene.antennas) * rng.standard_normal((12, scene.dimension))
    return [likelihood.fit(guess) for guess in guesses]


def thin_scene(seed):
    """From plainly ambiguous to plainly not: the array's thickness and the noise span several decades."""
    rng = np.random.default_rng(seed)
    dimension, (m, n) = 2 + seed % 2, [(0, 5), (1, 5), (3, 4)][seed % 3]
    antennas, target = rng.uniform(-1, 1, (m + n, dimension)), rng.uniform(-1, 1, dimension)
    antennas[:, -1] *= 10 ** rng.uniform(-3, 0)
    ranges = path_lengths(antennas[:m], antennas[m:], target)
    sigma = 10 ** rng.uniform(-5, -2) * rng.uniform(0.3, 3, ranges.shape)
    ranges += sigma * rng.standard_normal(ranges.shape)
    ranges[rng.random(ranges.shape) < 0.05] = np.nan
    kind = "sum" if m else "one-way"
    return Scene(
        transmitters=antennas[:m], receivers=antennas[m:], ranges=ranges, sigma=sigma, range_type=kind
    )


def test_no_minimum_is_proven_while_another_rivals_it():
    proven = rivalled = 0
    for scene in map(thin_scene, range(240)):
        likelihood, found = Likelihood(scene), minima(scene)
        for here in found:
            close = [other for other in found if likelihood.cost(other) < likelihood.cost(here) + RIVAL_COST]
            has_rival = any((o - here) @ likelihood.information(here) @ (o - here) > 0.01 for o in close)
            sure = is_proven(scene, here)
            assert not (sure and has_rival)
            proven, rivalled = proven + sure, rivalled + has_rival
    assert proven > 300 and rivalled > 300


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
