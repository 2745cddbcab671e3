"""From a network with ports to a circuit with pins: no DAC, and limiters of op amps and diodes."""

import math
from dataclasses import replace
from typing import NamedTuple

from analognet.engines.resets import self_clearing
from analognet.graph import Limiter, Multiplier, Network, Reset, Slot
from analognet.graph.blocks import UnknownBlockError
from analognet.targets.names import unused_name
from analognet.targets.opamp.circuit import (
    Amplifier,
    Circuit,
    InputPin,
    MultiplierStage,
    Ranges,
    Stage,
    SupplyPin,
)
from analognet.targets.opamp.mapping import Mapper
from analognet.targets.opamp.parts import Parts
from analognet.targets.opamp.pins.firing import PULSE_SHARE, comparator, least_gain, loader, pulse_seconds
from analognet.targets.opamp.pins.stages import NulledMultiplier, ResetIntegrator, SummingStage
from analognet.targets.opamp.scaling import Scaler, Sketch, Terms
from analognet.targets.opamp.series import as_stocked, between, in_series, nearest

# A neuron gets room for the values that it is set to, up to so many times its own peak.
MOST_ROOM = 4.0


def map_with_pins(
    network: Network, ranges: Ranges, parts: Parts, *, settles: bool, slowdown: float, nulled: bool = False
) -> Circuit:
    """`network` has no limiters but rectifiers. If it `settles`, a start of 0 need not be held exactly.

    Its multipliers' offsets are then left to the read-out, unless they are to be `nulled`.
    """
    read = set(network.read_neurons)
    stocked = parts.model_copy(update={"resistor": as_stocked(parts.resistor)})
    scaler = _PinScaler(network, ranges, stocked)
    mapper = _PinMapper(scaler.run(), stocked, settles, nulled or not settles, read, scaler.resets)
    briefest = pulse_seconds(stocked, between(parts.capacitor, 0, math.inf)[0]) if network.resets else 0.0
    least = briefest * max(ranges.fastest, mapper.steepest) / PULSE_SHARE
    time_constant = mapper.time_constant(ranges, slowdown, least)
    return Circuit(network, parts, ranges, mapper.build(time_constant), time_constant)


class _SketchedReset(NamedTuple):
    """Its stages carry their signals upside down."""

    name: str
    trigger: str
    values: dict[str, str | float]
    """By neuron, a stage on that neuron's scale, or a constant."""
    waits_for: list[str]


