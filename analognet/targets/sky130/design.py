"""A design in sky130: one schematic, and the drawn chip that the build names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analognet.arrays import Floats
from analognet.targets.interface import InputPins, Interface, OutputPins, ResetPin
from analognet.targets.sections import Section
from analognet.targets.sky130 import cells
from analognet.targets.sky130.bench import Conditions
from analognet.targets.sky130.checks import Check, RestingChip
from analognet.targets.sky130.following import FollowingChip
from analognet.targets.sky130.foundry import CREDIT
from analognet.targets.sky130.inventory import inventory_of
from analognet.targets.sky130.schematic import Schematic
from analognet.targets.sky130.sections import chip_sections
from analognet.targets.sky130.subcircuit import LICENCE, subcircuit_text
from analognet.targets.spec import Spec
from analognet.targets.target import CIRCUIT, Files
from analognet.targets.trying.verification import WORST_SHARE, Verification

CASES = 400
# A warning is due above this RMSE: over that of least squares.
# Forty targets scatter the ratio by about 0.05, so a chip under it will seldom pass 1.2.
WORST_RATIO = 1.12


@dataclass(frozen=True, eq=False)
class ChipDesign:
    schematic: Schematic
    conditions: Conditions
    resizings: tuple[Check, ...] = ()
    """The check that each earlier sizing failed."""

    @property
    def spec(self) -> Spec:
        return self.schematic.spec

    @cached_property
    def chip(self) -> RestingChip | FollowingChip:
        if self.spec.task is None:
            return FollowingChip(self.schematic, self.conditions)
        return RestingChip(
            self.schematic, self.conditions, self.spec.task.draw(CASES, np.random.default_rng(130))
        )

    @cached_property
    def checks(self) -> list[Check]:
        return self.chip.checks()

    @cached_property
    def interface(self) -> Interface:
        schematic, circuit, chip = self.schematic, self.schematic.circuit, self.chip
        inputs = zip(
            self.spec.inlets, circuit.inputs, schematic.per_volt[schematic.flow.pins].tolist(), strict=True
        )
        return Interface(
            inputs=tuple(
                InputPins(one.name, *wires, cells.COMMON, one.offset, one.scale * unit)
                for one, wires, unit in inputs
            ),
            outputs=tuple(
                OutputPins(name, *wires)
                for name, wires in zip(self.spec.network.read_neurons, circuit.outputs, strict=True)
            ),
            readout=chip.readout,
            seconds_per_time=chip.seconds_per_time,
            settling_s=chip.settling,
            power_w=chip.watts,
            temperature=self.conditions.temperature,
            subcircuit=self.spec.name,
            pins=tuple(circuit.pins),
            supplies={"vdd": cells.SUPPLY},
            reset=ResetPin("reset", cells.SUPPLY, 0.0, schematic.reset_seconds),
        )

    @cached_property
    def warnings(self) -> list[str]:
        chip, task = self.chip, self.spec.task
        advice = task.advice if task else "narrow the ranges, or bring the problem's rates closer together"
        notes = [
            f"the chip fails the check that it {one.name}: {one.finding} ({advice})"
            for one in self.checks
            if not one.passed
        ]
        if isinstance(chip, RestingChip) and (miss := _miss(chip)):
            notes.append(f"the chip's RMSE is {chip.rmse:.3g}, {miss} ({advice})")
        return notes

    def files(self) -> Files:
        assert self.conditions.chip is not None
        return {
            **self.netlist(self.conditions.chip),
            LICENCE: (self.schematic.models / "LICENSE").read_bytes(),
        }

    def netlist(self, board: int) -> Files:
        return {CIRCUIT: subcircuit_text(self.schematic, replace(self.conditions, chip=int(board)))}

    def model(self, boards: Sequence[int]) -> None:
        return None

    @property
    def verification(self) -> Verification | None:
        return self.chip.verification if isinstance(self.chip, RestingChip) else None

    def measure(self, board: int, inputs: Floats) -> tuple[Floats, Floats]:
        """From one DC sweep. The noise is that of the build's own chip, since mismatch hardly changes it."""
        assert isinstance(self.chip, RestingChip)
        bench = self.schematic.bench(replace(self.conditions, chip=int(board)))
        return bench.rest(self.schematic.volts(inputs)).outputs, self.chip.noise_volts

    def facts(self) -> dict[str, object]:
        chip, inventory = self.chip, inventory_of(self.schematic.circuit.devices)
        facts: dict[str, object] = {
            "corner": self.conditions.corner,
            "amplifiers": len(self.schematic.plan.amplifiers),
            "multipliers": Counter(link.kind for link in self.schematic.plan.links)["multiplier"],
            "transistors": inventory.transistors,
            "resistors": inventory.resistors,
            "capacitors": inventory.capacitors,
            "area_mm2": inventory.square_millimetres,
        }
        if isinstance(chip, RestingChip):
            facts["noise_rms"] = chip.noise
        return facts | {"checks_passed": all(one.passed for one in self.checks), "device_models": CREDIT}

    def sections(self) -> list[Section]:
        return self._sections

    @cached_property
    def _sections(self) -> list[Section]:
        return chip_sections(self.chip, self.checks, self.resizings)


def _miss(chip: RestingChip) -> str:
    """Empty if the chip is accurate enough."""
    if chip.cases.digital is not None:
        return f"{chip.ratio:.2f} times that of least squares" * (chip.ratio > WORST_RATIO)
    answers = chip.cases.answers
    size = float(np.linalg.norm(np.ptp(answers, axis=0)) or np.linalg.norm(answers[0]))
    return (
        f"{100 * chip.rmse / size:.2g} % of the answers' size" if 0 < WORST_SHARE * size < chip.rmse else ""
    )
