"""A circuit with pins as a flat list of components, which the SPICE writer and the KiCad writer both read."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analognet.targets.names import unused_name
from analognet.targets.opamp.circuit import Circuit, Comparator, InputPin, Loader, MultiplierStage, SupplyPin
from analognet.targets.opamp.draws import Key
from analognet.targets.opamp.pins.stages import NulledMultiplier, ResetIntegrator, SummingStage

GROUND, VCC, VEE, VLOGIC, RESET = "0", "vcc", "vee", "vlogic", "reset"

Kind = Literal["resistor", "capacitor", "diode", "opamp", "multiplier", "load_switch", "run_switch"]
TERMINALS: dict[Kind, tuple[str, ...]] = {
    "resistor": ("a", "b"),
    "capacitor": ("a", "b"),
    "diode": ("anode", "cathode"),
    "opamp": ("plus", "minus", "out", "vcc", "vee"),
    "multiplier": ("x1", "x2", "y1", "y2", "z", "out", "vcc", "vee"),
    # A load switch is closed while its control is high, and a run switch while it is low.
    "load_switch": ("a", "b", "control", "vcc", "vee", "vlogic"),
    "run_switch": ("a", "b", "control", "vcc", "vee", "vlogic"),
}
# Names that SPICE or KiCad give a meaning of their own.
_RESERVED = {
    *("gnd", "time", "temper", "hertz", "pi", "e", "params", "table", "value"),
    *("all", "alli", "allv", "ally", "and", "or", "not", "eq", "ne", "gt", "lt", "ge", "le"),
}


@dataclass(frozen=True)
class Component:
    """One passive part, or one channel of a chip."""

    kind: Kind
    nodes: tuple[str, ...]
    """The net at each of the kind's `TERMINALS`."""
    stage: str
    """The stage that it belongs to; empty for a package's spare op amp."""
    value: float | None = None
    """Nominal ohms or farads."""
    figure: Key | None = None
    """Where a passive part's drawn error is kept."""
    piece: int = 0
    """Its place in a string of resistors."""

    @property
    def selected(self) -> bool:
        """Whether its value is chosen anew on each board, to null a multiplier's output."""
        return self.figure is not None and self.figure[1] == "null_up"


@dataclass(frozen=True)
class Schematic:
    """Net names hold lower-case letters, digits and `_`."""

    components: tuple[Component, ...]
    supplies: dict[str, float]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    nets: dict[str, str]
    """The net that each stage drives."""
    events: dict[str, str]
    """By reset, the pin that pulses when it fires."""

    @property
    def pins(self) -> tuple[str, ...]:
        return (*self.supplies, RESET, *self.inputs, *self.outputs, *self.events.values())

    @property
    def counts(self) -> Counter[Kind]:
        return Counter(component.kind for component in self.components)


def schematic_of(circuit: Circuit, inputs: Sequence[str], outputs: Sequence[str]) -> Schematic:
    """`inputs` names the ports, and `outputs` are the neurons that get a pin."""
    return _Wirer(circuit, inputs, outputs).schematic()


def packages(circuit: Circuit, schematic: Schematic) -> dict[str, int]:
    """How many chips of each kind. A package of switches holds load switches only, or half of each sort."""
    parts, counts = circuit.parts, schematic.counts
    switches = (
        2 * max(counts["load_switch"], counts["run_switch"])
        if counts["run_switch"]
        else counts["load_switch"]
    )
    return {
        "opamp": math.ceil(counts["opamp"] / parts.opamp.per_package),
        "multiplier": math.ceil(counts["multiplier"] / parts.multiplier.per_package),
        "switch": math.ceil(switches / parts.switch.per_package),
    }


