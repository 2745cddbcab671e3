"""A stream of single fixes keeps tables between calls and screens its ends. Neither may change an answer."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from analognet.radar.search import conclusion, descent, waves
from analognet.radar.search.locate import locate
from analognet.solving.options import Options
from sims.hard_scenes import hard_scene, path_lengths
from tests.random_scenes import random_scene

SCENE = random_scene(3, 3, 4, 5)


def mixed_rows(count):
    """Targets anywhere, some beside an antenna, a few ranges missing or far off, and a start for each."""
    rng = np.random.default_rng(0)
    targets = rng.uniform(-2000, 2000, (count, 3))
    targets[::7] = SCENE.receivers[0] + rng.normal(0, 20, (len(targets[::7]), 3))
    rows = np.array([path_lengths(SCENE.transmitters, SCENE.receivers, target) for target in targets])
    sigma = SCENE.sigma * 10 ** rng.uniform(-1, 1, (count, 1, 1))
    rows += sigma * rng.standard_normal(rows.shape)
    rows[rng.random(rows.shape) < 0.03] = np.nan
    rows[::5, 0, 0] += 300
    return rows, sigma, targets + rng.normal(0, 200, targets.shape)


def facts(fix):
    arrays = [None if part is None else part.tolist() for part in (fix.position, fix.std, fix.alternatives)]
    return arrays, fix.status, fix.iterations, fix.time, fix.message, fix.cost


@pytest.mark.parametrize("keys", [{}, {"network": "mlpnn"}, {"form": "lean"}], ids=str)
@pytest.mark.parametrize("searching", [True, False])
def test_one_at_a_time_or_in_blocks_every_bit_is_the_same(monkeypatch, keys, searching):
    (rows, sigma, starts), options = mixed_rows(30), Options(**keys)
    monkeypatch.setattr(descent, "NUMBERS_PER_RIG", 1)

    def solved(pick):
        return locate(
            SCENE, rows[pick], sigma=sigma[pick], start=None if searching else starts[pick], options=options
        )

    singles, together = [solved(row) for row in range(len(rows))], solved(slice(None))
    assert {"ok", "inconsistent"} <= set(together.status)
    assert [facts(single[0]) for single in singles] == list(map(facts, together))


def test_streams_on_several_threads_do_not_mix():
    rows, sigma, starts = mixed_rows(200)
    with ThreadPoolExecutor(4) as pool:
        singles = list(
            pool.map(lambda *row: locate(SCENE, row[0], sigma=row[1], start=row[2]), rows, sigma, starts)
        )
    together = locate(SCENE, rows, sigma=sigma, start=starts)
    assert [facts(single[0]) for single in singles] == list(map(facts, together))


def test_a_result_is_the_callers_to_change():
    first = locate(SCENE, start=[0, 0, 0])
    expected = facts(first[0])
    for table in (first.position, first.std, first.iterations, first.time, *vars(first.cost).values()):
        table[:] = 7
    assert facts(locate(SCENE, start=[0, 0, 0])[0]) == expected


def test_an_interrupted_call_leaves_nothing_behind(monkeypatch):
    expected = facts(locate(SCENE, start=[0, 0, 0])[0])

    def interrupt():
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(descent, "check_cancelled", interrupt)
        locate(SCENE, SCENE.ranges + 100, start=[900, 0, 0])
    assert facts(locate(SCENE, start=[0, 0, 0])[0]) == expected


@pytest.mark.parametrize("change", ["none", "no sigma", "placeholder", "known height", "region", "too sure"])
def test_the_screen_agrees_with_the_full_verdict(monkeypatch, change):
    def changed(scene):
        if change == "placeholder":
            return scene.replace(
                sigma=None, ranges=np.where(scene.ranges == np.nanmin(scene.ranges), 0, scene.ranges)
            )
        away = scene.target + 0.01 * np.ptp(scene.antennas)
        changes = {
            "no sigma": {"sigma": None},
            "known height": {"target_height": scene.target[2] if scene.dimension == 3 else None},
            "region": {"region": [away, away + 1]},
            "too sure": {"sigma": scene.sigma / 4},
        }
        return scene.replace(**changes.get(change, {}))

    scenes = [changed(hard_scene(seed)[1]) for seed in range(48)]
    screened = [locate(scene, start=scene.target)[0] for scene in scenes]
    monkeypatch.setattr(waves, "conclude", conclusion.conclude_in_full)
    for scene, fix in zip(scenes, screened, strict=True):
        full = locate(scene, start=scene.target)[0]
        assert (fix.status, fix.message, fix.iterations) == (full.status, full.message, full.iterations)
        assert np.array_equal(fix.position, full.position)
        assert fix.std is full.std or fix.std == pytest.approx(full.std, rel=1e-9, abs=0)
