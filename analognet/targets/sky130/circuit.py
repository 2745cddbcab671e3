"""From a plan to devices, and from devices to a subcircuit with pins."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from analognet.targets.names import unused_name
from analognet.targets.sky130 import cells
from analognet.targets.sky130.cells import Pair, crossed, pair
from analognet.targets.sky130.channels import Strengths
from analognet.targets.sky130.devices import Device
from analognet.targets.sky130.flow import Flow
from analognet.targets.sky130.plan import Link, Plan


class Cell(NamedTuple):
    kind: str
    stage: str
    devices: list[Device]


@dataclass(frozen=True, eq=False)
class Circuit:
    cells: list[Cell]
    inputs: list[Pair]
    outputs: list[Pair]
    amplifiers: dict[str, Pair]
    """The output wires of each stage that has an amplifier."""

    @property
    def devices(self) -> list[Device]:
        return [device for cell in self.cells for device in cell.devices]

    @property
    def guesses(self) -> dict[str, float]:
        """For each inner node, about where it lies with no signal."""
        given = {"0", "run", "vdd", "reset", *(wire for wires in self.inputs for wire in wires)}
        nodes = dict.fromkeys(node for device in self.devices for node in device.nodes)
        return {node: cells.resting_volts(node) for node in nodes if node not in given}

    @property
    def pins(self) -> list[str]:
        return ["vdd", "reset", *(wire for wires in self.inputs + self.outputs for wire in wires)]


def build_circuit(
    plan: Plan, flow: Flow, outputs: list[str], strengths: tuple[Strengths, Strengths]
) -> Circuit:
    return _Builder(plan, flow, outputs, strengths).run()


class _Builder:
    def __init__(
        self, plan: Plan, flow: Flow, outputs: list[str], strengths: tuple[Strengths, Strengths]
    ) -> None:
        self.plan, self.flow, self.outputs = plan, flow, outputs
        self.triodes, self.multipliers = strengths
        # Pins take the user's names. All else is numbered, since SPICE ignores case and reserves some words.
        self.stems = {name: f"s{row}" for row, name in enumerate(flow.names)}
        self.pins: dict[str, str] = {}
        for name in [*(flow.names[row] for row in flow.pins), *outputs]:
            stem = re.sub(r"[^a-z0-9_]", "_", name.lower())
            stem = f"pin_{stem}" if re.match(r"s?\d|bias$|_", stem) else stem
            self.pins[name] = unused_name(stem, self.pins.values())
        self.wires = {
            name: pair(self.pins[name] if name in self.pins and name not in plan.filtered else stem)
            for name, stem in self.stems.items()
        }

    def run(self) -> Circuit:
        plan, flow = self.plan, self.flow
        built = [Cell("bias", "", cells.bias())]
        if flow.start.any():
            built.append(Cell("inverter", "", cells.inverter()))
        for name in flow.names:
            built += [Cell(kind, name, devices) for kind, devices in self._stage(name)]
        inputs = [pair(self.pins[flow.names[row]]) for row in flow.pins]
        amplifiers = {name: self.wires[name] for name in plan.amplifiers}
        return Circuit(built, inputs, [pair(self.pins[name]) for name in self.outputs], amplifiers)

    def _stage(self, name: str) -> Iterator[tuple[str, list[Device]]]:
        plan, stage, stem, out = self.plan, self.flow.stages[name], self.stems[name], self.wires[name]
        if name in plan.lifted:
            yield (
                "shifter",
                cells.shifter(f"{stem}_lift", out, pair(f"{stem}_lift"), round(plan.knobs.shifter_copies)),
            )
        if stage.kind == "pin":
            return
        junction, (units, copies, drive, miller, farads, lead) = pair(f"{stem}_sum"), plan.amplifiers[name]
        yield (
            "amplifier",
            cells.amplifier(stem, junction, out, round(units), round(copies), round(drive), miller),
        )
        feed = pair(f"{stem}_feed") if stage.start else junction
        for number, link in enumerate(link for link in plan.links if link.target == name):
            yield from self._link(f"{stem}_term{number}", link, feed)
        if stage.kind == "reference":
            yield "reference", cells.reference(stem, junction, out)
        if stage.kind == "integrator":
            yield "store", cells.store(f"{stem}_store", junction, out, farads, lead)
            if stage.start:
                one = next(label for label, other in self.flow.stages.items() if other.kind == "reference")
                gain = stage.start / plan.per_volt[name] / cells.REFERENCE
                yield (
                    "held start",
                    cells.held_start(f"{stem}_start", feed, junction, out, self.wires[one], gain),
                )
            else:
                yield (
                    "zero start",
                    cells.zero_start(f"{stem}_start", junction, out, 1 if plan.filtered else 4),
                )
        if name in plan.filtered:
            yield (
                "filter",
                cells.output_filter(f"{stem}_filter", out, pair(self.pins[name]), plan.knobs.filter_seconds),
            )

    def _link(self, name: str, link: Link, junction: Pair) -> Iterator[tuple[str, list[Device]]]:
        # The amplifier inverts, so a term that adds is crossed.
        source, strength = crossed(self.wires[link.sources[0]], link.strength > 0), abs(link.strength)
        if link.kind == "resistors":
            yield link.kind, cells.resistors(name, source, junction, 1 / strength)
            return
        table = self.triodes if link.kind == "triodes" else self.multipliers
        for part, channel in zip("ab", table.channels(strength), strict=False):
            drains, size = crossed(source, channel.sign < 0), (channel.length, channel.copies)
            if link.kind == "triodes":
                yield link.kind, cells.triodes(name + part, drains, junction, *size)
            else:
                gates = pair(f"{self.stems[link.sources[1]]}_lift")
                yield link.kind, cells.multiplier(name + part, gates, drains, junction, *size)
