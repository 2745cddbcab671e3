"""A network: named blocks, the wires between them, and how its answer is read."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from analognet.errors import InputError
from analognet.graph.blocks import (
    Block,
    Coefficient,
    Integrator,
    Port,
    Slot,
    Summer,
    Waveform,
    coefficients_of,
    kind_of,
)

if TYPE_CHECKING:
    import networkx as nx


CLOCK = "t (time)"
"""The neuron that tells the time, in a network that needs it: it starts at 0, and its derivative is 1."""


class Node(NamedTuple):
    """A block, and the name of the block that feeds each of its ports."""

    block: Block
    sources: tuple[str, ...] = ()


@dataclass(frozen=True)
class Readout:
    """output = offset + sum(weight * neuron).

    This turns the network's own scale into the user's unit. The host does it, so it costs no blocks.
    """

    weights: tuple[tuple[str, Coefficient], ...]
    offset: Coefficient = 0.0


@dataclass(frozen=True)
class Reset:
    """When its trigger, the block `when`, rises to 0, each neuron in `sets` jumps to a block's output."""

    name: str
    when: str
    sets: tuple[tuple[str, str], ...]
    strict: bool = False
    """Whether a trigger that stays at exactly 0 does not count."""


class Network:
    """An immutable graph of blocks.

    `graph` is a frozen `networkx.MultiDiGraph`. Each node has a `block`, and each edge's key is the port
    that it feeds. Without `outputs`, every neuron but the clock is an output under its own name.
    """

    def __init__(
        self,
        nodes: Mapping[str, Node],
        outputs: Mapping[str, Readout] | None = None,
        resets: Iterable[Reset] = (),
    ) -> None:
        for name, node in nodes.items():
            _check_wiring(name, node, nodes)
        self.nodes: Mapping[str, Node] = {
            name: Node(block, tuple(sources)) for name, (block, sources) in nodes.items()
        }
        self.neurons = tuple(name for name, node in nodes.items() if isinstance(node.block, Integrator))
        if not self.neurons:
            raise InputError("the network has no neuron (add an integrator)")
        if outputs is None:
            outputs = {name: Readout(((name, 1.0),)) for name in self.neurons if name != CLOCK}
        self.outputs: Mapping[str, Readout] = dict(outputs)
        self._check_outputs()
        self.resets = tuple(resets)
        self._check_resets()
        self.order = self._feed_forward_order()

    @cached_property
    def graph(self) -> "nx.MultiDiGraph":
        import networkx as nx  # which loads slowly

        graph = nx.MultiDiGraph()
        graph.add_nodes_from((name, {"block": node.block}) for name, node in self.nodes.items())
        for name, node in self.nodes.items():
            for port, source in zip(node.block.ports, node.sources, strict=True):
                graph.add_edge(source, name, key=port)
        return nx.freeze(graph)

    @property
    def blocks(self) -> list[Block]:
        return [node.block for node in self.nodes.values()]

    @cached_property
    def integrators(self) -> tuple[Integrator, ...]:
        """The block of each neuron, in the order of `neurons`."""
        return tuple(block for block in self.blocks if isinstance(block, Integrator))

    @cached_property
    def slots(self) -> Mapping[str, int]:
        """How many numbers each name in the run-time values must hold."""
        sizes: dict[str, int] = {}
        for coefficient in self._coefficients():
            if isinstance(coefficient, Slot):
                sizes[coefficient.name] = max(sizes.get(coefficient.name, 0), coefficient.index + 1)
        return sizes

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        """Each port, by the name of its block."""
        return {name: block for name, (block, _) in self.nodes.items() if isinstance(block, Port)}

    @property
    def read_neurons(self) -> list[str]:
        """The neurons behind the outputs. In a circuit, each gets a pin or a channel of the ADC."""
        read = {name for readout in self.outputs.values() for name, _ in readout.weights}
        return [name for name in self.neurons if name in read]

    @property
    def read_columns(self) -> list[int]:
        """Their places among all the neurons."""
        return [self.neurons.index(name) for name in self.read_neurons]

    def opened(self) -> "Network":
        """The circuit alone: every port is open, and the blocks that only made a stimulus are gone."""
        if not any(port.driven for port in self.ports.values()):
            return self
        nodes = {
            **self.nodes,
            **{name: Node(replace(port, driven=False)) for name, port in self.ports.items()},
        }
        needed = [*(name for name in self.neurons if name != CLOCK), *self.ports]
        for reset in self.resets:
            needed += [reset.when, *(source for _, source in reset.sets)]
        kept = _walk_back(nodes, needed, past_neurons=True)
        return Network(
            {name: node for name, node in nodes.items() if name in kept}, self.outputs, self.resets
        )

    def behind(self, names: Iterable[str]) -> set[str]:
        """These blocks and all that they read at the same instant, back to the neurons."""
        return _walk_back(self.nodes, names, past_neurons=False)

    @property
    def is_timed(self) -> bool:
        """Whether it reads the time or has resets. It then has no rest to wait for, so a run needs an end."""
        return bool(self.resets) or CLOCK in self.nodes

    def __repr__(self) -> str:
        return f"<Network of {len(self.neurons)} neurons in {len(self.nodes)} blocks>"

    def _coefficients(self) -> Iterator[Coefficient]:
        for node in self.nodes.values():
            yield from coefficients_of(node.block).values()
        yield from (Slot(port.name) for port in self.ports.values() if not port.driven)
        for readout in self.outputs.values():
            yield readout.offset
            yield from (weight for _, weight in readout.weights)

    def _check_outputs(self) -> None:
        neurons = set(self.neurons)
        for output, readout in self.outputs.items():
            for name, _ in readout.weights:
                if name not in neurons:
                    raise InputError(f"output {output!r} reads {name!r}, which is no neuron (name a neuron)")

    def _check_resets(self) -> None:
        if len({reset.name for reset in self.resets}) < len(self.resets):
            raise InputError("two resets have the same name (give each its own)")
        settable = set(self.neurons) - {CLOCK}
        for reset in self.resets:
            for name in (reset.when, *(source for _, source in reset.sets)):
                if name not in self.nodes:
                    raise InputError(
                        f"reset {reset.name!r} reads {name!r}, which does not exist (name a block)"
                    )
            neurons = [neuron for neuron, _ in reset.sets]
            if len(settable.intersection(neurons)) < len(neurons):
                raise InputError(f"reset {reset.name!r} sets {', '.join(neurons)} (name neurons, each once)")

    def _feed_forward_order(self) -> tuple[str, ...]:
        """Every block after its sources. Neurons count as given, since only they may close a loop."""
        readers: dict[str, list[str]] = {name: [] for name in self.nodes}
        awaited = dict.fromkeys(self.nodes, 0)
        for name, (block, sources) in self.nodes.items():
            for source in () if isinstance(block, Integrator) else sources:
                readers[source].append(name)
                awaited[name] += 1
        order = [name for name, count in awaited.items() if not count]
        for name in order:
            for reader in readers[name]:
                awaited[reader] -= 1
                if not awaited[reader]:
                    order.append(reader)
        if len(order) < len(self.nodes):
            import networkx as nx

            loop = " -> ".join(source for source, _ in nx.find_cycle(nx.DiGraph(readers)))
            raise InputError(f"the loop {loop} has no integrator (put one in every loop)")
        return tuple(order)


