"""Sizing a network that comes to rest: the knobs that trade its energy best against its error.

An error is counted in the task's resolutions, as the root sum of squares over the outputs.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import permutations

import numpy as np
from scipy.optimize import minimize

from analognet.arrays import Floats
from analognet.targets.readout import nominal_readout, terms_at
from analognet.targets.sky130.flow import Flow
from analognet.targets.sky130.plan import Knobs, Plan, Planner, Swings
from analognet.targets.sky130.small_signal import Modes, modes_of, offset_of
from analognet.targets.sky130.stages import stages_of
from analognet.targets.spec import Spec

SETTLED = 4.0  # resolutions from the resting value
FINEST = 3e-4  # of the largest output; a finer resolution would be lost in the noise
USUAL_ERROR = 10.0  # resolutions, where the inputs have no noise to set it
MOST_CORNERS = 8  # of the extremes, at which the poles are found
LEAST_SHARE = 0.02  # of a step that any mode is taken to hold, so that none hides from the sizing
GOOD_RATIO = 1.11  # above it, and until the error is hopeless, accuracy counts 2.5 times as much
FLICKER, GAIN_ERRORS = 1.15, 1.3  # ngspice finds this much more noise and mismatch than the linear model
CASES = 300

_BOUNDS = {
    "seconds": None,
    "output_rate": (0.1, 10.0),
    "undamped_rate": (0.1, 10.0),
    "integrator_siemens": (6e-6, 3e-4),
    "output_siemens": (6e-6, 3e-4),
    "summer_siemens": (6e-6, 3e-4),
    "integrator_units": (6.0, 100.0),
    "summer_units": (6.0, 100.0),
    "integrator_copies": (8.0, 200.0),
    "summer_copies": (8.0, 200.0),
    "integrator_miller": (5e-14, 2e-12),
    "summer_miller": (5e-14, 2e-12),
    "lead": (4e-9, 1e-6),
    "output_lead": (4e-9, 1e-6),
    "least_drive": (10.0, 300.0),
    "shifter_copies": (2.0, 40.0),
    "filter_seconds": (2e-8, 2e-5),
}


@dataclass(frozen=True)
class Margins:
    damping: float = 0.32
    """The least damping ratio of any pole."""
    drive: float = 1.25
    """An output's current over the most that its load takes."""
    overdrive: float = 1.6
    """A summer that rests near 0 is scaled to this much less than its peak. It saturates for a moment of the
    largest steps, but the offsets of the amplifiers that it feeds count for less."""
    care: float = 11.0
    """1 % less error is worth this many percent more energy."""


@dataclass(frozen=True)
class Forecast:
    """What the linear model expects. `ratio` is the whole error over the usual one."""

    seconds: float
    watts: float
    damping: float
    noise: float
    mismatch: float
    ratio: float

    def cost(self, margins: Margins) -> float:
        excess = min(_soft_max(np.array([0.0, self.ratio - GOOD_RATIO]), 0.005), GOOD_RATIO - 1)
        return math.log(self.seconds * self.watts) + margins.care * (math.log(self.ratio) + 1.5 * excess)


