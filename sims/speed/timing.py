"""Timing rivals side by side, and printing the results as Markdown."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from analognet.arrays import Floats
from analognet.engines.native.kernel import compiling_at_once

ROUNDS = 7
# A busy spell on a shared host lasts seconds, so a race of short rounds goes on for at least this long.
RACING_SECONDS = 6.0

Ratios = dict[tuple[str, str], float]
"""A section's rows of the summary, by our work and what it is measured against."""


class Entrant:
    """One way to solve a problem, which returns a row per trial. Making it runs it once, to compile."""

    def __init__(self, name: str, solve: Callable[[], Floats], setup_seconds: float = 0.0) -> None:
        self.name, self._solve = name, solve
        began = time.process_time()
        with compiling_at_once():
            self.answers = solve()
        self._first_seconds = time.process_time() - began + setup_seconds
        self._seconds = math.inf
        self.time_once()

    def time_once(self) -> None:
        began = time.process_time()
        self._solve()
        self._seconds = min(self._seconds, time.process_time() - began)

    @property
    def microseconds(self) -> float:
        """CPU time per trial, in the best round."""
        return 1e6 * self._seconds / len(self.answers)

    @property
    def compile_seconds(self) -> float:
        """How much longer the first run took than the best."""
        return max(self._first_seconds - self._seconds, 0.0)

    def lead_over(self, peer: "Entrant") -> float:
        """How many times as fast this one is."""
        return peer.microseconds / self.microseconds

    def distance_from(self, positions: Floats) -> float:
        """The largest distance over the trials that both have."""
        count = min(len(positions), len(self.answers))
        return float(np.linalg.norm(self.answers[:count] - positions[:count], axis=1).max())


def race(entrants: Sequence[Entrant]) -> None:
    """They take turns, so that a busy spell on the machine falls on all alike."""
    rounds, end = 0, time.monotonic() + RACING_SECONDS
    while (rounds := rounds + 1) <= ROUNDS or time.monotonic() < end:
        for entrant in entrants:
            entrant.time_once()


def fastest(entrants: Iterable[Entrant]) -> Entrant:
    return min(entrants, key=lambda entrant: entrant.microseconds)


@contextmanager
def on_one_core() -> Iterator[None]:
    """Threads that a peer starts inside inherit this, so none of them spins on another core."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def require(agreed: bool, problem: str) -> None:
    if not agreed:
        raise SystemExit(f"the answers disagree, so the timings mean nothing: {problem}")


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def print_race(entrants: Sequence[Entrant], positions: Floats, distance: str) -> None:
    """The first entrant is ours."""
    rows = [
        [
            entrant.name,
            figure(entrant.microseconds),
            figure(entrant.microseconds / entrants[0].microseconds),
            f"{entrant.compile_seconds:.1f}",
            f"{entrant.distance_from(positions):.1g}",
        ]
        for entrant in entrants
    ]
    print_table(["", "µs per trial", "time over ours", "compiling, s", f"{distance}, m"], rows)
