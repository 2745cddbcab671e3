"""From a block graph to stages: the signals that get a pair of wires, each a polynomial of the others.

Currents add for nothing at an amplifier's input, and a multiplier is four passive transistors. Only
amplifiers draw power, so a sum gets one only if it must: to drive a multiplier, or to share its products.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from typing import Literal

from analognet.graph import Gain, Input, Integrator, Multiplier, Port, Summer
from analognet.graph.blocks import UnknownBlockError
from analognet.graph.values import Filled
from analognet.targets.names import unused_name
from analognet.targets.spec import Spec

Polynomial = dict[tuple[str, ...], float]
"""The weight of each term. A term names the stages that it multiplies: none, one or two."""

BLOCKS = (Port, Input, Gain, Summer, Multiplier, Integrator)
ONE = "one"
_MOST_PRODUCTS = 2  # a product of sums is multiplied out if that takes no more multipliers than this


@dataclass(frozen=True)
class Stage:
    """A summer's value is `terms`, and so is an integrator's derivative. The reference's value is 1."""

    kind: Literal["pin", "reference", "summer", "integrator"]
    terms: Polynomial = field(default_factory=dict)
    start: float = 0.0


def stages_of(spec: Spec) -> dict[str, Stage]:
    """Pins first, in the order of the inlets; each summer comes after the summers that it reads."""
    return _with_reference(_Gatherer(spec).run())


class _Gatherer:
    def __init__(self, spec: Spec) -> None:
        self.network = spec.network
        self.number = Filled(spec.network, dict.fromkeys(spec.network.slots, (0.0,))).number
        self.stages = {name: Stage("pin") for name in spec.network.ports}
        self.terms: dict[str, Polynomial] = {
            name: {(name,): 1.0} for name in (*self.stages, *spec.network.neurons)
        }
        self.summers: dict[frozenset[tuple[tuple[str, ...], str]], str] = {}

    def run(self) -> dict[str, Stage]:
        network = self.network
        uses = Counter(source for node in network.nodes.values() for source in set(node.sources))
        for name in network.order:
            if name not in self.terms:
                self.terms[name] = terms = self._block(name)
                if uses[name] > 1 and len(terms) > 1 and _degree(terms) == 2:
                    self._amplify(name)
        for name, block in zip(network.neurons, network.integrators, strict=True):
            feed = self.terms[network.nodes[name].sources[0]]
            terms = _sum([(1 / self.number(block.tau), feed)])
            self.stages[name] = Stage("integrator", terms, self.number(block.start))
        return self._used()

    def _block(self, name: str) -> Polynomial:
        block, sources = self.network.nodes[name]
        match block:
            case Input(value):
                return _sum([(self.number(value), {(): 1.0})])
            case Gain(gain):
                return _sum([(self.number(gain), self.terms[sources[0]])])
            case Summer(signs):
                return _sum([(sign, self.terms[source]) for sign, source in zip(signs, sources, strict=True)])
            case Multiplier():
                return self._product(*sources)
        raise UnknownBlockError(block, "the target sky130")

    def _product(self, left: str, right: str) -> Polynomial:
        def signals(name: str) -> int:
            return sum(map(bool, self.terms[name]))

        if signals(left) and signals(right):
            for name in sorted((left, right), key=signals, reverse=True):
                if _degree(self.terms[name]) == 2 or signals(left) * signals(right) > _MOST_PRODUCTS:
                    self._amplify(name)
        pairs = product(self.terms[left].items(), self.terms[right].items())
        return _sum([(a * b, {tuple(sorted(first + second)): 1.0}) for (first, a), (second, b) in pairs])

    def _amplify(self, name: str) -> None:
        """Give the block's signal a summer, unless one already carries a multiple of it."""
        terms = self.terms[name]
        if _degree(terms) == 1 and sum(map(bool, terms)) == 1:
            return
        scale = terms[max(terms)]
        key = frozenset((term, f"{weight / scale:.10g}") for term, weight in terms.items())
        if key not in self.summers:
            origin = name
            while isinstance(self.network.nodes[origin].block, Gain):
                origin = self.network.nodes[origin].sources[0]
            self.summers[key] = unused_name(origin, self.stages, self.network.neurons)
            self.stages[self.summers[key]] = Stage("summer", terms)
        summer = self.summers[key]
        self.terms[name] = {(summer,): scale / self.stages[summer].terms[max(terms)]}

    def _used(self) -> dict[str, Stage]:
        used: set[str] = set()
        pending = list(self.network.neurons)
        while pending:
            if (name := pending.pop()) not in used:
                used.add(name)
                pending += [source for term in self.stages[name].terms for source in term]
        return {name: stage for name, stage in self.stages.items() if name in used or stage.kind == "pin"}


def _degree(terms: Polynomial) -> int:
    return max(map(len, terms), default=0)


def _sum(parts: list[tuple[float, Polynomial]]) -> Polynomial:
    """Terms that cancel but for rounding are left out."""
    shares: dict[tuple[str, ...], list[float]] = {}
    for factor, terms in parts:
        for term, weight in terms.items():
            shares.setdefault(term, []).append(factor * weight)
    sums = {term: math.fsum(weights) for term, weights in shares.items()}
    return {term: total for term, total in sums.items() if abs(total) > 1e-9 * max(map(abs, shares[term]))}


def _with_reference(stages: dict[str, Stage]) -> dict[str, Stage]:
    """Constants and starts are weights on one stage that holds a fixed voltage."""
    one = unused_name(ONE, stages)
    built = {}
    for name, stage in stages.items():
        terms = {term or (one,): weight for term, weight in stage.terms.items()}
        built[name] = Stage(stage.kind, terms, stage.start)
    if any(stage.start or (one,) in stage.terms for stage in built.values()):
        built[one] = Stage("reference")
    return built