class Sizer:
    def __init__(self, spec: Spec) -> None:
        assert spec.task
        self.flow = flow = Flow(stages_of(spec))
        self.read = [flow.index[name] for name in spec.network.read_neurons]
        self.readout = nominal_readout(spec, np.ones(len(self.read)))
        self.extremes = flow.settled(spec.at_ports(spec.task.extremes))
        weights = self.readout.coefficients[1 : len(self.read) + 1]
        finest = FINEST * np.abs(self.extremes[:, self.read] @ weights).max()
        self.task = replace(spec.task, resolution=np.maximum(spec.task.resolution, finest))
        self.spec, self.worth = replace(spec, task=self.task), weights / self.task.resolution
        states = self.extremes[:, flow.integrators]
        self.farthest = np.linalg.norm(states[:, None] - states, axis=2).argmax(axis=1)
        jacobians = np.array([flow.jacobian(row) for row in self.extremes])
        rates = np.linalg.eigvals(jacobians)
        fastest, slowest = np.abs(rates).max(axis=1), -rates.real.max(axis=1)
        answers = self.extremes[:, self.read] @ self.worth
        outer = np.argsort(-np.linalg.norm(answers - answers.mean(axis=0), axis=1), kind="stable")
        self.outer: list[int] = outer[: min(2 ** len(self.read), MOST_CORNERS)].tolist()
        # The loops through the multipliers are strongest at the outermost answers, and ring first there.
        self.hardest = list(dict.fromkeys([*self.outer, int(slowest.argmin()), int(fastest.argmax())]))
        self.fastest = float(fastest.max())
        # Each extreme is reached from the farthest other, or from the start if that is farther.
        at_start = flow.signals(np.tile(flow.start, (len(states), 1)), self.extremes[:, flow.pins])
        longer = np.linalg.norm(states - flow.start, axis=1) > np.linalg.norm(
            states - states[self.farthest], axis=1
        )
        self.origins = np.where(longer[:, None], at_start, self.extremes[self.farthest])
        own = np.abs(jacobians.diagonal(0, 1, 2)).max(axis=0)
        self.undamped = frozenset(flow.names[row] for row in flow.integrators[own < 0.05 * own.max()])
        self.knobs = Knobs(seconds=2e-9 * self.fastest)
        self.planner = self._planner(np.ones(len(own)))

    @cached_property
    def errors(self) -> tuple[float, float]:
        """That of the flawless network, and the usual one: that of least squares on the same noisy inputs."""
        cases = self.task.draw(CASES, np.random.default_rng(1))
        answers = self.readout(self.flow.settled(self.spec.at_ports(cases.inputs))[:, self.read])
        own = _rms((answers - cases.answers) / self.task.resolution)
        if cases.digital is None:
            return float(np.hypot(own, USUAL_ERROR)), USUAL_ERROR
        return own, _rms((cases.digital - cases.answers) / self.task.resolution)

    @cached_property
    def _leaks(self) -> Floats:
        """For each stage, the error that calibration leaves of an offset of 1 in its sum."""
        inputs = self.task.calibration.inputs
        points = self.flow.settled(self.spec.at_ports(inputs)) if len(inputs) else self.extremes
        shifts = np.array([self.flow.sensitivities(row)[self.read].T @ self.worth for row in points])
        terms, flat = terms_at(points[:, self.read], self.readout.powers), shifts.reshape(len(points), -1)
        left = (
            (flat - terms @ np.linalg.lstsq(terms, flat)[0]).reshape(shifts.shape) if len(inputs) else shifts
        )
        return np.asarray(np.sqrt((left**2).sum(axis=2).mean(axis=0)))

    def _planner(self, rates: Floats, overdrive: float = 1.0) -> Planner:
        """Scales that hold through steps between the extremes, and from the start to each of them."""
        flow, extremes = self.flow, self.extremes
        origins = np.vstack([self.origins[:, flow.integrators], np.tile(flow.start, (len(extremes), 1))])
        inputs = np.tile(extremes[:, flow.pins], (2, 1))
        times = np.append(0, np.geomspace(0.2, 200, 30)) / self.fastest
        lasting = np.abs(extremes).max(axis=0)
        peaks = np.abs(flow.run(origins, lambda _: inputs, times, rates)).max(axis=(0, 1))
        peaks[flow.summers] /= overdrive
        peaks = np.maximum(peaks, lasting)
        peaks[flow.pins] = np.abs(self.spec.at_ports(self.spec.limits)).max(axis=0)
        tracking = frozenset(name for name in flow.names if self._products_last(name, peaks))
        return Planner(
            flow,
            Swings(peaks, lasting, tracking, self.undamped),
            self.spec.network.read_neurons,
            filtered=True,
        )

    def _products_last(self, name: str, peaks: Floats) -> bool:
        """Whether the stage's products still carry current once the network rests."""
        terms = [
            ([self.flow.index[source] for source in term], abs(weight))
            for term, weight in self.flow.stages[name].terms.items()
        ]
        full = max((weight * peaks[rows].prod() for rows, weight in terms), default=0.0)
        return any(
            weight * np.abs(self.extremes[:, rows].prod(axis=1)).max() > 0.01 * full
            for rows, weight in terms
            if rows[1:]
        )

    def tour(self) -> list[int]:
        """Rows of the extremes to step through: each way between the outermost, and to the hardest."""
        steps = [(int(self.farthest[end]), end) for end in self.hardest] + list(
            permutations(self.outer[:4], 2)
        )
        steps = list(dict.fromkeys(steps))
        rows = [steps[0][0]]
        while steps:
            step = next((step for step in steps if step[0] == rows[-1]), steps[0])
            steps.remove(step)
            rows += step[1:] if step[0] == rows[-1] else step
        return rows

    def forecast(self, plan: Plan) -> Forecast:
        points = self.hardest
        modes = modes_of(plan, self.flow, self.extremes[points], self.origins[points])
        per_volt = np.linalg.norm(self.worth, axis=1) * [plan.per_volt[name] for name in plan.filtered]
        step = float(np.linalg.norm((self.extremes - self.origins)[:, self.read] @ self.worth, axis=1).max())
        leaks = [
            self._leaks[self.flow.index[name]] * self.planner.noise_gain(name) * offset_of(amplifier)
            for name, amplifier in plan.amplifiers.items()
        ]
        noise, mismatch = FLICKER * _rms(modes.noise * per_volt), GAIN_ERRORS * float(np.linalg.norm(leaks))
        own, usual = self.errors
        return Forecast(
            seconds=_settling(modes, per_volt, max(step, 100 * SETTLED)),
            watts=plan.watts,
            damping=-_soft_max(modes.poles.real / np.abs(modes.poles), 0.015),
            noise=noise,
            mismatch=mismatch,
            ratio=float(np.linalg.norm([own, noise, mismatch])) / usual,
        )

    def size(self, margins: Margins, iterations: int) -> Plan:
        """Search on from the last knobs."""
        names = [name for name in _BOUNDS if name != "undamped_rate" or self.undamped]
        low, high = np.log([_BOUNDS[name] or (1e-9 * self.fastest, 1e-4 * self.fastest) for name in names]).T
        knobs = self.knobs._replace(drive_margin=margins.drive)

        def turned(logs: Iterable[float]) -> Knobs:
            return knobs._replace(**{name: math.exp(log) for name, log in zip(names, logs, strict=True)})

        best = math.inf, knobs

        @cache
        def judged(*logs: float) -> tuple[float, float]:
            nonlocal best
            ahead = self.forecast(self.planner.plan(turned(logs)))
            spare = ahead.damping - margins.damping
            best = min(best, (ahead.cost(margins) - 20 * min(spare, 0), turned(logs)))
            return ahead.cost(margins), spare

        self.planner = self._planner(np.array(list(self.planner.rates(knobs).values())), margins.overdrive)
        start = np.log([getattr(knobs, name) for name in names])
        while judged(*start)[1] < -margins.damping / 2 and start[0] < high[0]:
            start[0] += 0.4  # a slower network is better damped
        minimize(
            lambda logs: judged(*logs)[0],
            start.clip(low, high),
            method="SLSQP",
            bounds=list(zip(low, high, strict=True)),
            constraints={"type": "ineq", "fun": lambda logs: judged(*logs)[1]},
            options={"maxiter": iterations, "ftol": 2e-4, "eps": 1e-3},
        )
        self.knobs = best[1]
        return self.planner.plan(self.knobs)


def _rms(rows: Floats) -> float:
    return float(np.sqrt((rows**2).sum(axis=1).mean()))


def _soft_max(values: Floats, softness: float) -> float:
    """A little over the largest value, with no kink for the search to stall on."""
    return float(values.max() + softness * np.log(np.exp((values - values.max()) / softness).sum()))


def _settling(modes: Modes, per_volt: Floats, step: float) -> float:
    """When the modes of the slowest step have died down."""
    decays = np.maximum(-modes.poles.real, 1e-3 * np.abs(modes.poles))
    shares = (
        np.linalg.norm(modes.shares * per_volt[:, None], axis=1).clip(LEAST_SHARE * step, 1.5 * step)
        / SETTLED
    )
    times = (np.log(shares) / decays).max(axis=1)
    for _ in range(3):  # Newton's method, on the logarithm of their root sum of squares
        left = (shares * np.exp(-decays * times[:, None])) ** 2
        times += np.log(left.sum(axis=1)) * left.sum(axis=1) / (2 * decays * left).sum(axis=1)
    return math.exp(_soft_max(np.log(times.clip(1e-9)), 0.03))
