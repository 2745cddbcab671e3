"""SciPy: a Python loop over `least_squares` with the analytic Jacobian, and `solve_ivp` as the reference."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares, leastsq

from analognet.arrays import Floats
from sims.peers.problem import PENALTY, SCENE, Problem

M, D = SCENE.shape[0], SCENE.dimension


def fit(problem: Problem, method: str) -> Floats:
    """By one of `least_squares`' methods, or by "leastsq": the same as "lm", with less Python around it."""
    antennas, roots = problem.antennas, np.sqrt(problem.weights)

    def residuals(position: Floats, ranges: Floats) -> Floats:
        distances = np.sqrt(((position - antennas) ** 2).sum(axis=1))
        return np.asarray((distances[:M, None] + distances[M:] - ranges) * roots).ravel()

    def jacobian(position: Floats, _ranges: Floats) -> Floats:
        offsets = position - antennas
        units = offsets / np.sqrt((offsets**2).sum(axis=1, keepdims=True))
        return np.asarray((units[:M, None] + units[M:]) * roots[..., None]).reshape(-1, D)

    def solved(start: Floats, ranges: Floats) -> Floats:
        if method == "leastsq":
            return np.asarray(leastsq(residuals, start, (ranges,), jacobian)[0])
        return np.asarray(least_squares(residuals, start, jacobian, method=method, args=(ranges,)).x)

    return np.array(list(map(solved, problem.starts / 1000, problem.ranges))) * 1000


def exact_positions(problem: Problem, t_stop: Floats) -> Floats:
    """The network's own positions at each trial's `t_stop`, far closer than any peer comes."""
    antennas, weights = problem.antennas, problem.weights

    def slopes(_time: float, state: Floats, ranges: Floats) -> Floats:
        offsets, distances = state[:D] - antennas, state[D:]
        pulls = PENALTY * (distances**2 - (offsets**2).sum(axis=1))
        residuals = weights * (ranges - distances[:M, None] - distances[M:])
        loads = np.concatenate([residuals.sum(axis=1), residuals.sum(axis=0)])
        return np.concatenate([pulls @ offsets, loads - pulls * distances])

    ends = [
        solve_ivp(slopes, (0, end), state, "LSODA", args=(ranges,), rtol=1e-13, atol=1e-14).y[:D, -1]
        for state, ranges, end in zip(problem.states, problem.ranges, t_stop, strict=True)
    ]
    return np.array(ends) * 1000