class _Wirer:
    def __init__(self, circuit: Circuit, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self.circuit = circuit
        self.components: list[Component] = []
        self.taken = {VCC, VEE, VLOGIC, RESET, *_RESERVED}
        self.inputs = tuple(map(self.net, inputs))
        self.nets = {name: self.net(name) for name in outputs}
        self.outputs = tuple(self.nets.values())
        self.nets |= {name: self.inputs[inputs.index(pin.port)] for name, pin in circuit.of_kind(InputPin)}
        self.nets |= {name: VCC if pin.unit > 0 else VEE for name, pin in circuit.of_kind(SupplyPin)}
        self.nets |= {name: self.net(f"event_{one.reset}") for name, one in circuit.of_kind(Comparator)}
        self.nets |= {name: self.net(f"n_{name}") for name in circuit.stages if name not in self.nets}
        self.pulses = {name: self.net(f"pulse_{one.reset}") for name, one in circuit.of_kind(Comparator)}
        self.holds = {name: self.net(f"hold_{one.reset}") for name, one in circuit.of_kind(Comparator)}
        self.minuses: dict[str, str] = {}

    def net(self, wanted: str) -> str:
        stem = re.sub(r"[^a-z0-9_]", "_", wanted.lower())[:60]
        self.taken.add(name := unused_name(stem if stem[:1].isalpha() else f"p{stem}", self.taken))
        return name

    def schematic(self) -> Schematic:
        for name, stage in self.circuit.stages.items():
            match stage:
                case SummingStage():
                    self.amplifier(name, stage)
                case ResetIntegrator():
                    self.integrator(name, stage)
                case MultiplierStage():
                    self.multiplier(name, stage)
                case Comparator():
                    self.comparator(name, stage)
                case Loader():
                    self.loader(name, stage)
                case InputPin() | SupplyPin():
                    pass
                case _:
                    raise TypeError(f"a circuit with pins has no {type(stage).__name__}")
        used = sum(component.kind == "opamp" for component in self.components)
        for _ in range(-used % self.circuit.parts.opamp.per_package):
            self.opamp("", spare := self.net("spare"), spare)
        volts = self.circuit.parts.supply.voltage
        supplies = {VCC: volts, VEE: -volts, VLOGIC: self.circuit.parts.supply.logic_voltage}
        events = {stage.reset: self.nets[name] for name, stage in self.circuit.of_kind(Comparator)}
        return Schematic(tuple(self.components), supplies, self.inputs, self.outputs, self.nets, events)

    def amplifier(self, name: str, stage: SummingStage) -> None:
        junction, out = self.junction(name, stage), self.nets[name]
        self.string((name, "feedback"), stage.feedback_ohms, junction, out)
        if not stage.rectifies:
            self.opamp(name, junction, out)
            return
        # The second diode closes the loop while the first is off, so that the op amp never saturates.
        drive = self.net(f"drive_{name}")
        self.opamp(name, junction, drive)
        for ends in ((drive, out), (junction, drive)):
            self.components.append(Component("diode", ends if stage.unit > 0 else ends[::-1], name))

    def multiplier(self, name: str, stage: MultiplierStage) -> None:
        x, y = (self.nets[source] for source in stage.sources)
        z = GROUND
        if isinstance(stage, NulledMultiplier):
            z = self.net(f"null_{name}")
            for (role, ohms), end in zip(stage.divider.items(), (VCC, VEE, GROUND), strict=True):
                self.string((name, role), (ohms,), end, z)
        ports = (*(x, GROUND)[:: stage.sign], y, GROUND, z, self.nets[name])
        self.components.append(Component("multiplier", (*ports, VCC, VEE), name))

    def integrator(self, name: str, stage: ResetIntegrator) -> None:
        minus = junction = self.junction(name, stage)
        loader = out = self.nets[name]
        if stage.load_ohms:
            minus, loader = self.net(f"minus_{name}"), self.net(f"load_{name}")
            if stage.branches:  # without any, it would tie the op amp's input to ground
                self.switch("run_switch", name, junction, minus)
            self.string((name, "load_back"), (stage.load_ohms,), loader, out)
        if stage.start:
            self.string((name, "load_in"), stage.start_ohms, self.nets[stage.start], loader)
        self.switch("load_switch", name, loader, minus)
        self.components.append(Component("capacitor", (minus, out), name, stage.farads, (name, "capacitor")))
        self.opamp(name, minus, out)
        self.minuses[name] = minus

    def comparator(self, name: str, stage: Comparator) -> None:
        roles = ("sense", "wait", "crossed", "edge", "timer", "level")
        sense, wait, crossed, edge, timer, level = (self.net(f"{role}_{stage.reset}") for role in roles)
        pulse, out = self.pulses[name], self.nets[name]
        ends = {
            "sense": (self.nets[stage.source], sense),
            "wait": (wait, sense),
            "timer_top": (edge, timer),
            "timer_bottom": (timer, GROUND),
            "level_top": (VCC, level),
            "level_bottom": (level, GROUND),
            "logic_top": (pulse, out),
            "logic_bottom": (out, GROUND),
            "hold_top": (VLOGIC, self.holds[name]),
            "hold_bottom": (self.holds[name], pulse),
        }
        for role, ohms in stage.strings.items():
            self.string((name, role), ohms, *ends[role])
        self.components.append(
            Component("capacitor", (crossed, edge), name, stage.farads, (name, "capacitor"))
        )
        self.opamp(name, sense, crossed, plus=timer)
        self.opamp(name, level, pulse, plus=timer)
        # The first clamp keeps `sense` under the timer, however far the trigger falls during the pulse.
        waits = ((other, wait) for other in (RESET, *(self.pulses[one] for one in stage.waits_for)))
        self.components += [
            Component("diode", pair, name) for pair in ((sense, GROUND), (GROUND, out), *waits)
        ]

    def loader(self, name: str, stage: Loader) -> None:
        control, tap = self.nets[stage.fired_by], self.net(f"load_{name}")
        value = self.nets[stage.source] if stage.source else GROUND
        if stage.farads:
            track, held = self.net(f"track_{name}"), self.net(f"held_{name}")
            self.string((name, "track"), stage.strings["track"], value, track)
            self.switch("run_switch", name, track, held, self.holds[stage.fired_by])
            self.components.append(
                Component("capacitor", (held, GROUND), name, stage.farads, (name, "capacitor"))
            )
            self.opamp(name, value := self.nets[name], value, plus=held)
        if stage.source:
            self.string((name, "in"), stage.strings["in"], value, tap)
        self.string((name, "back"), stage.strings["back"], tap, self.nets[stage.neuron])
        self.switch("load_switch", name, tap, self.minuses[stage.neuron], control)

    def junction(self, name: str, stage: SummingStage | ResetIntegrator) -> str:
        junction = self.net(f"sum_{name}") if stage.branches or not getattr(stage, "load_ohms", 0) else GROUND
        for index, branch in enumerate(stage.branches):
            self.string((name, f"r{index}"), branch.ohms, self.nets[branch.source], junction)
        return junction

    def string(self, figure: Key, values: Sequence[float], first: str, last: str) -> None:
        nets = [
            first,
            *(self.net(f"{figure[1]}_{figure[0]}_{piece}") for piece in range(1, len(values))),
            last,
        ]
        for piece, ohms in enumerate(values):
            self.components.append(
                Component("resistor", (nets[piece], nets[piece + 1]), figure[0], ohms, figure, piece)
            )

    def opamp(self, stage: str, minus: str, out: str, plus: str = GROUND) -> None:
        self.components.append(Component("opamp", (plus, minus, out, VCC, VEE), stage))

    def switch(self, kind: Kind, stage: str, one: str, other: str, control: str = RESET) -> None:
        self.components.append(Component(kind, (one, other, control, VCC, VEE, VLOGIC), stage))
