"""Choosing the circuit for a spec: the one with the fewest chips that is accurate enough on trial boards."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analognet.arrays import Floats
from analognet.engines.equations import signals
from analognet.graph import Limiter, Multiplier
from analognet.targets.build import CAUSES
from analognet.targets.opamp.circuit import Circuit, Ranges
from analognet.targets.opamp.hosted.built import PATH_SLOWDOWN
from analognet.targets.opamp.hosted.fitting import TRIAL_BOARDS
from analognet.targets.opamp.parts import Parts
from analognet.targets.opamp.pins.components import Schematic, schematic_of
from analognet.targets.opamp.pins.draws import PinBoards, draw_pin_boards
from analognet.targets.opamp.pins.generators import with_generators
from analognet.targets.opamp.pins.mapping import map_with_pins
from analognet.targets.opamp.pins.model import pin_model, rig_of
from analognet.targets.opamp.pins.rectifiers import rectified
from analognet.targets.opamp.pins.resistors import (
    LONG_STRINGS,
    LOOSEST,
    SHORT_STRINGS,
    influences,
    with_resistors,
)
from analognet.targets.opamp.scaling import ScalingError
from analognet.targets.spec import Cases, Spec
from analognet.targets.trying.rig import Rig
from analognet.targets.trying.stepping import extreme_steps, step_to
from analognet.targets.trying.survey import MOST_EULER_STEPS, Survey, quiet_of, survey
from analognet.targets.trying.verification import APART, Specimen, rmse

TRIAL_CASES, BOARDS_TRIED = 256, 8
# Accurate enough: this RMSE over that of least squares, or without noise, one resolution of the task.
GOOD_RATIO = 1.04
# Above this ratio, and this much above its flawless network, a circuit is worth the labour of trimming.
TRIMMED_RATIO, WORTH_TRIMMING = 1.06, 1.025
# A slower circuit must lower the RMSE by the first factor, and one with more chips by the second.
WORTH_TIME, WORTH_CHIPS = 1.005, 1.015
# The RMSE counts this much more if a step between the extremes ends at a wrong answer.
STUCK = 1.25
# It then counts no more than this many times the RMSE with a reset before each answer.
NEEDS_RESETS = 3.0
# An alternative gets this many times the steps of the first network.
SLOWEST = 4.0
_TRIAL_SEED = 0x7A1


@dataclass(frozen=True, eq=False)
class Plan:
    """A circuit for one of a spec's networks, before any board is drawn."""

    spec: Spec
    survey: Survey
    circuit: Circuit
    asked: Spec | None = None
    """For a path, the spec before its functions became straight pieces."""
    trimmed: bool = False
    """Whether ordinary trial boards fell so short that it has nulled multipliers and long strings."""

    @cached_property
    def schematic(self) -> Schematic:
        return schematic_of(
            self.circuit, [inlet.name for inlet in self.spec.inlets], self.spec.network.read_neurons
        )

    def specimen(self, boards: PinBoards) -> Specimen:
        units = np.array([self.circuit.stages[name].unit for name in self.spec.network.read_neurons])
        return Specimen(
            self.spec, rig_of(boards, self.survey.step if self.spec.task else None), units, boards.rail
        )


def plan_for(spec: Spec, parts: Parts) -> Plan:
    """Raises `ScalingError` if none of the spec's networks can be built from these parts."""
    if spec.task is None:
        found = survey(buildable := _buildable(spec))
        draft = map_with_pins(buildable.network, found.ranges, parts, settles=False, slowdown=PATH_SLOWDOWN)
        return Plan(buildable, found, with_resistors(draft), spec)
    cases = spec.task.draw(TRIAL_CASES, np.random.default_rng(_TRIAL_SEED))
    good = float(np.linalg.norm(spec.task.resolution))
    if cases.digital is not None:
        good = GOOD_RATIO * rmse(cases.digital, cases.answers)
    refusals: list[ScalingError] = []
    best, least, chips = None, math.inf, (0, 0)
    for candidate in _candidates(spec, cases, good, refusals):
        worth = WORTH_CHIPS if candidate.chips > chips else WORTH_TIME
        if candidate.flawless_error * worth > least:
            continue
        try:
            plan, error = candidate.tried(parts)
        except ScalingError as refusal:
            refusals.append(refusal)
            continue
        if best is None or error * worth < least:
            best, least, chips = (candidate, plan), error, candidate.chips
        if least <= good:
            break
    if best is None:
        raise refusals[0]
    candidate, plan = best
    return candidate.trimmed(plan) if candidate.needs_trimming(least) else plan


def _buildable(spec: Spec) -> Spec:
    """With only the blocks that have a stage."""
    spec = with_generators(spec)
    return replace(spec, network=rectified(spec.network))


def _chips(spec: Spec) -> tuple[int, int]:
    """What costs chips, the dearest first."""
    kinds = Counter(map(type, spec.network.blocks))
    return kinds[Multiplier], kinds[Limiter]


def _candidates(
    spec: Spec, cases: Cases, good: float, refusals: list[ScalingError]
) -> Iterator["_Candidate"]:
    """The cheapest first, and among those the quickest. One that cannot be scaled adds to `refusals`."""

    def surveyed(variants: Iterable[Spec], patience: float) -> Iterator[_Candidate]:
        for variant in variants:
            try:
                buildable = _buildable(variant)
                yield _Candidate(buildable, survey(buildable, patience), cases, _chips(variant))
            except ScalingError as refusal:
                refusals.append(refusal)

    variants, last = spec.variants, []
    first = list(surveyed(variants[:1], MOST_EULER_STEPS))
    patience = min([MOST_EULER_STEPS, *(SLOWEST * one.survey.steps for one in first)])
    for chips in sorted(set(map(_chips, variants))):
        alike = [one for one in first if one.chips == chips]
        alike += surveyed((one for one in variants[1:] if _chips(one) == chips), patience)
        alike.sort(key=lambda one: one.survey.steps)
        # Parts make no network better, so one whose flawless self is not good enough comes last.
        yield from (one for one in alike if one.flawless_error <= good)
        last += [one for one in alike if one.flawless_error > good]
    yield from last


