"""JAX, arranged for XLA's vectoriser: each neuron is an array over trials, and the scene is constant."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from analognet.arrays import Floats
from sims.peers.problem import MOST_ITERATIONS, PENALTY, SCENE, STEP, TOLERANCE, Problem, paper_problem

jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]

M, D = SCENE.shape[0], SCENE.dimension


def euler(problem: Problem, batch: int) -> Floats:
    """The number of trials is a multiple of `batch`."""
    states, ranges = (np.split(rows, len(problem) // batch) for rows in (problem.states, problem.ranges))
    return np.vstack(list(map(_compiled(), states, ranges))) * 1000


@cache
def _compiled() -> Callable[[Floats, Floats], Any]:
    scene = paper_problem(1)

    def settle(states: Any, ranges: Any) -> Any:
        goals = {pair: ranges[:, pair[0], pair[1]] for pair in np.ndindex(SCENE.shape)}

        def step(carry: Any) -> Any:
            y, moving, count = carry
            slopes = _slopes(y, goals, scene.antennas, scene.weights)
            y = [jnp.where(moving, old + STEP * slope, old) for old, slope in zip(y, slopes, strict=True)]
            return y, moving & (sum(slope**2 for slope in slopes) >= TOLERANCE), count + 1

        start = list(states.T), jnp.ones(len(states), bool), 0
        ends = jax.lax.while_loop(lambda carry: carry[1].any() & (carry[2] < MOST_ITERATIONS), step, start)
        return jnp.stack(ends[0][:D], axis=1)

    return jax.jit(settle)


def _slopes(y: list[Any], goals: dict[tuple[int, ...], Any], antennas: Floats, weights: Floats) -> list[Any]:
    slopes: list[Any] = [0.0] * len(y)
    for k, antenna in enumerate(antennas, D):
        offsets = [y[axis] - antenna[axis] for axis in range(D)]
        pull = PENALTY * (y[k] ** 2 - sum(offset**2 for offset in offsets))
        for axis, offset in enumerate(offsets):
            slopes[axis] += pull * offset
        slopes[k] = -pull * y[k]
    for (m, n), weight in np.ndenumerate(weights):
        pull = weight * (goals[m, n] - y[D + m] - y[D + M + n])
        slopes[D + m] += pull
        slopes[D + M + n] += pull
    return slopes
