"""Trying a circuit that comes to rest: calibrate it, step it between its extremes, and map its error."""

from dataclasses import dataclass, replace

import numpy as np

from analognet.arrays import Floats
from analognet.targets.readout import Polynomial, nominal_readout
from analognet.targets.spec import Cases, Spec, Task
from analognet.targets.trying.linear import best_linear
from analognet.targets.trying.rig import Rig
from analognet.targets.trying.stepping import RUNAWAY, Responses, extreme_steps, step_to, stray_steps
from analognet.targets.trying.survey import Survey, quiet_of

MAP_CASES, LINEAR_CASES = 1000, 600
# Over the slowest step seen, for the steps that were not tried.
SETTLING_MARGIN = 1.3
# A circuit gets this many times as long as its flawless network took.
PATIENCE = 4.0
# Two rests this many resolutions apart are different answers.
APART = 10.0
# A warning is due above this RMSE: over that of least squares, or without noise, over the answers' span.
WORST_RATIO, WORST_SHARE = 1.08, 0.02
_MAP_SEED, _LINEAR_SEED = 0x3A9, 0x11E


@dataclass(frozen=True, eq=False)
class Specimen:
    """One built circuit, or several of one design, as the fast engines run it."""

    spec: Spec
    rig: Rig
    units: Floats
    """The worth of a volt at each of `spec.network.read_neurons`."""
    rail: float = np.inf

    def volts(self, states: Floats) -> Floats:
        """At the output pins."""
        columns = self.spec.network.read_columns
        limit = min(self.rail, RUNAWAY)
        return np.asarray((states[..., columns] / self.units).clip(-limit, limit))

    def rests(self, inputs: Floats, wait: float, count: int = 1) -> Floats:
        """The neurons of each of `count` circuits, `wait` after a reset: (circuits, inputs, neurons)."""
        rig, ports = self.rig.take(np.arange(count).repeat(len(inputs))), self.spec.at_ports(inputs)
        return rig.rest(np.tile(ports, (count, 1)), wait).reshape(count, len(inputs), -1)

    def in_a_row(self, inputs: Floats, wait: float, count: int = 1) -> Floats:
        """The same, but with no reset: each run starts from where the one before it rests."""
        rig, ports = self.rig.take(np.arange(count).repeat(len(inputs))), self.spec.at_ports(inputs)
        before = np.roll(self.rests(inputs, wait / 3, count), 1, axis=1)
        return rig.advance(before.reshape(-1, before.shape[2]), np.tile(ports, (count, 1)), wait).reshape(
            before.shape
        )

    def calibrated(self, wait: float, count: int = 1) -> list[Polynomial]:
        """Each circuit's own read-out."""
        assert self.spec.task is not None
        cases, nominal = self.spec.task.calibration, nominal_readout(self.spec, self.units)
        if not len(cases.inputs):
            return [nominal] * count
        volts = np.nan_to_num(self.volts(self.rests(cases.inputs, wait, count)))
        return [nominal.fitted(own, cases.answers) for own in volts]


@dataclass(frozen=True, eq=False)
class Verification:
    readout: Polynomial
    settling: float
    """Time constants from any step of the inputs to a valid output."""
    steps: Responses
    slowest: int
    """Which of `steps` took longest."""
    cases: Cases
    found: Floats
    """The circuit's answer to each of `cases`, taken in a row with no reset."""
    rests: Floats
    """Its neurons then."""
    linear: Floats
    """The answers of the best linear circuit with the same read-out."""
    warnings: tuple[str, ...] = ()
    stable: bool = True
    """Whether every step came to rest, and at the answer that a reset leads to."""

    @property
    def rmse(self) -> float:
        return rmse(self.found, self.cases.answers)

    @property
    def digital_rmse(self) -> float | None:
        return None if self.cases.digital is None else rmse(self.cases.digital, self.cases.answers)

    @property
    def linear_rmse(self) -> float:
        return rmse(self.linear, self.cases.answers)