def _walk_back(nodes: Mapping[str, Node], names: Iterable[str], *, past_neurons: bool) -> set[str]:
    found: set[str] = set()
    pending = list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            block, sources = nodes[name]
            if past_neurons or not isinstance(block, Integrator):
                pending += sources
    return found


def _check_wiring(name: str, node: Node, nodes: Mapping[str, Node]) -> None:
    block, sources = node
    if isinstance(block, Summer) and (not block.signs or not set(block.signs) <= {1, -1}):
        raise InputError(f"summer {name!r} has signs {block.signs} (give 1 or -1 for each source)")
    if isinstance(block, Port) and not -math.inf < block.low < block.high < math.inf:
        raise InputError(
            f"port {block.name!r} has the range {block.low} to {block.high} (give numbers, low first)"
        )
    if isinstance(block, Waveform) and sources != (CLOCK,):
        raise InputError(f"waveform {name!r} is not fed by the clock (give it the source {CLOCK!r})")
    if len(sources) != len(block.ports):
        raise InputError(
            f"{kind_of(block)} {name!r} has {len(sources)} sources for {len(block.ports)} ports "
            "(give one source per port)"
        )
    for source in sources:
        if source not in nodes:
            raise InputError(f"block {name!r} is fed by {source!r}, which does not exist (name a block)")
