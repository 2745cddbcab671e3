"""A system of derivatives on a chip. It keeps the graph's time constants, so only its pace is chosen."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from analognet.arrays import Floats
from analognet.targets.readout import Polynomial
from analognet.targets.sky130.bench import Bench, Conditions, Readings
from analognet.targets.sky130.checks import Check, leaves_reset
from analognet.targets.sky130.flow import Flow
from analognet.targets.sky130.plan import Knobs, Planner, Swings
from analognet.targets.sky130.schematic import Schematic
from analognet.targets.sky130.small_signal import poles_of
from analognet.targets.sky130.stages import stages_of
from analognet.targets.spec import Spec
from analognet.targets.trying.survey import survey

FASTEST_SECONDS = 1e-6  # the shortest time constant, which is far above an amplifier's lag
WATCHED = 100.0  # of those time constants; over more, a chaotic system would part from any model of it
MOST_ERROR = 0.05  # of the swing
LEAST_DAMPING, MOST_POINTS, MOST_TRIES = 0.3, 5, 3
SAMPLES = 1000
_KNOBS = Knobs(
    output_rate=1.0,
    integrator_siemens=3e-5,
    output_siemens=3e-5,
    integrator_units=25.0,
    integrator_copies=100.0,
    summer_copies=60.0,
    integrator_miller=1.2e-12,
    summer_miller=3e-13,
    lead=0.0,
    output_lead=0.0,
    least_drive=50.0,
    shifter_copies=6.0,
    drive_margin=1.6,
)


def following_schematic(spec: Spec, models: Path, slowdown: float = 1.0) -> Schematic:
    assert spec.duration
    flow, found = Flow(stages_of(spec)), survey(spec)
    ports, states = found.responses.rows()
    signals = flow.signals(states, ports)
    peaks = np.abs(signals).max(axis=0)
    peaks[flow.integrators] = [found.ranges.peaks[flow.names[row]] for row in flow.integrators]
    peaks[flow.pins] = np.abs(spec.at_ports(spec.limits)).max(axis=0)
    multiplies = any(term[1:] for stage in flow.stages.values() for term in stage.terms)
    swings = Swings(peaks, peaks, frozenset(flow.names if multiplies else ()))
    fastest = max(found.ranges.fastest, 1 / spec.duration)
    seconds = slowdown * FASTEST_SECONDS * fastest
    planner, knobs = (
        Planner(flow, swings, spec.network.read_neurons, filtered=False),
        _KNOBS._replace(seconds=seconds),
    )
    hardest = signals[np.unique(np.abs(signals).argmax(axis=0))[:MOST_POINTS]]
    for _ in range(MOST_TRIES):
        poles = poles_of(plan := planner.plan(knobs), flow, hardest)
        own = poles[np.abs(poles) > 3 * fastest / seconds]  # the amplifiers', and not the equations'
        if (-own.real > LEAST_DAMPING * np.abs(own)).all():
            break
        knobs = knobs._replace(
            integrator_miller=1.5 * knobs.integrator_miller, summer_miller=1.5 * knobs.summer_miller
        )
    low, high = spec.limits
    return Schematic(
        spec,
        flow,
        plan,
        models,
        (low + 0.7 * (high - low))[None],
        seconds * min(spec.duration, WATCHED / fastest),
    )


@dataclass(frozen=True, eq=False)
class FollowingChip:
    """A chip that runs from reset under steady inputs, beside the ideal equations."""

    schematic: Schematic
    conditions: Conditions

    @cached_property
    def bench(self) -> Bench:
        return self.schematic.bench(self.conditions)

    @cached_property
    def run(self) -> Readings:
        schematic = self.schematic
        volts = schematic.volts(schematic.tour[[0, 0]])
        return self.bench.play(
            np.array([0, schematic.seconds]), volts, schematic.reset_seconds, schematic.seconds / SAMPLES
        )

    @cached_property
    def ideal(self) -> CubicSpline:
        """Every stage against the network's time."""
        schematic, flow = self.schematic, self.schematic.flow
        times = np.linspace(0, 2 * schematic.seconds / schematic.plan.knobs.seconds, 2 * SAMPLES)
        ports = schematic.spec.at_ports(schematic.tour)
        return CubicSpline(
            times, flow.run(flow.start[None], lambda _: ports, times, np.ones(len(flow.start)))[:, 0]
        )

    def _misses(self, seconds_per_time: float, delay: float = 0.0) -> Floats:
        """By time and output, as a share of the output's swing. `delay` is a share of the run."""
        schematic, running = self.schematic, self.run.axis >= 0
        rows = [schematic.flow.index[name] for name in schematic.spec.network.read_neurons]
        times = (self.run.axis[running] - delay * schematic.seconds).clip(0) / seconds_per_time
        ideal = self.ideal(times)[:, rows] / schematic.per_volt[rows]
        return np.asarray((self.run.outputs[running] - ideal) / np.maximum(np.ptp(ideal, axis=0), 0.2))

    @property
    def error(self) -> float:
        """The worst output's RMS error, as a share of its swing."""
        return float(np.sqrt((self._misses(self.seconds_per_time) ** 2).mean(axis=0)).max())

    @cached_property
    def seconds_per_time(self) -> float:
        """This chip's own, which moves by a third from corner to corner.

        It is fitted along with a delay, since an offset can speed or slow a start from near a resting point.
        """
        designed = self.schematic.plan.knobs.seconds

        def miss(stretch: float, delay: float) -> float:
            misses = self._misses(designed * stretch, delay)
            return float(np.abs(misses).mean() + 1e-3 * abs(np.log(stretch)) + 0.05 * abs(delay))

        rough = min(np.geomspace(0.55, 1.8, 300), key=lambda stretch: miss(stretch, 0.0))
        simplex = np.array([[rough, 0], [1.01 * rough, 0], [rough, 0.01]])
        options = {"initial_simplex": simplex, "fatol": 1e-6}
        found = minimize(lambda pair: miss(*pair), simplex[0], method="Nelder-Mead", options=options)
        return designed * float(found.x[0])

    @property
    def watts(self) -> float:
        return self.run.mean_watts

    @property
    def readout(self) -> Polynomial:
        return self.schematic.readout

    @property
    def settling(self) -> None:
        return None

    @cached_property
    def noise(self) -> float:
        """The most at any output while reset holds the start, in RMS volts."""
        held = self.run.take(np.array([0]))
        return float(self.bench.noise(self.schematic.volts(self.schematic.tour[0]), held, reset=True).max())

    def checks(self) -> list[Check]:
        return [self.check_reset(), self.check_path()]

    def check_reset(self) -> Check:
        seconds = self.schematic.seconds / 30
        expected = self.ideal(seconds / self.seconds_per_time)
        return leaves_reset(self.schematic, self.bench, self.schematic.tour[0], expected, seconds)

    def check_path(self) -> Check:
        error, time = self.error, self.schematic.seconds / self.seconds_per_time
        finding = f"its RMS error up to t = {time:.3g} is {100 * error:.2g} % of the swing"
        return Check("follows the equations", bool(error <= MOST_ERROR), finding)
