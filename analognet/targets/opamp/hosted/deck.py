"""The op-amp deck of one board. Its top level holds only passive parts, sources and instances of parts."""

import math

import numpy as np
from PySpice.Spice.Netlist import Circuit as SpiceCircuit

from analognet.arrays import Floats
from analognet.engines.schedule import Schedule
from analognet.engines.spice.cards import (
    LARGE_OFFSET,
    MORE_DIGITS,
    number,
    one_line,
    shift_comment,
    spice_names,
)
from analognet.engines.spice.ngspice import Deck
from analognet.graph import Slot
from analognet.graph.values import Filled
from analognet.targets.opamp.circuit import (
    Amplifier,
    GainDac,
    IntegratorStage,
    LimiterStage,
    MultiplierStage,
    Reference,
    SourceDac,
)
from analognet.targets.opamp.draws import Boards
from analognet.targets.opamp.hosted.macromodels import macromodels

FEWEST_STEPS, MOST_STEPS, STAGE_STEPS = 200, 40_000, 400_000
OPTIONS = {"reltol": 1e-5, "vntol": 1e-7, "abstol": 1e-9, "chgtol": 1e-12, "method": "gear"}


class OpampDeck:
    """One board, with its DACs set to `filled`. It loads the start, then runs for `t_stop` time constants."""

    def __init__(
        self,
        boards: Boards,
        filled: Filled,
        t_stop: float,
        schedule: Schedule,
        title: str = "",
        note: str = "",
    ) -> None:
        self.boards, self.filled, self.circuit = boards, filled, boards.circuit
        self.nodes = spice_names(self.circuit.stages, "n_")
        self._cards: list[str] = []
        self._models: set[str] = set()
        tau, load = self.circuit.time_constant, self.circuit.load_time
        self._edge = 1e-4 * min(load, tau / self.circuit.ranges.fastest)
        self.begins = load + 2 * self._edge
        self.ends = self.begins + t_stop * tau
        for name in self.circuit.stages:
            self._write(name)
        spice = SpiceCircuit("analognet op-amp netlist")
        models = [
            card for name, cards in macromodels(boards).items() if name in self._models for card in cards
        ]
        spice.raw_spice = "\n".join([*self._heading(title, note), *models, *self._clock(), *self._cards, ""])
        # A run to a given time is judged by its path, and a run until it settles only by its end.
        steps = min(STAGE_STEPS / len(self.nodes), MOST_STEPS) if schedule.t_stop else 0
        step = (schedule.dt or t_stop / max(steps, FEWEST_STEPS)) * tau
        self._deck = Deck(spice, self.ends, max(step, self.ends * 1e-6), OPTIONS)

    def text(self) -> str:
        """A deck that prints its answer under plain `ngspice -b`."""
        return self._deck.text(self._readout())

    def run(self, time_limit: float) -> tuple[Floats, Floats]:
        """Time in time constants since the start was loaded, and the neurons in the network's scale."""
        neurons = self.circuit.network.neurons
        seconds, volts = self._deck.run([self.nodes[name] for name in neurons], time_limit)
        first = max(int(np.searchsorted(seconds, self.begins * (1 + 1e-9))) - 1, 0)
        t = (seconds[first:] - self.begins) / self.circuit.time_constant
        t[0] = 0.0
        return t, volts[first:] * [self.circuit.stages[name].unit for name in neurons]

    def _heading(self, title: str, note: str) -> list[str]:
        circuit = self.circuit
        return [
            *([f"* {one_line(title)}"] if one_line(title) else []),
            f"* Parts: {one_line(circuit.parts.name)}. One time constant is {circuit.time_constant:g} s.",
            "* A passive part's value reads nominal*(1+deviation).",
            *([f"* {note}"] if note else []),
            "* Each stage's comment gives the worth of one volt in the network's scale.",
        ]

    def _clock(self) -> list[str]:
        load, edge = self.circuit.load_time, self._edge
        times = [f"{load + count * edge:.12g}" for count in range(3)]
        parts = self.circuit.parts
        high = f"{parts.supply.logic_voltage:g}"
        on, off = (high, "0") if parts.switch.closes_on == "high" else ("0", high)
        return [
            f"* The capacitors load their starts for {load:g} s, and then the network runs.",
            f"Vload load 0 PWL(0 {on} {times[0]} {on} {times[1]} {off})",
            f"Vrun run 0 PWL(0 {off} {times[1]} {off} {times[2]} {on})",
        ]

    def _write(self, name: str) -> None:
        stage, node = self.circuit.stages[name], self.nodes[name]
        setting = stage.setting if isinstance(stage, SourceDac | GainDac) else None
        value = f", set from {one_line(setting.name)}({setting.index})" if isinstance(setting, Slot) else ""
        self._cards.append(f"* {one_line(name)}: 1 V = {stage.unit:.6g}{value}")
        match stage:
            case Reference():
                volts = math.copysign(self.circuit.parts.supply.full_scale, stage.unit)
                self._cards.append(f"V{node[1:]} {node} 0 {self._drawn(volts, name, 'gain')}")
            case SourceDac():
                self._dac(name, "source_dac", [node])
            case GainDac():
                self._dac(name, "gain_dac", [self.nodes[stage.source], node], opamps=stage.opamps)
            case Amplifier():
                junction = self._branches(name, stage)
                self._cards.append(
                    f"Rf{node[1:]} {junction} {node} {self._drawn(stage.feedback, name, 'feedback')}"
                )
                self._instance("X", name, "opamp", ["0", junction, node], offset="offset")
            case IntegratorStage():
                self._integrator(name, stage)
            case MultiplierStage():
                x, y = (self.nodes[source] for source in stage.sources)
                figures = {key: key for key in ("offset", "x_offset", "y_offset", "x_bow", "y_bow")}
                ports = [*[x, "0"][:: stage.sign], y, "0", node]
                self._instance("X", name, "multiplier", ports, gain_error="gain", **figures)
            case LimiterStage():
                bounds = [self._bound(name, bound) for bound in (stage.low, stage.high)]
                self._instance(
                    "X", name, "limiter", [self.nodes[stage.source], *bounds, node], offset="offset"
                )

    def _integrator(self, name: str, stage: IntegratorStage) -> None:
        node, tail = self.nodes[name], self.nodes[name][1:]
        inputs, junction, loader = self._branches(name, stage), f"minus{tail}", f"load{tail}"
        self._cards.append(f"C{tail} {junction} {node} {self._drawn(stage.farads, name, 'capacitor')}")
        self._instance("X", name, "opamp", ["0", junction, node], offset="offset")
        if stage.start:
            ohms = self._drawn(stage.load_ohms, name, "load_in")
            self._cards.append(f"Rstart{tail} {self.nodes[stage.start]} {loader} {ohms}")
        self._cards.append(f"Rload{tail} {loader} {node} {self._drawn(stage.load_ohms, name, 'load_back')}")
        self._instance("Xload", name, "switch", [loader, junction, "load"])
        self._instance("Xrun", name, "switch", [inputs, junction, "run"])

    def _branches(self, name: str, stage: Amplifier | IntegratorStage) -> str:
        tail = self.nodes[name][1:]
        for index, branch in enumerate(stage.branches):
            values = branch.ohms if "tolerance" in self.boards.errors else (branch.exact,)
            ends = [self.nodes[branch.source], *[f"trim{index + 1}{tail}"] * (len(values) - 1), f"sum{tail}"]
            for label, ohms, one, other in zip(("R", "Rtrim"), values, ends, ends[1:], strict=False):
                self._cards.append(
                    f"{label}{index + 1}{tail} {one} {other} {self._drawn(ohms, name, f'r{index}')}"
                )
        return f"sum{tail}"

    def _bound(self, name: str, bound: str | float) -> str:
        if isinstance(bound, str):
            return self.nodes[bound]
        if not bound:
            return "0"
        node = ("top" if bound > 0 else "bottom") + self.nodes[name][1:]
        self._cards.append(f"V{node} {node} 0 {number(math.copysign(self.boards.rail, bound))}")
        return node

    def _dac(self, name: str, model: str, ports: list[str], **settings: float) -> None:
        code = float(self.boards.code(name, self.filled)[0][0])
        self._instance(
            "X", name, model, ports, code=code, gain_error="gain", bow="bow", offset="offset", **settings
        )

    def _instance(
        self, prefix: str, name: str, model: str, ports: list[str], **settings: str | float
    ) -> None:
        """A setting is a number, or the name of one of the stage's drawn figures."""
        self._models.add(model)
        words = [prefix + self.nodes[name][1:], *ports, model]
        for key, value in settings.items():
            if not isinstance(value, str):
                words.append(f"{key}={number(value)}")
            elif drawn := float(self.boards[name, value][0]):
                words.append(f"{key}={drawn:.6g}")
        self._cards.append(" ".join(words))

    def _drawn(self, nominal: float, name: str, figure: str) -> str:
        deviation = float(self.boards[name, figure][0])
        return f"{{{number(nominal)}*(1{deviation:+.6g})}}" if deviation else number(nominal)

    def _readout(self) -> list[str]:
        circuit, filled = self.circuit, self.filled
        cards = ["* Read-out: each voltage, what the ADC makes of it, and the answer in the user's unit."]
        for name in circuit.network.read_neurons:
            tail = self.nodes[name][1:]
            cards.append(
                f".meas tran volts{tail} find v({self.nodes[name]}) at={number(self.ends * (1 - 1e-9))}"
            )
            cards.append(f".meas tran adc{tail} param='{self._adc(name, f'volts{tail}')}'")
        for output, label in spice_names(circuit.network.outputs, "out_").items():
            readout = circuit.network.outputs[output]
            weights = {
                name: filled.number(weight) * circuit.stages[name].unit for name, weight in readout.weights
            }
            terms = "".join(f"+({number(w)})*adc{self.nodes[name][1:]}" for name, w in weights.items() if w)
            offset = filled.number(readout.offset)
            cards.append(f".meas tran {label} param='({number(offset)}){terms}'")
            if abs(offset) > LARGE_OFFSET * max(map(abs, weights.values()), default=math.inf):
                shift = label.replace("out_", "shift_", 1)
                cards.append(shift_comment(shift, offset))
                cards.append(f".meas tran {shift} param='0{terms}'")
        return [*cards, *MORE_DIGITS]

    def _adc(self, name: str, volts: str) -> str:
        boards, parts = self.boards, self.circuit.parts
        gain, bow, offset = (float(boards[name, f"adc_{figure}"][0]) for figure in ("gain", "bow", "offset"))
        full_scale = parts.supply.full_scale
        step = full_scale * 2.0 ** (1 - parts.adc.bits) * ("quantisation" in boards.errors)
        if gain or bow or offset:
            volts = (
                f"({volts}*(1{gain:+.6g}{4 * bow:+.6g}*(1-min(abs({volts})/{full_scale:g},1))){offset:+.6g})"
            )
        if step > 1e-8:
            volts = f"{number(step)}*floor({volts}/{number(step)}+0.5)"
        top = f"{full_scale - step:.10g}"
        return f"max(-{top},min({top},{volts}))" if "saturation" in boards.errors else volts