class _PinScaler(Scaler):
    def __init__(self, network: Network, ranges: Ranges, parts: Parts) -> None:
        peaks = dict(ranges.peaks)
        # A jump that sets off another reset shows in no sample of its neuron.
        for neuron, source in (pair for reset in network.resets for pair in reset.sets):
            own, value = ranges.peaks[neuron], ranges.peaks[source]
            peaks[neuron] = max(peaks[neuron], min(value, MOST_ROOM * own or value))
        super().__init__(network, replace(ranges, peaks=peaks), parts)
        self.resets: list[_SketchedReset] = []

    def _for_resets(self) -> list[str]:
        resets = self.network.resets
        for reset, clears in zip(resets, self_clearing(self.network) if resets else (), strict=True):
            # Waiting arms a comparator again, which only one that has cleared its condition can bear.
            touched = self.network.behind([reset.when]) | set(dict(reset.sets))
            others = [one.name for one in resets if clears and one != reset and touched & set(dict(one.sets))]
            name, peak = self._name(f"{reset.name}_trigger"), self.ranges.peaks[reset.when]
            trigger = self._amplifier(name, self._negated(reset.when), peak)
            values = {neuron: self._new_value(reset, neuron, source) for neuron, source in reset.sets}
            self.resets.append(_SketchedReset(reset.name, trigger, values, others))
        for reset in resets:
            steepest = {neuron: max(self._gains(neuron).values(), default=0.0) for neuron, _ in reset.sets}
            for neuron, own in steepest.items():
                self._gather(neuron, least_gain(self.parts, own, max(steepest.values())))
        return _read_by(self.resets)

    def _gains(self, neuron: str) -> Terms:
        own = self.stages[neuron]
        return {name: abs(weight) * self.stages[name].unit / own.unit for name, weight in own.terms.items()}

    def _gather(self, neuron: str, gain: float) -> None:
        """Terms far below this gain would need a large capacitor, so they are summed and divided first."""
        own = self.stages[neuron]
        weak = {name: own.terms[name] for name, one in self._gains(neuron).items() if one < gain / 3}
        if weak:
            peak = sum(abs(weight) * self.stages[name].peak for name, weight in weak.items())
            name, unit = self._name(f"{neuron}_weak_terms"), max(gain * own.unit, peak / self.volts)
            self.stages[name] = Sketch("amplifier", unit, peak, self._attenuated(weak, unit))
            own.terms = {one: weight for one, weight in own.terms.items() if one not in weak} | {name: 1.0}

    def _new_value(self, reset: Reset, neuron: str, source: str) -> str | float:
        if self.terms[source].keys() <= {self.reference}:
            return self.terms[source].get(self.reference, 0.0)
        name, own = self._name(f"{reset.name}_new_{neuron}"), self.stages[neuron]
        self.stages[name] = Sketch(
            "amplifier", own.unit, own.peak, self._attenuated(self._negated(source), own.unit)
        )
        return name

    def _negated(self, name: str) -> Terms:
        return {stage: -weight for stage, weight in self.terms[name].items()}

    def _no_stage(self, block: object) -> UnknownBlockError:
        return UnknownBlockError(block, "an op-amp board", "no stage builds it: use ideal blocks")

    @property
    def reference_volts(self) -> float:
        return self.parts.supply.voltage

    def _block(self, name: str) -> Terms:
        block, sources = self.network.nodes[name]
        if isinstance(block, Limiter):
            if not self.terms[sources[0]]:
                return {}
            # One that was never seen to conduct has no peak of its own.
            peak = self.ranges.peaks[name] or self.ranges.peaks[sources[0]]
            self._amplifier(name, self.terms[sources[0]], peak)
            self.stages[name].settings = (0.0,)
            return {name: 1.0}
        if isinstance(block, Multiplier):
            for constant, other in (sources, sources[::-1]):
                if self.terms[constant].keys() == {self.reference}:
                    factor = self.terms[constant][self.reference]
                    return {stage: weight * factor for stage, weight in self.terms[other].items()}
        return super()._block(name)


def _read_by(resets: list[_SketchedReset]) -> list[str]:
    return [
        one for reset in resets for one in (reset.trigger, *reset.values.values()) if isinstance(one, str)
    ]


