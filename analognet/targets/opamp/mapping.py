"""From a network to a circuit: signs, inverters, the time constant, resistors and capacitors."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cache

from analognet.graph import Coefficient, Network, Slot
from analognet.targets.names import unused_name
from analognet.targets.opamp.circuit import (
    Amplifier,
    Branch,
    Circuit,
    GainDac,
    IntegratorStage,
    LimiterStage,
    MultiplierStage,
    Ranges,
    Reference,
    SourceDac,
    Stage,
)
from analognet.targets.opamp.parts import Parts, Passive
from analognet.targets.opamp.polarity import choose_signs, needs_of
from analognet.targets.opamp.scaling import ScalingError, Sketch, sketch
from analognet.targets.opamp.series import as_stocked, between, in_series, nearest

USUAL_OHMS = 10e3
# The longest loop's lag, as a share of Euler's longest stable step. A loop rings at about 0.5.
LAG_SHARE = 0.15


def map_to_circuit(network: Network, ranges: Ranges, parts: Parts, slowdown: float = 1.0) -> Circuit:
    """Raises `ScalingError`, which names the block, if the network cannot be built from these parts.

    The time constant is `slowdown` times the shortest that is safe.
    """
    stocked = parts.model_copy(update={"resistor": as_stocked(parts.resistor)})
    mapper = Mapper(sketch(network, ranges, stocked), stocked)
    time_constant = mapper.time_constant(ranges, slowdown)
    return Circuit(network, parts, ranges, mapper.build(time_constant), time_constant)


class Mapper:
    def __init__(self, sketches: dict[str, Sketch], parts: Parts, upright: Collection[str] = ()) -> None:
        self.sketches, self.parts = sketches, parts
        signs = choose_signs(sketches, upright)
        self.units = {name: signs[name] * stage.unit for name, stage in sketches.items()}
        self.inverted = {
            (source, user)
            for source, users in needs_of(sketches).items()
            for user, relation in users
            if signs[user] * relation != signs[source]
        }
        self.stages: dict[str, Stage] = {}
        self.inverters: dict[str, str] = {}
        self.usual = _usual(parts.resistor)
        junctions = (stage for stage in sketches.values() if stage.kind in ("amplifier", "integrator"))
        self.fan_out = Counter(source for stage in junctions for source in stage.terms)

    def gains(self, name: str) -> dict[str, float]:
        """Volts out per volt in, for each source of a junction. An integrator's are per time constant."""
        stage = self.sketches[name]
        return {
            source: abs(weight * self.units[source] / stage.unit) for source, weight in stage.terms.items()
        }

    def lightest(self, gains: Mapping[str, float]) -> float:
        """The least ohms for a gain of 1 that overloads no source.

        An output can drive the smallest resistor. The junctions that it feeds share a third of that current,
        and the rest is for its own feedback and its inverter.
        """
        shares = (gain * self.fan_out[source] for source, gain in gains.items())
        return 3 * self.parts.resistor.smallest * max(shares, default=0.0)

    @property
    def steepest(self) -> float:
        """The largest gain into an integrator."""
        neurons = (name for name, stage in self.sketches.items() if stage.kind == "integrator")
        return max((gain for name in neurons for gain in self.gains(name).values()), default=1.0)

    def time_constant(self, ranges: Ranges, slowdown: float, least: float = 0.0) -> float:
        """The shortest that the parts' bandwidth, their slew rate and the smallest R and C allow."""
        parts, opamp_lag = self.parts, 1 / (2 * math.pi * self.parts.opamp.bandwidth)
        lags = {name: 0.0 for name, stage in self.sketches.items() if stage.kind == "integrator"}
        neurons = list(lags)

        def arrival(name: str) -> float:
            sources = [*self.sketches[name].terms, *self.sketches[name].factors]
            late = (lags[source] + 2 * opamp_lag * ((source, name) in self.inverted) for source in sources)
            return max(late, default=0.0)

        for name, stage in self.sketches.items():
            if stage.kind == "amplifier":
                lags[name] = arrival(name) + (1 + sum(self.gains(name).values())) * opamp_lag
            elif stage.kind == "multiplier":
                lags[name] = arrival(name) + 1 / (2 * math.pi * parts.multiplier.bandwidth)
            elif stage.kind != "integrator":
                lags[name] = arrival(name) + 2 * (1 + stage.signed) * opamp_lag
        loop = max(map(arrival, neurons)) + opamp_lag
        shortest = slowdown * max(
            loop / (LAG_SHARE * ranges.stable_step),
            2
            * parts.supply.full_scale
            * ranges.fastest
            / min(parts.opamp.slew_rate, parts.multiplier.slew_rate),
            self.steepest * parts.resistor.smallest * between(parts.capacitor, 0, math.inf)[0],
        )
        shortest = max(shortest, least)
        digit = 10.0 ** (math.floor(math.log10(shortest)) - 1)
        return float(f"{math.ceil(shortest / digit) * digit:.2g}")

    def build(self, time_constant: float) -> dict[str, Stage]:
        for name, stage in self.sketches.items():
            if stage.kind != "integrator":
                self.stages[name] = self._stage(name, stage)
        for name, stage in self.sketches.items():
            if stage.kind == "integrator":
                self.stages[name] = self._integrator(name, stage, time_constant)
        return self.stages

    def _stage(self, name: str, stage: Sketch) -> Stage:
        unit = self.units[name]
        if stage.kind == "reference":
            return Reference(unit)
        if stage.kind == "source":
            return SourceDac(unit, stage.settings[0])
        if stage.kind == "amplifier":
            return self._amplifier(name)
        if stage.kind == "multiplier":
            a, b = stage.factors
            return MultiplierStage(unit, (a, b), 1 if self.units[a] * self.units[b] / unit > 0 else -1)
        ((source, weight),) = stage.terms.items()
        feed = self._feed(source, name)
        if stage.kind == "gain":
            assert isinstance(stage.settings[0], Slot)
            factor = self.units[feed] / unit
            return GainDac(unit, feed, stage.settings[0], factor, stage.signed, stage.reciprocal)
        low, high = stage.settings if weight * unit > 0 else stage.settings[::-1]
        bounds = [
            self._bound(f"{name}_{end}", bound, weight * unit)
            for end, bound in (("low", low), ("high", high))
        ]
        return LimiterStage(unit, feed, *bounds)

    def _bound(self, stem: str, bound: Coefficient, unit: float) -> str | float:
        if not isinstance(bound, Slot) and (bound == 0 or math.isinf(bound)):
            return bound / unit + 0.0
        return self._add(stem, SourceDac(unit, bound, may_clip=True))

    def _add(self, stem: str, stage: Stage) -> str:
        name = unused_name(stem, self.sketches, self.stages)
        self.stages[name], self.units[name] = stage, stage.unit
        return name

    def _feed(self, source: str, user: str) -> str:
        if (source, user) not in self.inverted:
            return source
        if source not in self.inverters:
            branch = Branch(source, self.usual, (self.usual,))
            inverter = Amplifier(-self.units[source], (branch,), self.usual, inverter=True)
            self.inverters[source] = self._add(f"{source}_inverted", inverter)
        return self.inverters[source]

    def _amplifier(self, name: str) -> Amplifier:
        gains, resistor = self.gains(name), self.parts.resistor
        most, least = max(gains.values(), default=1.0), min(gains.values(), default=1.0)
        choices = between(resistor, resistor.smallest * most, resistor.largest * least)
        if not choices:
            raise self._too_wide(name, gains)
        lightest = self.lightest(gains)
        choices = tuple(ohms for ohms in choices if ohms >= max(lightest, self.usual)) or choices[-1:]
        near = sorted(choices, key=lambda ohms: abs(math.log(ohms / (self.usual * max(most, 1.0)))))
        feedback = _best_fit(resistor, near[:48], gains)
        return Amplifier(self.units[name], self._branches(name, feedback, gains), feedback)

    def _integrator(self, name: str, stage: Sketch, time_constant: float) -> IntegratorStage:
        gains, resistor = self.gains(name), self.parts.resistor
        most, least = max(gains.values(), default=1.0), min(gains.values(), default=1.0)
        low, high = time_constant / (least * resistor.largest), time_constant / (most * resistor.smallest)
        choices = between(self.parts.capacitor, low, high)
        if time_constant / most > resistor.largest * self.parts.capacitor.largest:
            raise ScalingError(
                name,
                f"is too slow beside the fastest neuron: it needs R C = {time_constant / most:.3g} s "
                "(bring the time constants closer together, or allow larger parts)",
            )
        if not choices:
            raise self._too_wide(name, gains)
        # A small capacitor loads its start quickly, and large resistors hide the switch's own resistance.
        wanted = time_constant / (most * self._input_ohms())
        choices = (
            tuple(farads for farads in choices if farads * self.lightest(gains) <= time_constant)
            or choices[:1]
        )
        farads = min(choices, key=lambda farads: abs(math.log(farads / wanted)))
        unit, start = self.units[name], stage.settings[0]
        loader = None if start == 0 else self._add(f"{name}_start", SourceDac(-unit, start))
        branches = self._branches(name, time_constant / farads, gains)
        return IntegratorStage(unit, branches, farads, loader, self.usual)

    def _input_ohms(self) -> float:
        """What an integrator's least input resistor should be."""
        return 10 * self.usual

    def _branches(self, name: str, ohms_for_gain_1: float, gains: Mapping[str, float]) -> tuple[Branch, ...]:
        exact = {self._feed(source, name): ohms_for_gain_1 / gain for source, gain in gains.items()}
        return tuple(Branch(feed, ohms, in_series(self.parts.resistor, ohms)) for feed, ohms in exact.items())

    def _too_wide(self, name: str, gains: Mapping[str, float]) -> ScalingError:
        weakest, resistor = min(gains, key=gains.__getitem__), self.parts.resistor
        return ScalingError(
            name,
            f"takes {weakest!r} at a gain of {gains[weakest]:.2g} beside one of {max(gains.values()):.2g}, "
            f"which resistors of {resistor.smallest:g} to {resistor.largest:g} ohms cannot span "
            "(drop that term, or allow a wider range of resistors)",
        )


def _usual(resistor: Passive) -> float:
    return min(between(resistor, 0, math.inf), key=lambda ohms: abs(math.log(ohms / USUAL_OHMS)))


def _best_fit(resistor: Passive, choices: Sequence[float], gains: Mapping[str, float]) -> float:
    """The first feedback resistor that leaves every input near a preferred value, or else the best."""

    floor = max(resistor.tolerance / 4, 1e-9)

    @cache
    def worst(feedback: float) -> float:
        errors = (abs(nearest(resistor, feedback / gain) * gain / feedback - 1) for gain in gains.values())
        return max([floor, *errors])

    return next((each for each in choices if worst(each) == floor), None) or min(choices, key=worst)
