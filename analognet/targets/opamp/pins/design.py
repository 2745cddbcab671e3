"""One drawn board of a circuit with pins: calibrated, verified, and ready to be written out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from analognet.arrays import Floats
from analognet.engines.equations import signals
from analognet.targets.build import Build
from analognet.targets.events import track_events
from analognet.targets.interface import InputPins, Interface, OutputPins, ResetPin
from analognet.targets.opamp.circuit import Comparator, InputPin
from analognet.targets.opamp.pcb.assembly import Assembly, assemble
from analognet.targets.opamp.pcb.writing import NETLIST, board_files, board_section
from analognet.targets.opamp.pins.choice import Plan
from analognet.targets.opamp.pins.components import RESET, VLOGIC, packages
from analognet.targets.opamp.pins.draws import ROOM, PinBoards, draw_pin_boards
from analognet.targets.opamp.pins.model import pin_model
from analognet.targets.opamp.pins.power import power
from analognet.targets.opamp.pins.recheck import rechecked
from analognet.targets.opamp.pins.shown import sections_of
from analognet.targets.opamp.pins.stages import ResetIntegrator
from analognet.targets.opamp.pins.subcircuit import subcircuit_text
from analognet.targets.readout import nominal_readout
from analognet.targets.sections import Section
from analognet.targets.spec import Spec
from analognet.targets.target import CIRCUIT, Files, Model
from analognet.targets.trying.stepping import Responses
from analognet.targets.trying.tracking import Tracking, track
from analognet.targets.trying.verification import Specimen, Verification, rmse, verify

# A calibration holds while the RMSE grows by less than this factor. It is tried these kelvins away.
DRIFT_ALLOWED, WARMINGS = 1.1, (1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60)
# Time constants of the loading circuit that `reset` lasts.
LOAD_TIME = 16.0
MOST_SAMPLES = 40_000


@dataclass(frozen=True, eq=False)
class PinDesign:
    plan: Plan
    build: Build

    @property
    def spec(self) -> Spec:
        return self.plan.spec

    @property
    def temperature(self) -> float:
        return ROOM if self.build.temperature is None else float(self.build.temperature)

    @cached_property
    def interface(self) -> Interface:
        return self._interface(self.verification)

    def _interface(self, rest: Verification | None) -> Interface:
        circuit, schematic = self.plan.circuit, self.plan.schematic
        return Interface(
            inputs=self._input_pins(),
            outputs=tuple(map(OutputPins, self.spec.network.read_neurons, schematic.outputs)),
            readout=rest.readout if rest else nominal_readout(self.spec, self.specimen.units),
            seconds_per_time=circuit.time_constant * self._stretch,
            settling_s=_rounded_up(rest.settling * circuit.time_constant) if rest else None,
            power_w=self._power(rest),
            temperature=self.temperature,
            subcircuit=self.spec.name,
            pins=schematic.pins,
            supplies=schematic.supplies,
            reset=ResetPin(RESET, schematic.supplies[VLOGIC], 0.0, self._reset_seconds()),
            events=schematic.events,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        found = self.verification or self.tracking
        assert found is not None
        rail, notes = self.plan.circuit.parts.supply.rail, list(found.warnings)
        if self.tracking:
            notes += self.tracking.warnings_of_hard_drives
        if self.plan.trimmed and self.spec.task:
            notes.append(
                "the parts' errors weigh heavily here, so the circuit is trimmed: it has more resistors, any "
                "multiplier is nulled on each board, and some answers may still be well behind least squares "
                f"({self.spec.task.advice})"
            )
        if clipped := [name for name, volts in self.peaks.items() if volts > rail]:
            cure = "widen the variables' ranges, or raise supply.headroom"
            notes.append(f"block {clipped[0]!r} hits a rail at the inputs' extremes ({cure})")
        if not self.build.ideal:
            notes += [f"{NETLIST} is left out: {reason}" for reason in self.assembly.unknown]
        return tuple(notes)

    @cached_property
    def assembly(self) -> Assembly:
        return assemble(self.plan.schematic, self.plan.circuit.parts)

    def files(self) -> Files:
        return {**self.netlist(self.build.board), **board_files(self.spec.name, self.assembly)}

    def facts(self) -> dict[str, object]:
        schematic, counts = self.plan.schematic, self.plan.schematic.counts
        chips = packages(self.plan.circuit, schematic)
        facts: dict[str, object] = {
            "form": self.spec.form,
            "chips": sum(chips.values()),
            "packages": chips,
            "op_amps": sum(part.kind == "opamp" and bool(part.stage) for part in schematic.components),
            "multipliers": counts["multiplier"],
            "resistors": counts["resistor"],
            "resistor_values": len({part.value for part in schematic.components if part.kind == "resistor"}),
            "capacitors": counts["capacitor"],
            "diodes": counts["diode"],
            "peak_v": round(max(self.peaks.values()), 2),
            "rail_v": self.plan.circuit.parts.supply.rail,
        }
        if self.verification:
            facts["stable"] = self.verification.stable
        if pulses := [stage.seconds for _, stage in self.plan.circuit.of_kind(Comparator)]:
            facts["event_pulse_s"] = float(f"{max(pulses):.2g}")
        if self.drift:
            facts["calibration_holds_c"] = self.calibration_span
        if self.tracking:
            facts["rms_error_over_swing"] = self.tracking.error
        return facts

    def sections(self) -> list[Section]:
        shown = sections_of(self.plan, self.peaks, self.drift, self.calibration_span)
        return [*shown, board_section(self.assembly)]

    def netlist(self, board: int) -> Files:
        name = self.spec.name
        text = subcircuit_text(name, self.plan.schematic, self.boards([board]), f"{name}, board {board}")
        return {CIRCUIT: text}

    def model(self, boards: Sequence[int]) -> Model | None:
        if self.plan.circuit.parts.models:
            return None
        return Model(self.plan.specimen(self.boards(boards)), self.plan.circuit.time_constant)

    def boards(self, numbers: Sequence[int], temperature: float | None = None) -> PinBoards:
        celsius = self.temperature if temperature is None else temperature
        return draw_pin_boards(self.plan.circuit, numbers, self.build.errors, celsius)

    @cached_property
    def specimen(self) -> Specimen:
        return self.plan.specimen(self.boards([self.build.board]))

    @cached_property
    def verification(self) -> Verification | None:
        """None for a network that follows a path."""
        known = verify(self.specimen, self.plan.survey) if self.spec.task else None
        if known and self.plan.circuit.parts.models:
            return rechecked(known, self.spec, self._interface(known), self.netlist(self.build.board))
        return known

    @cached_property
    def tracking(self) -> Tracking | None:
        """None for a network that comes to rest."""
        if self.spec.task:
            return None
        if self.spec.network.resets:
            return track_events(self.specimen, self.plan.asked or self.spec, self._stretch)
        return track(self.specimen, self.plan.survey, self._stretch, self.plan.asked)

    @cached_property
    def peaks(self) -> dict[str, float]:
        """The most volts that each stage aims at, under the hardest inputs. Beyond the rail it clips."""
        found = self._signals(*self._hardest.rows())
        aims = pin_model(self.plan.circuit).unclipped
        return {name: float(np.abs(found[aim]).max()) for name, aim in aims.items()}

    @cached_property
    def drift(self) -> dict[float, float]:
        """By temperature, the RMSE with the read-out left as it was calibrated."""
        if (known := self.verification) is None or self.plan.circuit.parts.models:
            return {}
        ports, found = self.spec.at_ports(known.cases.inputs), {self.temperature: known.rmse}
        for sign in (-1, 1):
            for celsius in (self.temperature + sign * kelvins for kelvins in WARMINGS):
                specimen = self.plan.specimen(self.boards([self.build.board], celsius))
                rests = specimen.rig.advance(known.rests, ports, known.settling / 2)
                found[celsius] = rmse(known.readout(specimen.volts(rests)), known.cases.answers)
                if found[celsius] > 2 * known.rmse:
                    break
        return dict(sorted(found.items()))

    @property
    def calibration_span(self) -> tuple[float, float] | None:
        """The least and the greatest temperature tried up to which the read-out holds."""
        if not self.drift:
            return None
        here, allowed = self.temperature, DRIFT_ALLOWED * self.drift[self.temperature]

        def limit(sign: int) -> float:
            tried = sorted((one for one in self.drift if sign * (one - here) >= 0), reverse=sign < 0)
            return next((last for last, one in pairwise(tried) if self.drift[one] > allowed), tried[-1])

        return limit(-1), limit(1)

    @property
    def _hardest(self) -> Responses:
        if self.tracking:
            return self.tracking.responses
        assert self.verification is not None
        return self.verification.steps

    @cached_property
    def _stretch(self) -> float:
        """How much the mean error of this board's capacitors slows it."""
        board = self.boards([self.build.board])
        return float(
            np.exp(np.mean([np.log1p(board[name, "capacitor"]) for name in self.spec.network.neurons]))
        )

    def _input_pins(self) -> tuple[InputPins, ...]:
        circuit, spec = self.plan.circuit, self.spec
        # An input that feeds nothing still has a pin.
        units = np.abs(spec.at_ports(spec.limits)).max(axis=0) / circuit.parts.supply.full_scale
        for _, stage in circuit.of_kind(InputPin):
            units[[inlet.name for inlet in spec.inlets].index(stage.port)] = stage.unit
        return tuple(
            InputPins(inlet.name, pin, offset=inlet.offset, per_volt=inlet.scale * unit)
            for inlet, pin, unit in zip(spec.inlets, self.plan.schematic.inputs, units.tolist(), strict=True)
        )

    def _reset_seconds(self) -> float:
        circuit, parts = self.plan.circuit, self.plan.circuit.parts
        stages = [stage for _, stage in circuit.of_kind(ResetIntegrator)]
        loading = max((stage.load_ohms + 3 * parts.switch.resistance) * stage.farads for stage in stages)
        slewing = 2 * parts.supply.rail / min(parts.opamp.slew_rate, parts.multiplier.slew_rate)
        return _rounded_up(LOAD_TIME * max(loading, slewing))

    def _power(self, rest: Verification | None) -> float:
        """The mean over the cases of the error map, or over the drives."""
        if rest:
            found = self._signals(self.spec.at_ports(rest.cases.inputs), rest.rests)
        else:
            found = self._signals(*self._hardest.rows())
        volts = {name: found[f"{name}:volts"] for name in self.plan.circuit.stages}
        return float(f"{power(self.plan.circuit, self.plan.schematic, volts):.3g}")

    def _signals(self, ports: Floats, states: Floats) -> dict[str, Floats]:
        some = np.random.default_rng(0).permutation(len(states))[:MOST_SAMPLES]
        return signals(self.specimen.rig.filled(ports[some]), states[some])


def _rounded_up(seconds: float) -> float:
    digit = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.ceil(seconds / digit) * digit:.2g}")
