"""Scaling: which signals get a stage of their own, and how many network units a volt of each stands for.

Sums and fixed gains are gathered, so that a whole linear expression costs one summing junction, or none if an
integrator's own will do. Each amplifier and integrator is scaled so that its peak fills the range, less the
headroom. A multiplier's or a DAC's scale follows from its inputs.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from analognet.errors import InputError
from analognet.graph import Coefficient, Gain, Input, Limiter, Multiplier, Network, Port, Slot, Summer
from analognet.graph.blocks import UnknownBlockError
from analognet.targets.names import unused_name
from analognet.targets.opamp.circuit import Ranges
from analognet.targets.opamp.parts import Parts

# More gain in one stage would cost too much bandwidth.
MOST_GAIN = 30.0
# A multiplier's input is amplified first if it would use less than this share of the range.
FAINT = 0.25
# A term below this share of the loudest at its junction is what rounding has left of a zero.
RESIDUE = 1e-13

Terms = dict[str, float]
"""A signal, as a weighted sum of stages."""


class ScalingError(InputError):
    """No scaling fits the network to the parts. `block` is the one that prevents it."""

    def __init__(self, block: str, reason: str) -> None:
        super().__init__(f"no scaling exists: block {block!r} {reason}")
        self.block = block


@dataclass
class Sketch:
    """A stage before its sign and its resistors are chosen."""

    kind: Literal["reference", "source", "gain", "amplifier", "integrator", "multiplier", "limiter"]
    unit: float
    peak: float
    terms: Terms = field(default_factory=dict)
    """What is summed. For a gain or a limiter, its one source and a sign or factor."""
    factors: tuple[str, ...] = ()
    settings: tuple[Coefficient, ...] = ()
    signed: bool = False
    reciprocal: bool = False


def sketch(network: Network, ranges: Ranges, parts: Parts) -> dict[str, Sketch]:
    """The stages, each after its sources, but for the integrators, which come first."""
    return Scaler(network, ranges, parts).run()


class Scaler:
    def __init__(self, network: Network, ranges: Ranges, parts: Parts) -> None:
        self.network, self.ranges, self.parts = network, ranges, parts
        self.volts = parts.supply.full_scale / parts.supply.headroom
        self.stages: dict[str, Sketch] = {}
        self.terms: dict[str, Terms] = {}
        self.boosted: dict[str, str] = {}
        self.reference = unused_name("reference", network.nodes)

    @property
    def reference_volts(self) -> float:
        """What constant terms are made from."""
        return self.parts.supply.full_scale

    def run(self) -> dict[str, Sketch]:
        network = self.network
        uses = Counter(source for node in network.nodes.values() for source in set(node.sources))
        for name in network.neurons:
            peak = self.ranges.peaks[name] or 1.0
            self.stages[name], self.terms[name] = Sketch("integrator", peak / self.volts, peak), {name: 1.0}
        self.stages[self.reference] = Sketch("reference", 1 / self.reference_volts, 1.0)
        for name in network.order:
            if name not in self.terms:
                self.terms[name] = {stage: weight for stage, weight in self._block(name).items() if weight}
                if uses[name] > 1 and len(self.terms[name]) > 1:
                    self._on_one_node(name)
        for name, block in zip(network.neurons, network.integrators, strict=True):
            feed, tau = network.nodes[name].sources[0], self._known(block.tau)
            if isinstance(tau, Slot):
                terms = self._gain_dac(self._name(f"{name}_rate"), feed, tau, reciprocal=True)
            else:
                terms = {stage: weight / tau for stage, weight in self.terms[feed].items()}
            self.stages[name].terms = self._attenuated(terms)
            self.stages[name].settings = (self._known(block.start),)
        return self._used([*network.neurons, *self._for_resets()])

    def _for_resets(self) -> list[str]:
        """The stages that the resets read."""
        for reset in self.network.resets:
            raise self._no_stage(reset)
        return []

    def _no_stage(self, block: object) -> UnknownBlockError:
        cure = "it has no stage for that: give the target opamp to simulate or compile, without rounds"
        return UnknownBlockError(block, "an op-amp board with DACs", cure)

    def _known(self, coefficient: Coefficient) -> Coefficient:
        if isinstance(coefficient, Slot):
            return self.ranges.fixed.get(coefficient, coefficient)
        return coefficient

    def _name(self, stem: str) -> str:
        return unused_name(stem, self.network.nodes, self.stages)

    def _dac_name(self, block: str, slot: Slot) -> str:
        """A block that nobody named takes the name of the value that its DAC is set to."""
        if not re.fullmatch(r"(input|gain|multiplier)\d+", block):
            return block
        return self._name(slot.name if self.network.slots[slot.name] == 1 else f"{slot.name}_{slot.index}")

    def _block(self, name: str) -> Terms:
        block, sources = self.network.nodes[name]
        if isinstance(block, Port) and not block.driven:
            block = Input(Slot(block.name))
        match block:
            case Port():
                return dict([self._on_one_node(sources[0])])
            case Input(value):
                value = self._known(value)
                if not isinstance(value, Slot):
                    return {self.reference: value}
                peak = max(map(abs, self.ranges.spans[value]))
                name = self._dac_name(name, value)
                self.stages[name] = Sketch("source", peak / self.volts, peak, settings=(value,))
                return {name: 1.0}
            case Gain(gain):
                gain = self._known(gain)
                if isinstance(gain, Slot):
                    return self._gain_dac(name, sources[0], gain)
                return {stage: weight * gain for stage, weight in self.terms[sources[0]].items()}
            case Summer(signs):
                total: Terms = {}
                for sign, source in zip(signs, sources, strict=True):
                    for stage, weight in self.terms[source].items():
                        total[stage] = total.get(stage, 0.0) + sign * weight
                return total
            case Multiplier():
                return self._multiplier(name, sources)
            case Limiter(low, high):
                stage, weight = self._on_one_node(sources[0])
                bounds, peak = (self._known(low), self._known(high)), self.ranges.peaks[name] / abs(weight)
                unit = self.stages[stage].unit
                if peak > 1.001 * unit * self.volts:  # a bound lies beyond anything that its input reaches
                    stage, weight = (
                        self._amplifier(self._name(f"{name}_input"), {stage: weight}, peak * abs(weight)),
                        1.0,
                    )
                    unit, peak = self.stages[stage].unit, self.ranges.peaks[name]
                self.stages[name] = Sketch("limiter", unit, peak, {stage: weight}, settings=bounds)
                return {name: weight}
        raise self._no_stage(block)

    def _gain_dac(self, name: str, source: str, setting: Slot, reciprocal: bool = False) -> Terms:
        if not self.terms[source]:
            return {}
        stage, weight = self._on_one_node(source)
        low, high = self.ranges.spans[setting]
        largest = 1 / low if reciprocal else max(-low, high)
        unit = self.stages[stage].unit * largest
        peak = self.ranges.peaks.get(name, math.inf) / abs(weight)
        name = self._dac_name(name, setting)
        self.stages[name] = Sketch(
            "gain", unit, peak, {stage: 1.0}, settings=(setting,), signed=low < 0, reciprocal=reciprocal
        )
        return {name: weight}

    def _multiplier(self, name: str, sources: tuple[str, ...]) -> Terms:
        if not all(self.terms[source] for source in sources):
            return {}
        stages, weights = zip(*map(self._on_one_node, sources), strict=True)
        factors, weight = tuple(map(self._loud, stages)), math.prod(weights)
        unit = math.prod(self.stages[stage].unit for stage in factors) * self.parts.multiplier.divisor
        self.stages[name] = Sketch("multiplier", unit, self.ranges.peaks[name] / abs(weight), factors=factors)
        return {name: weight}

    def _loud(self, name: str) -> str:
        stage = self.stages[name]
        if stage.kind == "amplifier" or stage.peak >= FAINT * self.volts * stage.unit:
            return name
        if name not in self.boosted:
            self.boosted[name] = self._amplifier(self._name(f"{name}_boost"), {name: 1.0}, stage.peak)
        return self.boosted[name]

    def _on_one_node(self, name: str) -> tuple[str, float]:
        """A stage that carries the block's signal, and the factor between them."""
        if len(self.terms[name]) != 1:
            block, sources = self.network.nodes[name]
            if self.terms[name] and len(sources) == 1:  # a fixed gain: keep the name of the sum behind it
                factor = self._known(block.gain) if isinstance(block, Gain) else block.signs[0]  # type: ignore[union-attr]
                assert not isinstance(factor, Slot)
                stage, weight = self._on_one_node(sources[0])
                self.terms[name] = {stage: weight * factor}
            else:
                self.terms[name] = {self._amplifier(name, self.terms[name], self.ranges.peaks[name]): 1.0}
        return next(iter(self.terms[name].items()))

    def _amplifier(self, name: str, terms: Terms, peak: float) -> str:
        loudest = max((abs(weight) * self.stages[stage].unit for stage, weight in terms.items()), default=1.0)
        resistor = self.parts.resistor
        gain = min(MOST_GAIN, resistor.largest / resistor.smallest / 2)
        unit = max(peak / self.volts, loudest / gain)
        self.stages[name] = Sketch("amplifier", unit, peak, self._attenuated(terms, unit))
        return name

    def _attenuated(self, terms: Terms, output_unit: float = 0.0) -> Terms:
        """A term too faint for the resistors' range first goes through a stage that divides it."""
        terms = self._without_residues(terms)
        sizes = {stage: abs(weight) * self.stages[stage].unit for stage, weight in terms.items()}
        span = self.parts.resistor.largest / self.parts.resistor.smallest / 2
        faintest = max([output_unit, *sizes.values()]) / span
        kept = {}
        for stage, weight in terms.items():
            if sizes[stage] < faintest:
                source, divider = self.stages[stage], self._name(f"{stage}_divided")
                unit = source.unit * min(2 * faintest / sizes[stage], span)
                self.stages[divider] = Sketch("amplifier", unit, source.peak, {stage: 1.0})
                stage = divider
            kept[stage] = weight
        return kept

    def _without_residues(self, terms: Terms) -> Terms:
        sizes = {stage: abs(weight) * self.stages[stage].unit * self.volts for stage, weight in terms.items()}
        # A signal that stays at zero has a made-up scale, beside which a true term may look like nothing.
        live = (stage for stage in terms if self.ranges.peaks.get(stage) != 0)
        loudest = max(
            (min(sizes[each], abs(terms[each]) * self.stages[each].peak) for each in live), default=0
        )
        return {stage: weight for stage, weight in terms.items() if sizes[stage] >= RESIDUE * loudest}

    def _used(self, pending: list[str]) -> dict[str, Sketch]:
        used = set()
        while pending:
            if (name := pending.pop()) not in used:
                used.add(name)
                pending += [*self.stages[name].terms, *self.stages[name].factors]
        stages = {name: stage for name, stage in self.stages.items() if name in used}
        for name, stage in stages.items():
            if not 1e-150 < stage.unit < 1e150:
                raise ScalingError(name, f"needs {stage.unit:.3g} units per volt (rescale the problem)")
        return stages
