"""What the SPICE subcircuit and the Verilog-A module share: their pins, their scale and their reset."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from analognet.engines.spice.cards import one_line, spice_names
from analognet.graph import Integrator
from analognet.targets.behavioral.formulas import constant, times
from analognet.targets.behavioral.resets import Rate, reset_rates
from analognet.targets.interface import InputPins, OutputPins, ResetPin
from analognet.targets.spec import Spec
from analognet.targets.trying.survey import Survey

RESET = "reset"
# A signal whose peak lies between these keeps its own scale. Simulators' tolerances suit no others.
LEAST_VOLTS, MOST_VOLTS = 0.1, 100.0
# A reset lasts this share of the fastest time constant, and so many time constants of its own pull.
RESET_SHARE, PULLS = 0.1, 30.0
# The share of a run that one of the network's own resets takes. The user's tolerances must resolve it.
RESET_MOMENT = 1e-6


@dataclass(frozen=True, eq=False)
class Wiring:
    """One second stands for one of the network's time constants."""

    spec: Spec
    survey: Survey

    @cached_property
    def units(self) -> dict[str, float]:
        """The worth of a volt at each block's output: 1, or else a power of ten."""
        return {
            name: 1.0 if not peak or LEAST_VOLTS <= peak <= MOST_VOLTS else _decade(peak)
            for name, peak in self.survey.ranges.peaks.items()
        }

    @cached_property
    def nodes(self) -> dict[str, str]:
        return spice_names(self.spec.network.nodes, "n_")

    @cached_property
    def inputs(self) -> dict[str, InputPins]:
        """By the name of the port's block."""
        pins = spice_names((inlet.name for inlet in self.spec.inlets), "vin_")
        return {
            name: InputPins(
                one.name, pins[one.name], offset=one.offset, per_volt=one.scale * self.units[name]
            )
            for name, one in zip(self.spec.network.ports, self.spec.inlets, strict=True)
        }

    @cached_property
    def outputs(self) -> dict[str, OutputPins]:
        """By the neuron's name."""
        pins = spice_names(self.spec.network.read_neurons, "vout_")
        return {name: OutputPins(name, pins[name]) for name in self.spec.network.read_neurons}

    @property
    def pins(self) -> tuple[str, ...]:
        pins = [one.plus for one in self.inputs.values()] + [one.plus for one in self.outputs.values()]
        return (RESET, *map(str, pins))

    @property
    def reset(self) -> ResetPin:
        return ResetPin(RESET, 1.0, 0.0, _decade(RESET_SHARE / self.survey.ranges.fastest))

    @property
    def notes(self) -> list[str]:
        """For the head of a file."""
        return [
            f"{self.spec.name}: ideal blocks, written by analognet. design.json describes the pins.",
            f"With {RESET} at 1 V the neurons hold their start; at 0 V they run. A time constant is 1 s.",
            *(
                f"{one.plus}: {one_line(one.name)} = {one.offset:.9g} + {one.per_volt:.9g} * volts"
                for one in self.inputs.values()
            ),
        ]

    def slope(self, name: str, block: Integrator, source: str, volts: str, held: str) -> str:
        """A neuron's volts per second. `held` is 1 in reset, where it is pulled to its start."""
        assert isinstance(block.start, float | int) and isinstance(block.tau, float | int)
        pull, unit = constant(PULLS / self.reset.seconds), self.units[name]
        running = times(1 / (block.tau * unit), source)
        return f"(1.0 - {held})*{running} + {held}*{pull}*({constant(block.start / unit)} - {volts})"

    def reset_rates(self, probe: str, values: Mapping[str, str], held: str) -> Iterator[Rate]:
        """The network's own resets, which rest while the pin holds the neurons. `values` are the blocks'."""

        def volts(block: str, other: str) -> str:
            return times(1 / self.units[other], values[block])

        moment, pull = RESET_MOMENT * (self.spec.duration or 1.0), constant(-PULLS / self.reset.seconds)
        for rate in reset_rates(self.spec.network, self.nodes, moment, probe, volts):
            resting = f"(({held} > 0.0) ? ({pull}*{probe}({rate.node})) : ({rate.expression}))"
            yield rate._replace(expression=resting) if rate.is_own else rate


def held_by(reset: str) -> str:
    """From 0 to 1, as the pin passes the middle of its swing."""
    return f"max(0.0, min(1.0, 2.0*{reset} - 0.5))"


def _decade(size: float) -> float:
    return float(f"1e{math.floor(math.log10(size))}")