class _PinMapper(Mapper):
    def __init__(
        self,
        sketches: dict[str, Sketch],
        parts: Parts,
        settles: bool,
        nulled: bool,
        read: set[str],
        resets: list[_SketchedReset],
    ) -> None:
        self.resets, self.nulled = resets, nulled
        read = {*read, *(neuron for reset in resets for neuron in reset.values), *_read_by(resets)}
        # A constant of either sign is free, since there are two supplies.
        constants = {name for name, stage in sketches.items() if stage.kind == "reference"}
        super().__init__(
            {
                name: replace(stage, terms={s: w for s, w in stage.terms.items() if s not in constants})
                for name, stage in sketches.items()
            },
            parts,
            # A pin's voltage rises with its signal.
            upright=read | {name for name, stage in sketches.items() if stage.kind == "source"},
        )
        self.sketches, self.settles, self.constants = sketches, settles, constants
        self.supplies: dict[bool, str] = {}

    def build(self, time_constant: float) -> dict[str, Stage]:
        stages = super().build(time_constant)
        for name in self.constants:
            del stages[name]  # the supplies stand in for it
        for name in self.inverters.values():
            stages[name] = SummingStage(**vars(stages[name]))
        names = {reset.name: unused_name(f"{reset.name} (event)", stages) for reset in self.resets}
        for reset in self.resets:
            self._reset(reset, names)
        return stages

    def _reset(self, reset: _SketchedReset, comparators: dict[str, str]) -> None:
        parts, name, loaded = self.parts, comparators[reset.name], map(self.stages.get, reset.values)
        farads = max((one.farads for one in loaded if isinstance(one, ResetIntegrator)), default=0.0)
        pulse, waits_for = pulse_seconds(parts, farads), tuple(comparators[one] for one in reset.waits_for)
        holds = any(isinstance(value, str) for value in reset.values.values())
        self.stages[name] = comparator(parts, self.usual, reset.name, reset.trigger, pulse, waits_for, holds)
        for neuron, value in reset.values.items():
            unit = self.units[neuron]
            if isinstance(value, str):
                stage = loader(parts, -unit, neuron, name, value, None, pulse)
            else:
                ohms = abs(value / unit) * parts.resistor.largest / parts.supply.voltage
                supply = self._supply(value / unit < 0) if ohms > parts.resistor.smallest else None
                stage = loader(parts, -unit, neuron, name, supply, value / unit, pulse)
            self._add(f"{reset.name}_sets_{neuron}", stage)

    def _input_ohms(self) -> float:
        """With resets, each neuron gets the least capacitor, which loads soonest."""
        return self.parts.resistor.largest if self.resets else super()._input_ohms()

    def _stage(self, name: str, stage: Sketch) -> Stage:
        if stage.kind == "source":
            assert isinstance(stage.settings[0], Slot)
            return InputPin(self.units[name], stage.settings[0].name)
        built, parts = super()._stage(name, stage), self.parts
        chip = parts.multiplier
        if isinstance(built, MultiplierStage) and chip.output_offset and self.nulled and not chip.model:
            pull = nearest(parts.resistor, 10 * self.usual)
            shunt = nearest(parts.resistor, 2 * pull * chip.output_offset / parts.supply.voltage)
            return NulledMultiplier(built.unit, built.sources, built.sign, pull, shunt)
        return built

    def _supply(self, positive: bool) -> str:
        if positive not in self.supplies:
            pin = SupplyPin((1 if positive else -1) / self.parts.supply.voltage)
            self.supplies[positive] = self._add("vcc" if positive else "vee", pin)
        return self.supplies[positive]

    def _feed(self, source: str, user: str) -> str:
        if self.sketches[source].kind == "reference":
            return self._supply(self.sketches[user].terms[source] * self.units[user] < 0)
        return super()._feed(source, user)

    def _amplifier(self, name: str) -> Amplifier:
        """Its feedback resistor is one of three values in each decade, where the span allows."""
        stage, resistor = super()._amplifier(name), self.parts.resistor
        gains = self.gains(name)
        lightest = max(self.lightest(gains), resistor.smallest * max(gains.values(), default=1.0), self.usual)
        rounds = (nearest(resistor, digit * 10.0**power) for power in range(15) for digit in (1, 2, 5))
        feedback = next((ohms for ohms in rounds if ohms >= lightest), math.inf)
        if feedback > resistor.largest * min([1.0, *gains.values()]):
            feedback = stage.feedback
        branches, rectifies = self._branches(name, feedback, gains), bool(self.sketches[name].settings)
        return SummingStage(stage.unit, branches, feedback, rectifies=rectifies)

    def _integrator(self, name: str, stage: Sketch, time_constant: float) -> ResetIntegrator:
        bare = super()._integrator(name, replace(stage, settings=(0.0,)), time_constant)
        assert not isinstance(stage.settings[0], Slot)
        volts, supply = stage.settings[0] / bare.unit, self.parts.supply.voltage
        if abs(volts) * self.parts.resistor.largest < supply * self.usual:
            return ResetIntegrator(
                bare.unit, bare.branches, bare.farads, None, 0 if self.settles else self.usual
            )
        ohms = in_series(self.parts.resistor, self.usual * supply / abs(volts))
        return ResetIntegrator(
            bare.unit, bare.branches, bare.farads, self._supply(volts < 0), self.usual, ohms
        )
