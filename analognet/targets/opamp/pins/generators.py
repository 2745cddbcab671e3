"""Functions from op amps and diodes, as an analog computer makes them.

A function of one signal becomes straight pieces over the range that the signal covers, with a rectifier at
each bend. A quotient is a product with such a reciprocal. A sine of the time is an oscillator.
"""

import math
from dataclasses import replace

import numpy as np

from analognet.arrays import Floats
from analognet.engines.equations import signals
from analognet.graph import (
    Block,
    Function,
    Gain,
    Input,
    Integrator,
    Limiter,
    Multiplier,
    Network,
    Node,
    Summer,
)
from analognet.graph.network import CLOCK
from analognet.graph.values import Filled
from analognet.targets.names import unused_name
from analognet.targets.opamp.pins.rectifiers import RECTIFIER
from analognet.targets.opamp.scaling import ScalingError
from analognet.targets.spec import Spec
from analognet.targets.trying.rig import Rig
from analognet.targets.trying.survey import survey

# The pieces come within the first share of a function's span, or with the most bends, within the second.
CLOSE, TOLERABLE, MOST_BENDS = 2e-3, 2e-2, 32
# sign(x) goes from -1 to 1 within this share of the peak of x.
SIGN_SHARE = 0.02
POINTS = 2001


def is_buildable(network: Network, name: str) -> bool:
    """Any function is, but a power whose exponent varies."""
    block, sources = network.nodes[name]
    return block != Function("power") or _is_constant(network, sources[1])


def with_generators(spec: Spec) -> Spec:
    """The spec with no function left in its network."""
    network = spec.network
    if not any(isinstance(block, Function) for block in network.blocks):
        return spec
    ports, states = survey(spec).responses.rows()
    builder = _Builder(network, signals(Rig(network, {}).filled(ports), states))
    for name, (block, sources) in network.nodes.items():
        if isinstance(block, Function):
            builder.nodes[name] = builder.replacement(name, block, sources)
    built = Network(builder.nodes, network.outputs, network.resets)
    feeds = [
        source for name in built.neurons if name != CLOCK for source in (name, *built.nodes[name].sources)
    ]
    feeds += [name for reset in built.resets for name in (reset.when, *dict(reset.sets).values())]
    used = built.behind([*feeds, *built.ports])
    used |= built.behind(built.nodes[CLOCK].sources) if CLOCK in used else set()
    kept = {name: node for name, node in builder.nodes.items() if name in used}
    return replace(spec, network=Network(kept, network.outputs, network.resets))


def _is_constant(network: Network, name: str) -> bool:
    return not network.behind([name]) & {*network.neurons, *network.ports}


