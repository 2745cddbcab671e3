"""The chip's own sections of the report. Corners, drift and rival networks are measured here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from analognet.errors import EngineError
from analognet.targets.sections import Chart, Picture, Section, Table
from analognet.targets.sky130 import cells, energy
from analognet.targets.sky130.checks import Check, RestingChip
from analognet.targets.sky130.drawings import cell_svg
from analognet.targets.sky130.following import FollowingChip
from analognet.targets.sky130.foundry import CORNERS, CREDIT
from analognet.targets.sky130.inventory import SPACING, inventory_of
from analognet.targets.sky130.schematic import Schematic
from analognet.targets.sky130.search import TRIAL_STOPS, rough_schematic
from analognet.targets.spec import Cases
from analognet.targets.trying.verification import rmse

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWER_CASES = 100
WARMER = (-27, -10, 10, 20, 58)  # kelvins from the calibration
SUPPLY_SHARES = (0.95, 0.99, 1.01, 1.05)
CELLS = {
    "amplifier": "Every summer and integrator has one. The stage for out_n is like that for out_p.",
    "multiplier": "Four crossed triodes. The lifted signal drives the gates, and the other the drains.",
    "shifter": "It lifts a signal, so that it can drive multipliers' gates.",
    "triodes": "A weight that follows the multipliers through temperature.",
    "resistors": "A weight in a sum where no product carries current at rest.",
    "store": "An integrator's capacitors. Resistors in series make up for the amplifiers' lag.",
    "zero start": "Reset shorts the capacitors.",
    "held start": "Reset parts the integrator from its terms, and sets it from the reference.",
    "reference": "Around an amplifier, it makes the voltage behind constants and starts.",
    "filter": "It keeps wideband noise from an output's pins.",
    "bias": "A resistor sets every current, and a divider sets the common level.",
    "inverter": "It drives the switches that close when reset ends.",
}


def chip_sections(
    chip: RestingChip | FollowingChip, checks: Sequence[Check], resizings: Sequence[Check]
) -> list[Section]:
    sections = [_devices(chip.schematic), _checks(chip, checks, resizings)]
    if isinstance(chip, RestingChip):
        fewer = Cases(*(None if table is None else table[:FEWER_CASES] for table in chip.cases))  # type: ignore[arg-type]
        brief = replace(chip, cases=fewer, stops=TRIAL_STOPS, noise_points=1)
        sections += [_energy(chip), _corners(brief), _drift(brief), *_rivals(chip)]
    else:
        sections.append(_paces(chip))
    return [*sections, _cells(chip.schematic)]


def _si(value: float, unit: str) -> str:
    power = int(np.clip(np.floor(np.log10(float(f"{value:.3g}") or 1.0) / 3), -4, 0))
    return f"{value / 1e3**power:.3g} {('', 'm', 'µ', 'n', 'p')[-power]}{unit}"


def _devices(schematic: Schematic) -> Section:
    total, rows = inventory_of(schematic.circuit.devices), []
    counts = Counter(cell.kind for cell in schematic.circuit.cells)
    for kind in (*(kind for kind in CELLS if kind in counts), "all"):
        own = inventory_of(
            [one for cell in schematic.circuit.cells if kind in (cell.kind, "all") for one in cell.devices]
        )
        numbers = counts[kind] or counts.total(), own.transistors, own.resistors, own.capacitors
        rows.append([kind, *map(str, numbers), f"{1e6 * own.square_millimetres:,.0f}"])
    caption = (
        f"Equal transistors side by side count as one. The capacitors add up to {_si(total.farads, 'F')}. "
        f"Area is estimated as {SPACING:g} times that of the devices, without pads: "
        f"{total.square_millimetres:.2g} mm² in all."
    )
    caveat = (
        "This is a schematic, simulated in ngspice. Nothing has been laid out or made, so no wire has "
        "resistance "
        f"or capacitance. The device models are {CREDIT}."
    )
    header = ["cell", "count", "transistors", "resistors", "capacitors", "area (µm²)"]
    return Section("The chip", [caveat, Table(header, rows, caption)])


def _checks(
    chip: RestingChip | FollowingChip, checks: Sequence[Check], resizings: Sequence[Check]
) -> Section:
    rows = [[one.name, "yes" if one.passed else "NO", one.finding] for one in checks]
    parts: list[str | Table | Chart] = [Table(["the chip", "passed", "finding"], rows, text_columns=3)]
    parts += [f"A trial sizing failed in ngspice: {one.finding}." for one in resizings]
    run = chip.steps.run if isinstance(chip, RestingChip) else chip.run

    def draw(axes: "Axes") -> None:
        axes.plot(1e6 * run.axis, run.stages, color="#b8c2cc", linewidth=0.6)
        neurons = chip.schematic.spec.network.read_neurons
        for name, volts in list(zip(neurons, run.outputs.T, strict=True))[:8]:
            axes.plot(1e6 * run.axis, volts, label=name)
        axes.set(xlabel="time from reset (µs)", ylabel="volts between a signal's wires")

    return Section("Checks", [*parts, Chart("Every amplifier", draw, "The output pins are in colour.")])


def _accuracy(chip: RestingChip, error: float) -> list[str]:
    return [f"{error:.3g}", "-" if chip.cases.digital is None else f"{error / chip.usual_error:.2f}"]


_FIGURES = ["RMSE", "over least squares", "noise", "settling", "power", "core energy"]


def _figures(chip: RestingChip) -> list[str]:
    try:
        timing = [_si(chip.settling, "s"), _si(chip.watts, "W"), _si(chip.settling * chip.watts, "J")]
        if not chip.steps.settled:
            timing = ["does not settle", timing[1], "-"]
        return [*_accuracy(chip, chip.rmse), f"{chip.noise:.2g}", *timing]
    except EngineError:
        return ["fails", *["-"] * (len(_FIGURES) - 1)]


def _corners(chip: RestingChip) -> Section:
    rows = [
        [corner, *_figures(replace(chip, conditions=replace(chip.conditions, corner=corner)))]
        for corner in CORNERS
    ]
    caption = (
        f"The same chip, calibrated at each corner, on {len(chip.cases.inputs)} cases and the hardest "
        "steps. At ss "
        "resistors and capacitors are at their highest, and at ff at their lowest. Noise is from 1 Hz to "
        "1 GHz."
    )
    return Section("Process corners", [Table(["corner", *_FIGURES], rows, caption)])


def _drift(chip: RestingChip) -> Section:
    here = chip.conditions
    moves = [here, *(replace(here, temperature=here.temperature + kelvins) for kelvins in WARMER)]
    moves += [replace(here, supply=share * cells.SUPPLY) for share in SUPPLY_SHARES]
    rows = []
    for moved in moves:
        try:
            volts = chip.schematic.bench(moved).rest(chip.schematic.volts(chip.cases.inputs)).outputs
            figures = _accuracy(chip, rmse(chip.read(volts), chip.cases.answers))
        except EngineError:
            figures = ["fails", "-"]
        rows.append([f"{moved.temperature:g} °C", f"{moved.supply:.3f} V", *figures])
    caption = "All rows use the read-out and the noise of the first."
    return Section("Drift", [Table(["temperature", "supply", *_FIGURES[:2]], rows, caption, 2)])


def _rivals(chip: RestingChip) -> list[Section]:
    spec = chip.schematic.spec
    if not spec.rivals:
        return []
    rows = [["this design", str(inventory_of(chip.schematic.circuit.devices).transistors), *_figures(chip)]]
    for name, specify in spec.rivals.items():
        try:
            rival = replace(
                chip,
                schematic=rough_schematic(specify(), chip.schematic.models),
                stops=2 * TRIAL_STOPS,
                noise_points=1,
            )
            rows.append(
                [name, str(inventory_of(rival.schematic.circuit.devices).transistors), *_figures(rival)]
            )
        except EngineError:
            rows.append([name, "-", "does not settle", *["-"] * (len(_FIGURES) - 1)])
    caption = "The other network is sized once, and tried on the same cases and on fewer steps."
    return [Section("RNFNN beside LPNN", [Table(["network", "transistors", *_FIGURES], rows, caption)])]


def _energy(chip: RestingChip) -> Section:
    joules = energy.energies_of(chip)
    rival = joules.rival
    shares = [
        ["the core: its power times the settling time", _si(joules.core, "J")],
        ["driving the input pins", _si(joules.drivers, "J")],
        ["converting the outputs", _si(joules.output_converters, "J")],
        ["the read-out's arithmetic, in dedicated logic", _si(joules.readout.in_logic, "J")],
        ["converting the inputs, where that is needed", _si(joules.input_converters, "J")],
    ]
    on_host = joules.readout.on_microcontroller - joules.readout.in_logic
    systems = {
        "this chip, with the read-out in logic": [joules.system(digital) for digital in (False, True)],
        "this chip, with the read-out on a microcontroller": [
            joules.system(digital) + on_host for digital in (False, True)
        ],
        "a polynomial, in logic at 130 nm": [joules.logic(digital) for digital in (False, True)],
        "a polynomial, on a microcontroller": [
            rival.arithmetic.on_microcontroller + extra for extra in (joules.input_converters, 0)
        ],
    }
    rows = [[name, *(_si(one, "J") for one in pair)] for name, pair in systems.items()]
    assumptions = (
        f"Only the core is simulated. A conversion of {energy.CONVERTER_BITS} bits is taken to cost "
        f"{_si(energy.CONVERSION_JOULES, 'J')}, and the pins' drivers to waste nothing. In logic a 16-bit "
        "product costs "
        f"{_si(energy.PRODUCT_JOULES, 'J')} and a sum {_si(energy.SUM_JOULES, 'J')}: Horowitz's figures "
        "for 45 nm (ISSCC 2014), "
        "scaled to 130 nm and 1.8 V, with nothing for registers or the clock. A microcontroller spends "
        f"{_si(energy.MICROCONTROLLER_JOULES, 'J')} on either. The core draws its power whether or not it "
        "is asked."
    )
    tables = [
        Table(["part", "energy an answer"], shares),
        Table(["system", "inputs come as voltages", "inputs come as numbers"], rows, assumptions),
    ]
    return Section("Energy", [_verdict(joules, chip.rmse), *tables])


def _verdict(joules: energy.Energies, error: float) -> str:
    rival = joules.rival
    found = (
        f"a polynomial of the inputs with {rival.terms} terms up to degree {rival.degree}, which takes "
        f"{rival.arithmetic.products} products and reaches an RMSE of {rival.rmse:.3g}"
    )
    if rival.rmse > error:
        return f"No polynomial that was tried is as accurate as the chip. The nearest is {found}."
    ways = {"voltages": False, "numbers": True}
    wins = [name for name, digital in ways.items() if joules.logic(digital) < joules.system(digital)]
    logic = f"wins where the inputs come as {' or as '.join(wins)}" if wins else "loses to the chip"
    host = "wins" if rival.arithmetic.on_microcontroller < joules.system(True) else "loses to the chip"
    return (
        f"The cheapest digital method of equal accuracy that was found is {found}. In dedicated logic it "
        f"{logic}. "
        f"On a microcontroller it {host}. Logic at 45 nm would need {energy.FROM_45_NM:.0f} times less "
        "than at 130 nm."
    )


def _paces(chip: FollowingChip) -> Section:
    here, rows = chip.conditions, []
    moves = [replace(here, corner=corner) for corner in CORNERS]
    moves += [replace(here, temperature=here.temperature + 20), replace(here, supply=0.95 * cells.SUPPLY)]
    for moved in moves:
        other = chip if moved == here else replace(chip, conditions=moved)
        try:
            seconds = other.seconds_per_time
            figures = [_si(seconds, "s"), f"{100 * other.error:.2g} %", _si(other.watts, "W")]
        except EngineError:
            figures = ["fails", "-", "-"]
        rows.append([moved.corner, f"{moved.temperature:g} °C", f"{moved.supply:.2f} V", *figures])
    header = ["corner", "temperature", "supply", "a unit of time", "RMS error over swing", "power"]
    caption = f"Each row's error is at its own pace. In reset, the noise is {_si(chip.noise, 'V')} RMS."
    return Section("Corners and drift", [Table(header, rows, caption, 3)])


def _cells(schematic: Schematic) -> Section:
    first = {cell.kind: cell for cell in reversed(schematic.circuit.cells)}
    pictures = [
        Picture(kind.capitalize(), cell_svg(first[kind]), about)
        for kind, about in CELLS.items()
        if kind in first
    ]
    about = (
        f"Every signal is a pair of wires about {cells.COMMON} V, and a sign is a crossed pair. Each "
        "drawing is the "
        "first cell of its kind in circuit.cir. Nets of one name are joined. A transistor's size is its "
        "width over its "
        "length in µm, and its copies."
    )
    return Section("Cells", [about, *pictures])