def rmse(found: Floats, answers: Floats) -> float:
    """Infinite if any answer is missing."""
    return float(
        np.sqrt(np.nan_to_num(((found - answers) ** 2).sum(axis=-1).mean(), nan=np.inf, posinf=np.inf))
    )


def verify(specimen: Specimen, survey: Survey) -> Verification:
    spec, rig, task = specimen.spec, specimen.rig, specimen.spec.task
    assert task is not None
    quiet, longest = quiet_of(spec, 0.25), PATIENCE * survey.wait
    before, after = (
        spec.at_ports(np.vstack(ends)) for ends in zip(extreme_steps(spec), stray_steps(spec), strict=True)
    )
    usual = np.arange(len(after)) < len(extreme_steps(spec)[0])
    fresh = step_to(rig, rig.start(after), after, quiet, longest)
    steps = step_to(rig, rig.rest(before, fresh.t[-1]), after, quiet, longest)
    readout = specimen.calibrated(fresh.t[-1])[0]

    def outputs(responses: Responses) -> Floats:
        """In resolutions."""
        volts = specimen.volts(responses.rows()[1])
        return np.asarray(readout(volts) / task.resolution).reshape(*responses.states.shape[:2], -1)

    from_reset, stepped = outputs(fresh), outputs(steps)
    stuck = ~(np.abs(stepped[-1] - from_reset[-1]).max(axis=1) < APART)
    times = np.where(stuck & ~usual, 0.0, _settling_times(steps.t, stepped))
    first = _settling_times(fresh.t, from_reset)
    restless = np.maximum(times, first) > 0.7 * longest
    settling = SETTLING_MARGIN * max(times.max(), first.max())

    cases = task.draw(MAP_CASES, np.random.default_rng(_MAP_SEED))
    rests = specimen.in_a_row(cases.inputs, settling)[0]
    linear = best_linear(task.draw(LINEAR_CASES, np.random.default_rng(_LINEAR_SEED)), task.degree)
    found = readout(specimen.volts(rests))
    kept = Responses(steps.t, steps.ports[:, usual], steps.states[:, usual])
    result = Verification(
        readout, settling, kept, int(times[usual].argmax()), cases, found, rests, linear(cases.inputs)
    )

    warnings = misses(result, task)
    if restless.any():
        warnings.append(
            f"{restless.sum()} of {len(after)} steps of the inputs do not come to rest ({task.advice})"
        )
    if (stuck & usual).any():
        warnings.append(
            f"{(stuck & usual).sum()} of {usual.sum()} steps between the inputs' extremes end "
            "at another answer than a reset leads to (pulse reset after a large step, or narrow the ranges)"
        )
    elif stuck.any():
        warnings.append(
            "inputs that disagree with one another can leave the circuit stuck (pulse reset after them)"
        )
    return replace(result, warnings=tuple(warnings), stable=not (restless | stuck & usual).any())


def _settling_times(t: Floats, outputs: Floats) -> Floats:
    """For each run, the first look from which its outputs stay within 1 of their last values."""
    away = ~(np.linalg.norm(outputs - outputs[-1], axis=2) <= 1)
    return np.asarray(t[np.logical_or.accumulate(away[::-1]).sum(axis=0).clip(1, len(t) - 1)])


def misses(result: Verification, task: Task) -> list[str]:
    def with_unit(length: float) -> str:
        return f"{length:.3g} {task.unit}".rstrip()

    error, digital, answers = result.rmse, result.digital_rmse, result.cases.answers
    if digital is None:
        span = float(np.linalg.norm(np.ptp(answers, axis=0)) or np.linalg.norm(answers[0]))
        if not span or error <= WORST_SHARE * span:
            return []
        share = f"{100 * error / span:.1f} % of the answers' span"
    elif error <= WORST_RATIO * digital:
        return []
    else:
        share = f"{error / digital:.2f} times that of least squares"
        if result.linear_rmse < error:
            share += f", and a linear circuit reaches {with_unit(result.linear_rmse)}"
    return [f"the circuit's RMSE is {with_unit(error)}, which is {share} ({task.advice})"]