@dataclass(frozen=True, eq=False)
class _Candidate:
    spec: Spec
    survey: Survey
    cases: Cases
    chips: tuple[int, int]

    @property
    def wait(self) -> float:
        return 0.7 * self.survey.wait

    @cached_property
    def sticks(self) -> bool:
        ports, ends = self.survey.responses.ports[-1], self.survey.responses.states[-1]
        apart = np.abs(self.flawless.rig.rest(ports, self.wait) - ends) > quiet_of(self.spec, APART)
        return bool(apart.any())

    @cached_property
    def flawless(self) -> Specimen:
        rig = Rig(self.spec.network, {}, self.survey.step)
        return Specimen(self.spec, rig, np.ones(len(self.spec.network.read_neurons)))

    @cached_property
    def rests(self) -> Floats:
        return self.flawless.in_a_row(self.cases.inputs, self.wait)

    @cached_property
    def flawless_error(self) -> float:
        return self._error(self.flawless, self.rests)

    def tried(self, parts: Parts) -> tuple[Plan, float]:
        """Its circuit, and the RMSE of trial boards. A stage that they push too far gets more room."""
        ranges = self.survey.ranges
        for _ in range(3):
            plan = Plan(self.spec, self.survey, self._circuit(ranges, parts))
            if not (tight := self._too_tight(plan)):
                break
            ranges = replace(ranges, peaks={**ranges.peaks, **tight})
        specimen = plan.specimen(draw_pin_boards(plan.circuit, TRIAL_BOARDS[:BOARDS_TRIED], CAUSES))
        return plan, self._error(specimen, specimen.in_a_row(self.cases.inputs, self.wait, BOARDS_TRIED))

    def needs_trimming(self, error: float) -> bool:
        """Whether trial boards with this RMSE fall well short of least squares, and for their parts' sake."""
        if self.cases.digital is None or self.sticks:
            return False
        digital = rmse(self.cases.digital, self.cases.answers)
        return error > max(TRIMMED_RATIO * digital, WORTH_TRIMMING * self.flawless_error)

    def trimmed(self, plan: Plan) -> Plan:
        """The same stages and chips, with nulled multipliers and longer strings of resistors.

        Where the answer is weakly held, the parts' errors bend it more sharply than a read-out can follow.
        """
        circuit = self._circuit(plan.circuit.ranges, plan.circuit.parts, trimmed=True)
        return Plan(replace(self.spec, form=f"{self.spec.form}, trimmed"), self.survey, circuit, trimmed=True)

    def _circuit(self, ranges: Ranges, parts: Parts, *, trimmed: bool = False) -> Circuit:
        spec = self.spec
        assert spec.task is not None
        # A constraint that no trial case meets has no influence, but its resistors matter all the same.
        loosest = LOOSEST if spec.task.degree > 1 else parts.resistor.tolerance
        draft = map_with_pins(spec.network, ranges, parts, settles=True, slowdown=1.0, nulled=trimmed)
        influence = influences(draft, spec, spec.at_ports(self.cases.inputs), self.rests[0])
        return with_resistors(draft, influence, loosest, LONG_STRINGS if trimmed else SHORT_STRINGS)

    def _too_tight(self, plan: Plan) -> dict[str, float]:
        """New peaks for the stages that come near a rail, as trial boards take the steps in turn."""
        circuit, (before, after) = plan.circuit, map(self.spec.at_ports, extreme_steps(self.spec))
        boards = draw_pin_boards(circuit, TRIAL_BOARDS, set(CAUSES) - {"saturation"})
        turns = np.arange(len(after)) % len(TRIAL_BOARDS)
        rig, quiet = plan.specimen(boards).rig.take(turns), quiet_of(self.spec, APART)
        steps = step_to(rig, rig.rest(before, self.wait / 2), after, quiet, self.wait / 2)
        aims, supply = pin_model(circuit).unclipped, circuit.parts.supply
        peaks = np.zeros(len(aims))
        for states in steps.states[::2]:
            found = signals(rig.filled(after), states)
            peaks = np.fmax(peaks, [np.abs(found[aim]).max() for aim in aims.values()])
        # A board that runs away altogether is no guide to the scale.
        return {
            name: volts * abs(circuit.stages[name].unit)
            for name, volts in zip(aims, peaks.tolist(), strict=True)
            if name in circuit.ranges.peaks
            and (supply.full_scale + supply.rail) / 2 < volts < 100 * supply.rail
        }

    def _error(self, specimen: Specimen, rests: Floats) -> float:
        readouts = specimen.calibrated(self.wait, len(rests))

        def error_at(states: Floats) -> float:
            found = [readout(volts) for readout, volts in zip(readouts, specimen.volts(states), strict=True)]
            return rmse(np.array(found), self.cases.answers)

        error = error_at(rests)
        if self.sticks:
            return min(
                STUCK * error,
                NEEDS_RESETS * error_at(specimen.rests(self.cases.inputs, self.wait, len(rests))),
            )
        return error
