"""The target `opamp`: a circuit with pins, made of op amps, multipliers, switches and passive parts."""

from collections import Counter
from dataclasses import replace

from analognet.graph import Function, Gain, Input, Integrator, Limiter, Multiplier, Port, Summer
from analognet.graph.blocks import kind_of
from analognet.targets.build import Build
from analognet.targets.names import unused_name
from analognet.targets.opamp.pins.choice import plan_for
from analognet.targets.opamp.pins.design import PinDesign
from analognet.targets.opamp.pins.generators import is_buildable
from analognet.targets.spec import Spec
from analognet.targets.target import Shortfall

OPTIONS = ("parts", "board", "errors", "temperature")
_BUILT = (Input, Gain, Summer, Multiplier, Integrator, Limiter, Port, Function)


def lacks(spec: Spec) -> list[Shortfall]:
    network = spec.network
    needs = Counter(f"{kind_of(block)} blocks" for block in network.blocks if not isinstance(block, _BUILT))
    needs["powers with a varying exponent"] = sum(not is_buildable(network, name) for name in network.nodes)
    return [Shortfall(what, count, 0) for what, count in needs.items() if count]


def design(spec: Spec, build: Build) -> PinDesign:
    # circuit.cir holds the makers' subcircuits too, and ngspice keeps only the first of a name.
    taken = {name for model in build.part_set.models.values() for name in model.defined}
    return PinDesign(plan_for(replace(spec, name=unused_name(spec.name, taken)), build.part_set), build)
