"""Numba, arranged as analognet's kernel is: the innermost loop runs over trials, and LLVM vectorises it.

Each column of the arrays is a lane, which takes the next trial as soon as its own has settled.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import njit

from analognet.arrays import Floats
from sims.peers.problem import MOST_ITERATIONS, PENALTY, SCENE, STEP, TOLERANCE, Problem

M, N = SCENE.shape
D = SCENE.dimension
IDLE = -1
LANES = 32


def euler(problem: Problem, generated: bool) -> Floats:
    """The step is written as loops, or generated as straight-line code with the scene's numbers in it."""
    states = problem.states
    settle = _settle(_generated_step(problem) if generated else None)
    settle(states, problem.antennas, problem.ranges, problem.weights)
    return states[:, :D] * 1000


def _looped_step(
    y: Floats, slope: Floats, speed: Floats, goals: Floats, antennas: Floats, weights: Floats
) -> None:
    for lane in range(LANES):
        slope[0, lane] = slope[1, lane] = slope[2, lane] = speed[lane] = 0.0
    for k in range(M + N):
        ax, ay, az = antennas[k, 0], antennas[k, 1], antennas[k, 2]
        for lane in range(LANES):
            dx, dy, dz, h = y[0, lane] - ax, y[1, lane] - ay, y[2, lane] - az, y[D + k, lane]
            pull = PENALTY * (h * h - dx * dx - dy * dy - dz * dz)
            slope[0, lane] += pull * dx
            slope[1, lane] += pull * dy
            slope[2, lane] += pull * dz
            slope[D + k, lane] = -pull * h
    for m in range(M):
        for n in range(N):
            weight = weights[m, n]
            for lane in range(LANES):
                pull = weight * (goals[m, n, lane] - y[D + m, lane] - y[D + M + n, lane])
                slope[D + m, lane] += pull
                slope[D + M + n, lane] += pull
    for i in range(D + M + N):
        for lane in range(LANES):
            y[i, lane] += STEP * slope[i, lane]
            speed[lane] += slope[i, lane] * slope[i, lane]


def _generated_step(problem: Problem) -> str:
    """The same step in one loop over lanes, which LLVM vectorises only if no other loop is inside it."""
    neurons = range(D + M + N)
    body = [f"y{i} = y[{i}, lane]" for i in neurons] + ["s0 = s1 = s2 = 0.0"]
    for k, (ax, ay, az) in enumerate(problem.antennas.tolist(), D):
        body += [
            f"dx, dy, dz = y0 - {ax}, y1 - {ay}, y2 - {az}",
            f"pull = {PENALTY} * (y{k} * y{k} - dx * dx - dy * dy - dz * dz)",
            f"s0, s1, s2, s{k} = s0 + pull * dx, s1 + pull * dy, s2 + pull * dz, -pull * y{k}",
        ]
    for (m, n), weight in np.ndenumerate(problem.weights):
        i, j = D + m, D + M + n
        body += [f"pull = {weight} * (goals[{m}, {n}, lane] - y{i} - y{j})", f"s{i} += pull; s{j} += pull"]
    body += [f"y[{i}, lane] = y{i} + {STEP} * s{i}" for i in neurons]
    body.append("speed[lane] = " + " + ".join(f"s{i} * s{i}" for i in neurons))
    head = f"def step(y, slope, speed, goals, antennas, weights):\n    for lane in range({LANES}):"
    return "\n        ".join([head, *body])


@cache
def _settle(source: str | None) -> Callable[[Floats, Floats, Floats, Floats], None]:
    names: dict[str, Any] = {"__name__": __name__, "step": _looped_step}
    exec(source or "", names)
    step = njit(inline="always")(names["step"])

    @njit(fastmath=True, error_model="numpy")
    def settle(states: Floats, antennas: Floats, ranges: Floats, weights: Floats) -> None:
        y, slope = np.zeros((D + M + N, LANES)), np.zeros((D + M + N, LANES))
        goals, speed = np.zeros((M, N, LANES)), np.zeros(LANES)
        trials, deadlines = np.full(LANES, IDLE), np.zeros(LANES, np.int64)
        waiting = finished = now = 0
        while True:
            for lane in range(LANES):
                if trials[lane] != IDLE and (speed[lane] < TOLERANCE or now >= deadlines[lane]):
                    for i in range(D + M + N):
                        states[trials[lane], i] = y[i, lane]
                    trials[lane], finished = IDLE, finished + 1
                if trials[lane] == IDLE and waiting < len(states):
                    for i in range(D + M + N):
                        y[i, lane] = states[waiting, i]
                    for m in range(M):
                        for n in range(N):
                            goals[m, n, lane] = ranges[waiting, m, n]
                    trials[lane], deadlines[lane], waiting = waiting, now + MOST_ITERATIONS, waiting + 1
            if finished == len(states):
                return
            ended = False
            while not ended:
                step(y, slope, speed, goals, antennas, weights)
                now += 1
                for lane in range(LANES):
                    ended |= (trials[lane] != IDLE) & ((speed[lane] < TOLERANCE) | (now >= deadlines[lane]))

    return settle
