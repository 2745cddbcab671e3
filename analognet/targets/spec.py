"""What a circuit with pins must do: a network with ports, the inputs' limits, and cases to try it on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from analognet.arrays import Floats
from analognet.graph import Network, Node, Port


@dataclass(frozen=True)
class Inlet:
    """One input, in the user's unit. Its port carries (value - offset) / scale."""

    name: str
    low: float
    high: float
    offset: float = 0.0
    scale: float = 1.0
    steady: bool = False
    """A parameter of a system of derivatives, which keeps its value through a run."""

    @property
    def port(self) -> Port:
        return Port(self.name, (self.low - self.offset) / self.scale, (self.high - self.offset) / self.scale)


class Cases(NamedTuple):
    """Sets of inputs and their right outputs, in the user's units, a row for each."""

    inputs: Floats
    answers: Floats
    digital: Floats | None = None
    """What least squares makes of the same inputs, where they are noisy."""

    def first(self, count: int) -> "Cases":
        return Cases(
            self.inputs[:count], self.answers[:count], None if self.digital is None else self.digital[:count]
        )


@dataclass(frozen=True, eq=False)
class Task:
    """How to try a network that comes to rest at an answer."""

    extremes: Floats
    """The sets of inputs that ask most of the circuit. It is stepped between them."""
    calibration: Cases
    draw: Callable[[int, np.random.Generator], Cases]
    """So many realistic cases, spread over all that the circuit serves."""
    resolution: Floats
    """For each output, how near its resting value it must be to count as settled."""
    degree: int = 1
    """Of the read-out."""
    advice: str = "use more precise parts, or narrow the inputs' ranges"
    """What would help a circuit that misses."""
    unit: str = ""
    """Of the outputs, where they share one."""
    landmarks: dict[str, Floats] = field(default_factory=dict)
    """Where the outputs are a position: by kind, the points that a map of it shows."""
    footing: Mapping[str, Any] | None = None
    """For a geodetic scene, where the outputs lie on the earth."""


@dataclass(frozen=True, eq=False)
class Spec:
    """Every coefficient of `network` is a number, and its outputs are in the user's units.

    The network has an open port for each inlet, under its name and in the same order.
    It either comes to rest, and has a `task`, or follows a path for `duration` time constants.
    """

    name: str
    network: Network
    inlets: tuple[Inlet, ...]
    task: Task | None = None
    duration: float | None = None
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The least and the greatest value of some neurons, where the user has given them."""
    form: str = ""
    """A few words that tell `network` from the alternatives."""
    alternatives: dict[str, Network] = field(default_factory=dict)
    """By form, other networks for the same job. A target may take one that suits its parts better."""
    rivals: dict[str, Callable[[], "Spec"]] = field(default_factory=dict)
    """By name, other kinds of network for the same task. A report may put them beside this one."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "network", with_ports(self.network, [inlet.port for inlet in self.inlets]))

    @property
    def variants(self) -> list["Spec"]:
        """This spec, then one for each alternative."""
        networks = {self.form: self.network} | self.alternatives
        return [replace(self, network=one, form=form, alternatives={}) for form, one in networks.items()]

    @property
    def limits(self) -> Floats:
        """Two rows: each input's least value, and its greatest."""
        return np.array([(inlet.low, inlet.high) for inlet in self.inlets]).reshape(-1, 2).T

    def at_ports(self, inputs: Floats) -> Floats:
        """Inputs in the user's units, as the ports carry them."""
        offsets, scales = np.array([(inlet.offset, inlet.scale) for inlet in self.inlets]).reshape(-1, 2).T
        return np.asarray((inputs - offsets) / scales)


def with_ports(network: Network, ports: Sequence[Port]) -> Network:
    """The network with these ports in this order. One that it does not read is added, and feeds nothing."""
    if list(network.ports.values()) == list(ports):
        return network
    blocks = {port.name: name for name, port in network.ports.items()}
    nodes = {name: node for name, node in network.nodes.items() if name not in network.ports}
    nodes |= {blocks.get(port.name, f"port {port.name}"): Node(port) for port in ports}
    return Network(nodes, network.outputs, network.resets)