class _Builder:
    def __init__(self, network: Network, seen: dict[str, Floats]) -> None:
        self.network, self.seen, self.nodes = network, seen, dict(network.nodes)
        self.oscillators: dict[str, tuple[str, str]] = {}

    def add(self, stem: str, block: Block, *sources: str) -> str:
        name = unused_name(stem, self.nodes)
        self.nodes[name] = Node(block, sources)
        return name

    def replacement(self, name: str, block: Function, sources: tuple[str, ...]) -> Node:
        x = sources[0]
        if _is_constant(self.network, name):
            return Node(Input(float(self.seen[name][0])))
        if block.name == "sign":
            steep = Gain(2 / (SIGN_SHARE * (float(np.abs(self.seen[x]).max()) or 1.0)))
            return Node(Limiter(-1.0, 1.0), (self.add(f"{name}_steep", steep, x),))
        if block.name in ("sin", "cos") and self.is_phase(x):
            return Node(Summer((1,)), (self.oscillator(x)[block.name == "cos"],))
        if block.name == "divide":
            divisor = self.seen[sources[1]]
            if divisor.min() <= 0 <= divisor.max():
                raise ScalingError(name, "divides by a signal that reaches 0 (narrow the ranges)")
            reciprocal = self.pieces(name, Function("power"), sources[1], -1.0)
            return Node(
                Multiplier(), (x, self.add(f"{name}_reciprocal", reciprocal.block, *reciprocal.sources))
            )
        return self.pieces(name, block, x, *(float(self.seen[z][0]) for z in sources[1:]))

    def is_phase(self, name: str) -> bool:
        """Whether the signal is a line in the time."""
        others = self.network.behind([name]) - {CLOCK}
        return all(isinstance(self.network.nodes[one].block, Input | Gain | Summer) for one in others)

    def oscillator(self, phase: str) -> tuple[str, str]:
        """Two neurons that carry the phase's sine and cosine."""
        if phase not in self.oscillators:
            rate, start = np.polyfit(self.seen[CLOCK], self.seen[phase], 1).tolist()
            sine = self.add("time_sine", Integrator(round(math.sin(start), 12)))
            cosine = self.add("time_cosine", Integrator(round(math.cos(start), 12)))
            for neuron, gain, other in ((sine, rate, cosine), (cosine, -rate, sine)):
                feed = self.add(f"{neuron}_rate", Gain(gain), other)
                self.nodes[neuron] = Node(self.nodes[neuron].block, (feed,))
            self.oscillators[phase] = sine, cosine
        return self.oscillators[phase]

    def pieces(self, name: str, block: Function, source: str, *exponent: float) -> Node:
        """A line, and a rectifier for each bend that faces away from the middle of the range."""
        x = np.linspace(self.seen[source].min(), self.seen[source].max(), POINTS)
        y = 1 / x if exponent == (-1.0,) else _values(block, x, *exponent)
        if not np.isfinite(y).all():
            raise ScalingError(name, "has no finite range (narrow the ranges)")
        if not np.ptp(y):
            return Node(Input(float(y[0])))
        bends = x[_bends(y)]
        sides = np.where(bends < x.mean(), -1, 1)
        columns = np.column_stack([np.ones(POINTS), x, np.maximum(sides * (x[:, None] - bends), 0)])
        sizes = np.abs(columns).max(axis=0)
        weights = np.linalg.lstsq(columns / sizes, y, rcond=None)[0] / sizes
        if np.abs(columns @ weights - y).max() > TOLERABLE * np.ptp(y):
            raise ScalingError(
                name,
                f"bends too much from {x[0]:.3g} to {x[-1]:.3g} for {MOST_BENDS} diodes (narrow the ranges)",
            )
        weights[np.abs(weights) * sizes < 0.1 * CLOSE * np.ptp(y)] = 0.0
        terms = [self.add(f"{name}_one", Input(1.0)), source]
        for bend, side in zip(bends.tolist(), sides.tolist(), strict=True):
            gap = self.add(f"{name}_gap", Summer((side, -side)), source, self.add(f"{name}_at", Input(bend)))
            terms.append(self.add(f"{name}_bend", RECTIFIER, gap))
        weighted = [
            self.add(f"{name}_piece", Gain(w), one) for w, one in zip(weights.tolist(), terms, strict=True)
        ]
        return Node(Summer((1,) * len(weighted)), tuple(weighted))


def _values(block: Function, x: Floats, *others: float) -> Floats:
    """As the engines compute them."""
    constants = {f"z{index}": Node(Input(other)) for index, other in enumerate(others)}
    nodes = {"x": Node(Integrator(), ("y",)), "y": Node(block, ("x", *constants)), **constants}
    return signals(Filled(Network(nodes)), x[:, None])["y"]


def _bends(y: Floats) -> list[int]:
    """Each goes where the chords so far miss most. A fit then halves what they miss by."""
    knots, places = [0, len(y) - 1], np.arange(len(y))
    while len(knots) < MOST_BENDS + 2:
        gaps = np.abs(np.interp(places, knots, y[knots]) - y)
        if gaps.max() <= 2 * CLOSE * np.ptp(y):
            break
        knots = sorted([*knots, int(gaps.argmax())])
    return knots[1:-1]
