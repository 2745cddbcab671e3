"""Whole fixes against least squares, on one thread: from ranges to a position, under auto tuning."""

from dataclasses import replace
from functools import partial

import numpy as np

import analognet
from analognet.arrays import Floats
from sims.peers.problem import SCENE, Problem, paper_problem
from sims.speed.timing import Entrant, Ratios, print_race, race, require

SCIPY_LM, SCIPY_TRF = 'SciPy `least_squares`, `method="lm"`', "SciPy `least_squares`, its default method"
LEASTSQ, GAUSS_NEWTON = "SciPy `leastsq`", "Gauss-Newton, Numba loop"
_DISTANCE = "distance from maximum likelihood"


def whole_fixes(problem: Problem, threads: int = 1, search: bool = False) -> Floats:
    ranges, sigma = problem.measurements.ranges, problem.measurements.sigma
    start, options = None if search else problem.starts, analognet.Options(threads=threads)
    return analognet.locate(SCENE, ranges, sigma=sigma, start=start, options=options).position


def in_a_batch() -> Ratios:
    """Whole fixes in a batch"""
    from sims.peers import gauss_newton, scipy_loop

    problem = paper_problem(40_000)
    started = Entrant("analognet `locate`, one start", partial(whole_fixes, problem))
    searched = Entrant(
        "analognet `locate`, the default search", partial(whole_fixes, problem.first(8000), search=True)
    )
    trf = Entrant(SCIPY_TRF, partial(scipy_loop.fit, problem.first(200), "trf"))
    lm = Entrant(SCIPY_LM, partial(scipy_loop.fit, problem.first(200), "lm"))
    bare = Entrant(LEASTSQ, partial(scipy_loop.fit, problem.first(200), "leastsq"))
    batched = Entrant("Gauss-Newton, batched in NumPy", partial(gauss_newton.in_numpy, problem.first(1000)))
    compiled = Entrant(GAUSS_NEWTON, partial(gauss_newton.in_numba, problem))
    _race([started, searched], [trf, lm, bare, batched, compiled], compiled.answers)
    print(f"RMSE: ours {_rmse(started.answers):.3f} m, maximum likelihood {_rmse(compiled.answers):.3f} m.\n")
    ratios = {("one start, in a batch", peer.name): started.lead_over(peer) for peer in (lm, bare, compiled)}
    return ratios | {
        ("the default search, in a batch", peer.name): searched.lead_over(peer) for peer in (lm, bare)
    }


def one_at_a_time() -> Ratios:
    """One call for each fix of a stream, with the default options"""
    from sims.peers import scipy_loop

    problem = paper_problem(200)
    assert problem.measurements.sigma is not None
    scene = replace(SCENE, sigma=problem.measurements.sigma.reshape(SCENE.shape), snr_db=None)
    stream = list(zip(problem.measurements.ranges.reshape(-1, *SCENE.shape), problem.starts, strict=True))

    def calls(given: bool) -> Floats:
        fixes = [analognet.locate(scene, ranges, start=start if given else None) for ranges, start in stream]
        return np.concatenate([fix.position for fix in fixes])

    ours = [
        Entrant("one call of `locate`, with one start", partial(calls, given=True)),
        Entrant("one call of `locate`, with no start", partial(calls, given=False)),
    ]
    ways = {SCIPY_LM: "lm", LEASTSQ: "leastsq"}
    peers = [Entrant(name, partial(scipy_loop.fit, problem, method)) for name, method in ways.items()]
    _race(ours, peers, peers[0].answers)
    return {(entrant.name, peer.name): entrant.lead_over(peer) for entrant in ours for peer in peers}


def _race(ours: list[Entrant], peers: list[Entrant], likeliest: Floats) -> None:
    race([*ours, *peers])
    for peer in peers:
        require(peer.distance_from(likeliest) < 1e-3, f"{peer.name} is not the maximum-likelihood fit")
    # The network's penalty is finite, so it is close to maximum likelihood but not the same.
    for entrant in ours:
        excess = _rmse(entrant.answers) / _rmse(likeliest[: len(entrant.answers)]) - 1
        require(abs(excess) < 0.02, f"the RMSE of {entrant.name} is not that of maximum likelihood")
    print_race([*ours, *peers], likeliest, _DISTANCE)


def _rmse(positions: Floats) -> float:
    return float(np.sqrt(((positions - SCENE.target) ** 2).sum(axis=1).mean()))
