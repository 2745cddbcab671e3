"""How long a network runs, and in what steps."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analognet.arrays import Flags, Floats, Integers
from analognet.errors import InputError

MOST_ITERATIONS = 100_000_000
LONGEST_TIME = 1e9
LONGEST_SPAN = 1e30
MOST_SAMPLES = 20_000
# A neuron that should come to rest has left for infinity at this many times its start's size.
RUNAWAY = 1e12
# One that follows a path may grow until its square is about to overflow.
LARGEST_STATE = 1e150


@dataclass(frozen=True, eq=False)
class Schedule:
    """Times are in network time constants."""

    t_stop: float | None = None
    """Run to this time. Without it, run until the network settles."""
    dt: float | None = None
    """Euler's step, kept even if it diverges. On the other engines, the longest step."""
    tolerance: float | Floats = 1e-10
    """The network has settled when |dy/dt|^2 is below this: the paper's epsilon. One, or one per trial."""
    max_iterations: int = 2_000_000
    """`euler`, `rk` and `ode` give up after this many steps at most, unless `t_stop` is given."""
    max_time: float = 1e6
    """Every engine gives up at this time, unless `t_stop` is given."""
    time_limit: float = 60.0
    """Seconds that one ngspice run may take."""
    min_time: float | None = None
    """Given, even as 0, where the path matters as well as its end. No rest counts before this time."""
    sparse: bool | None = None
    """Whether to run as sparse products, in explicit steps. By default, only a very large network does."""

    def __post_init__(self) -> None:
        check_positive("t_stop", self.t_stop, LONGEST_SPAN)
        check_positive("dt", self.dt, LONGEST_SPAN)
        check_positive("max_time", self.max_time, LONGEST_SPAN)
        check_positive("min_time", self.min_time or None, LONGEST_SPAN)
        check_positive("max_iterations", self.max_iterations, MOST_ITERATIONS)
        check_positive("time_limit", self.time_limit, LONGEST_TIME)
        tolerance = self.tolerance
        if not (tolerance >= 0 if isinstance(tolerance, float) else np.all(np.asarray(tolerance) >= 0)):
            raise InputError("tolerance is negative or not a number (give 0 or more)")
        if self.t_stop and self.dt and self.t_stop / self.dt > MOST_ITERATIONS:
            raise InputError(
                f"t_stop / dt is {self.t_stop / self.dt:.3g} steps, past the limit of {MOST_ITERATIONS:,} "
                "(give a shorter t_stop or a longer dt)"
            )

    def take(self, trials: Integers | slice) -> "Schedule":
        """The schedule of some of the trials."""
        if isinstance(self.tolerance, np.ndarray) and self.tolerance.size > 1:
            return replace(self, tolerance=self.tolerance[trials])
        return self

    def fitted(self, step: float, least_steps: int) -> float:
        """The step, changed if need be so that `t_stop` takes that many, and not more than a run may."""
        if self.t_stop is None:
            return step
        return max(min(step, self.t_stop / least_steps), 2 * self.t_stop / MOST_ITERATIONS)

    @property
    def tolerances(self) -> Floats:
        """The tolerance as a column: one row, or a row per trial."""
        return np.asarray(self.tolerance, dtype=float).reshape(-1, 1)

    @property
    def follows_path(self) -> bool:
        return self.t_stop is not None or self.min_time is not None

    def runaway(self, starts: Floats) -> Floats:
        """For each row of `starts`, the size at which a neuron has diverged."""
        if self.follows_path:
            return np.full(len(starts), LARGEST_STATE)
        return np.asarray(RUNAWAY * np.abs(starts).max(axis=1).clip(1.0))

    def settling_time(self, t: Floats, quiet: Flags) -> float | None:
        """When a run that ends quiet became so. A pause on a system's way does not count."""
        if self.min_time is not None:
            quiet = np.logical_and.accumulate(quiet[::-1])[::-1]
        return float(t[quiet.argmax()]) if quiet[-1] else None


def check_positive(field: str, value: float | None, largest: float = math.inf) -> None:
    if value is None:
        return
    if not isinstance(value, int | float | np.number) or not (0 < value <= largest and value < math.inf):
        limit = "" if largest == math.inf else f", at most {largest:g}"
        raise InputError(f"{field} is {value} (give a positive number{limit})")


def most_samples(neurons: int) -> int:
    return min(MOST_SAMPLES, 20_000_000 // neurons)


def divergence(time: float, size: float, schedule: Schedule, subject: str = "network") -> str:
    """The message of a run that diverged. `size` is that of its largest neuron."""
    if schedule.t_stop is not None and size > 1e-3 * LARGEST_STATE:
        cause = f": it grew to {LARGEST_STATE:g}, the most that a run holds (give a shorter t_stop)"
    else:
        cause = " (check that the problem is bounded)"
    return f"the {subject} diverged at t = {time:.4g}{cause}"
