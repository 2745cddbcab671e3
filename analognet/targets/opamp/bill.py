"""The bill of materials, the power that it draws, and the time that its converters take."""

import math
from collections import Counter
from dataclasses import dataclass

from analognet.targets.opamp.circuit import (
    Amplifier,
    Circuit,
    GainDac,
    IntegratorStage,
    LimiterStage,
    MultiplierStage,
    Reference,
    SourceDac,
)
from analognet.targets.opamp.parts import Chip, ControlledChip, Passive

_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


@dataclass(frozen=True)
class Item:
    kind: str
    part: str
    value: float | None
    """Ohms or farads."""
    count: int
    """Channels, for a chip."""
    packages: int
    power_w: float
    """From the quiescent current. What the resistors draw is left out."""
    use: str = ""


def bill_of_materials(circuit: Circuit) -> list[Item]:
    """The chips, then a line for each value of resistor and capacitor. The host is left out."""
    parts, kinds = circuit.parts, Counter(type(stage) for stage in circuit.stages.values())
    inverters = sum(stage.inverter for _, stage in circuit.of_kind(Amplifier))
    opamps = {
        "integrators": kinds[IntegratorStage],
        "summers": kinds[Amplifier] - inverters,
        "inverters": inverters,
        "gain DACs": sum(stage.opamps for _, stage in circuit.of_kind(GainDac)),
        "limiters": 2 * kinds[LimiterStage],
    }
    uses = ", ".join(f"{use} {count}" for use, count in opamps.items() if count)

    logic_amperes: dict[str, float] = {}

    def chips(kind: str, chip: Chip, count: int, use: str) -> Item:
        logic_amperes[kind] = count * chip.logic_current if isinstance(chip, ControlledChip) else 0.0
        watts = count * chip.supply_current * 2 * parts.supply.voltage
        watts += logic_amperes[kind] * parts.supply.logic_voltage
        return Item(kind, chip.name, None, count, math.ceil(count / chip.per_package), watts, use)

    def passives(kind: str, part: Passive, unit: str, values: list[float]) -> list[Item]:
        grade = f" {100 * part.tolerance:g} % {part.series}" if part.series != "exact" else ""
        return [
            Item(kind, with_prefix(value, unit) + grade, value, count, count, 0.0)
            for value, count in sorted(Counter(values).items())
        ]

    diodes, references = 2 * kinds[LimiterStage], kinds[Reference]
    items = [
        chips("op amp", parts.opamp, sum(opamps.values()), uses),
        chips("multiplier", parts.multiplier, kinds[MultiplierStage], "signal times signal"),
        chips("gain DAC", parts.gain_dac, kinds[GainDac], "coefficients that change between runs"),
        chips("source DAC", parts.source_dac, kinds[SourceDac], "inputs, starts and limits"),
        chips("ADC", parts.adc, len(circuit.network.read_neurons), "read-out"),
        chips("switch", parts.switch, 2 * kinds[IntegratorStage], "load the start, then run"),
        Item("diode", "small-signal diode", None, diodes, diodes, 0.0, "limiters"),
        Item(
            "reference", f"{parts.supply.full_scale:g} V", None, references, references, 0.0, "constant terms"
        ),
        _logic_supply(parts.supply.logic_voltage, sum(logic_amperes.values())),
        *passives("resistor", parts.resistor, "ohm", _resistors(circuit)),
        *passives("capacitor", parts.capacitor, "F", [s.farads for _, s in circuit.of_kind(IntegratorStage)]),
    ]
    return [item for item in items if item.count]


def overhead(circuit: Circuit) -> float:
    """Seconds that each transient takes besides the run: write every DAC, load the start, read the ADC."""
    parts, kinds = circuit.parts, Counter(type(stage) for stage in circuit.stages.values())
    writing = kinds[GainDac] * parts.gain_dac.time + kinds[SourceDac] * parts.source_dac.time
    return writing + circuit.load_time + len(circuit.network.read_neurons) * parts.adc.time


def with_prefix(value: float, unit: str) -> str:
    """4.7e-9 and F give 4.7 nF."""
    if not math.isfinite(value):
        return "-"
    value = float(f"{value:.3g}")
    power = min(max(3 * math.floor(math.log10(abs(value)) / 3 + 1e-9), -12), 9) if value else 0
    return f"{value / 10**power:.3g} {_PREFIXES[power]}{unit}"


def _logic_supply(volts: float, amperes: float) -> Item:
    """Its power is counted with the chips that draw it."""
    needed, use = int(amperes > 0), f"{with_prefix(amperes, 'A')} for switches and converters"
    return Item("logic supply", f"{volts:g} V", None, needed, needed, 0.0, use)


def _resistors(circuit: Circuit) -> list[float]:
    ohms: list[float] = []
    for stage in circuit.stages.values():
        if isinstance(stage, Amplifier):
            ohms.append(stage.feedback)
        elif isinstance(stage, IntegratorStage):
            ohms += [stage.load_ohms] * (2 if stage.start else 1)
        else:
            continue
        ohms += [value for branch in stage.branches for value in branch.ohms]
    return ohms
