"""A network's state equations on the tape."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from threading import RLock
from typing import TypeVar
from weakref import WeakKeyDictionary

from analognet.arrays import Floats
from analognet.engines.native.absorbing import absorbers
from analognet.engines.native.calls import apply, play
from analognet.engines.native.tape import Value, as_value, collector_paused, if_less, inputs, least, most
from analognet.graph import (
    Coefficient,
    Function,
    Gain,
    Input,
    Limiter,
    Multiplier,
    Network,
    Port,
    Slot,
    Summer,
    Waveform,
)
from analognet.graph.blocks import UnknownBlockError
from analognet.graph.functions import SIGN_WIDTH
from analognet.graph.network import CLOCK
from analognet.graph.values import Filled

Built = TypeVar("Built")
_ZERO = as_value(0.0)
# Chains of multiplications take longer to finish, so all of them start within this share of a pass.
# Their registers are then free for the rest of it, which matters where there are only 16.
NONLINEAR_SPAN = 0.3
# A larger network waits for memory, not for arithmetic, so rewriting it would only slow its compiling.
MOST_BLOCKS_TO_REWRITE = 1000


def once_per_network(build: Callable[[Network], Built]) -> Callable[[Network], Built]:
    """Keep what `build` returns for as long as the network lives."""
    built: WeakKeyDictionary[Network, Built] = WeakKeyDictionary()
    lock = RLock()

    @wraps(build)
    def cached(network: Network) -> Built:
        with lock:
            if network not in built:
                with collector_paused():
                    built[network] = build(network)
            return built[network]

    return cached


def slot_tables(filled: Filled) -> list[Floats]:
    """The arrays that feed `Tracer.slot_inputs`."""
    return list(filled.values.values())


@dataclass(slots=True)
class _Sum:
    """sign * size. Keeping the sign apart saves negations, which cost as much as additions."""

    sign: int = 0
    size: Value = _ZERO

    def add(self, sign: int, term: Value) -> None:
        if not self.sign:
            self.sign, self.size = sign, term
        elif sign == self.sign:
            self.size = self.size + term
        else:
            self.sign, self.size = 1, self.size - term if sign < 0 else term - self.size

    def plus(self, other: "_Sum") -> "_Sum":
        total = _Sum(self.sign, self.size)
        total.add(other.sign, other.size)
        return total

    def times(self, gain: Value) -> "_Sum":
        return _Sum(self.sign, gain * self.size)

    @property
    def value(self) -> Value:
        return -self.size if self.sign < 0 else self.size


class Tracer:
    """Writes a network's equations on the tape, as often as a method needs them."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._slots = {name: inputs(size) for name, size in network.slots.items()}
        self.slot_inputs = [value for values in self._slots.values() for value in values]
        self._feeds = [network.nodes[neuron].sources[0] for neuron in network.neurons]
        self._scaled_offsets: dict[str, _Sum] = {}
        self._factors: dict[str, Value] = {}
        self.held: dict[tuple[str, str], Value] = {}
        """By limiter and bound: positive to act as if the input were above it, negative as if below.

        The clock's "from" and "to" are times, between which the waveforms are held.
        """
        self.forced: dict[str, Value] = {}
        """By the name of a function block: what it gives, whatever its argument."""
        self.sharp_signs = False
        """Whether sign() jumps at 0, which is how it looks to a step of fixed length."""
        self._rewrites = len(network.nodes) <= MOST_BLOCKS_TO_REWRITE

    def coefficient(self, coefficient: Coefficient) -> Value:
        if isinstance(coefficient, Slot):
            return self._slots[coefficient.name][coefficient.index]
        return as_value(coefficient)

    def per_tau(self, numerator: Value | float) -> list[Value]:
        """numerator / tau, for each neuron."""
        return [numerator / self.coefficient(integrator.tau) for integrator in self.network.integrators]

    def absorb(self, factor: Value) -> bool:
        """Have the coefficients multiply every drive by `factor`, if they can. Call it before `drives`."""
        if not self._rewrites:
            return False
        chosen = absorbers(self.network, self._feeds, list(self._depth_first(self._feeds)))
        self._factors = dict.fromkeys(chosen, factor)
        return bool(chosen)

    def drives(self, states: Sequence[Value]) -> list[Value]:
        """What feeds each integrator: tau * dy/dt."""
        signals = self.signals(states, self._feeds)
        return [signals[name] for name in self._feeds]

    def drives_in_turn(self, states: Sequence[Value]) -> Iterator[tuple[int, Value]]:
        """Each neuron's index and drive. Using one before asking for the next frees its register."""
        neurons: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self._feeds):
            neurons[name].append(index)
        for name, signal in self._signals_in_turn(states, self._feeds):
            if name in neurons:
                yield from ((index, signal) for index in neurons[name])

    def signals(self, states: Sequence[Value], wanted: Sequence[str]) -> dict[str, Value]:
        """The output of each wanted block, and of those before it."""
        return dict(self._signals_in_turn(states, wanted))

    def _signals_in_turn(self, states: Sequence[Value], wanted: Sequence[str]) -> Iterator[tuple[str, Value]]:
        """A computed signal goes on to all its readers at once, so few values wait in registers."""
        nodes = self.network.nodes
        signals = dict(zip(self.network.neurons, states, strict=True))
        order = list(self._depth_first(wanted))
        signals |= {name: self._output(name, []) for name in order if not nodes[name].sources}
        yield from signals.items()
        order = [name for name in order if name not in signals]
        readers: dict[str, list[tuple[str, int]]] = {name: [] for name in order}
        awaited = dict.fromkeys(order, 0)
        for name in order:
            for port, source in enumerate(nodes[name].sources):
                if source in readers:
                    readers[source].append((name, port))
                    awaited[name] += 1
        moving: dict[str, _Sum] = defaultdict(_Sum)
        offsets: dict[str, _Sum] = defaultdict(_Sum)

        def compute(name: str) -> Value:
            block, sources = nodes[name]
            if isinstance(block, Summer):
                for sign, source in zip(block.signs, sources, strict=True):
                    if source not in readers:
                        apart = self._rewrites and not nodes[source].sources and distributes(name)
                        (offsets if apart else moving)[name].add(sign, signals[source])
                return offsets[name].plus(moving[name]).value if name in offsets else moving[name].value
            if isinstance(block, Gain) and sources[0] in offsets:
                gain = self._setting(name, block.gain)
                if name not in self._scaled_offsets:
                    self._scaled_offsets[name] = offsets[sources[0]].times(gain)
                return self._scaled_offsets[name].plus(moving[sources[0]].times(gain)).value
            return self._output(name, [signals[source] for source in sources])

        def distributes(summer: str) -> bool:
            """Whether to compute g (input + a + b) as g input + g (a + b), where g input never changes.

            That saves an operation, unless the gain could have been fused into its one reader. With a lone
            signal, it would round a difference that is exact near the resting point.
            """
            if len(readers[summer]) != 1 or sum(bool(nodes[s].sources) for s in nodes[summer].sources) < 2:
                return False
            reader = readers[summer][0][0]
            return isinstance(nodes[reader].block, Gain) and len(readers[reader]) > 1

        firsts = [name for name in order if not awaited[name]]
        for first in self._interleaved(order, firsts) if self._rewrites else firsts:
            ready = [first]
            while ready:
                name = ready.pop()
                signals[name] = compute(name)
                yield name, signals[name]
                for reader, port in reversed(readers[name]):
                    block = nodes[reader].block
                    if isinstance(block, Summer):
                        moving[reader].add(block.signs[port], signals[name])
                    awaited[reader] -= 1
                    if not awaited[reader]:
                        ready.append(reader)

    def _interleaved(self, order: Sequence[str], firsts: Sequence[str]) -> list[str]:
        """Spread the blocks that lead to a multiplier evenly among those that do not.

        The linear parts are mostly additions, which many processors run beside multiplications for nothing.
        """
        nonlinear: set[str] = set()
        for name in reversed(order):
            block, sources = self.network.nodes[name]
            if name in nonlinear or isinstance(block, Multiplier):
                nonlinear.update((name, *sources))
        places: dict[str, float] = {}
        for kind, span in ((True, NONLINEAR_SPAN), (False, 1.0)):
            names = [name for name in firsts if (name in nonlinear) == kind]
            places |= {name: span * index / len(names) for index, name in enumerate(names)}
        return sorted(places, key=places.__getitem__)

    def _setting(self, name: str, coefficient: Coefficient) -> Value:
        value = self.coefficient(coefficient)
        return value * self._factors[name] if name in self._factors else value

    def _output(self, name: str, operands: list[Value]) -> Value:
        match self.network.nodes[name].block:
            case Input(value):
                return self._setting(name, value)
            case Gain(gain):
                return self._setting(name, gain) * operands[0]
            case Port(label, driven=driven):
                return operands[0] if driven else self.coefficient(Slot(label))
            case Multiplier():
                return operands[0] * operands[1]
            case Limiter(low, high):
                return self._limited(name, operands[0], low, high)
            case Function() if name in self.forced:
                return self.forced[name]
            case Function("sign") if self.sharp_signs:
                return if_less(operands[0], 0, -1, if_less(0, operands[0], 1, 0))
            case Function("sign"):
                return self._limited(name, operands[0], -SIGN_WIDTH, SIGN_WIDTH) * (1 / SIGN_WIDTH)
            case Function(function):
                return apply(function, *operands)
            case Waveform() as waveform:
                time = operands[0]
                if (CLOCK, "from") in self.held:
                    time = most(self.held[CLOCK, "from"], least(self.held[CLOCK, "to"], time))
                return play(waveform, time)
            case block:
                raise UnknownBlockError(block, "the kernel")

    def _limited(self, name: str, limited: Value, low: Coefficient, high: Coefficient) -> Value:
        if high != math.inf:
            bound, side = self.coefficient(high), self.held.get((name, "high"))
            limited = if_less(0 if side else bound, side or limited, bound, limited)
        if low != -math.inf:
            bound, side = self.coefficient(low), self.held.get((name, "low"))
            limited = if_less(side or limited, 0 if side else bound, bound, limited)
        return limited

    def _depth_first(self, wanted: Sequence[str]) -> Iterator[str]:
        nodes = self.network.nodes
        seen = set(self.network.neurons)
        pending = [(name, False) for name in reversed(wanted)]
        while pending:
            name, ready = pending.pop()
            if ready:
                yield name
            elif name not in seen:
                seen.add(name)
                pending.append((name, True))
                pending.extend((source, False) for source in reversed(nodes[name].sources))
