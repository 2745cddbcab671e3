"""A schematic: the sized circuit that all chips of a design share, whatever their corner and mismatch."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from analognet.arrays import Floats
from analognet.targets.readout import Polynomial, nominal_readout
from analognet.targets.sky130.bench import Bench, Conditions
from analognet.targets.sky130.cells import START_OHMS
from analognet.targets.sky130.channels import measure_strengths
from analognet.targets.sky130.circuit import Circuit, build_circuit
from analognet.targets.sky130.flow import Flow
from analognet.targets.sky130.plan import Plan
from analognet.targets.spec import Spec


@dataclass(frozen=True, eq=False)
class Schematic:
    spec: Spec
    flow: Flow
    plan: Plan
    models: Path
    tour: Floats
    """The inputs that the checks step through, in the user's units."""
    seconds: float
    """How long a step is expected to take, or a system of derivatives is watched."""

    @cached_property
    def circuit(self) -> Circuit:
        return build_circuit(
            self.plan, self.flow, self.spec.network.read_neurons, measure_strengths(self.models)
        )

    @cached_property
    def per_volt(self) -> Floats:
        """The network's units in a volt of each stage."""
        return np.array([self.plan.per_volt[name] for name in self.flow.names])

    @cached_property
    def readout(self) -> Polynomial:
        """Before calibration."""
        return nominal_readout(
            self.spec, np.array([self.plan.per_volt[name] for name in self.spec.network.read_neurons])
        )

    @property
    def reset_seconds(self) -> float:
        """A held start charges its capacitor through a resistor. A switch empties one far sooner."""
        held = [amp.farads for name, amp in self.plan.amplifiers.items() if self.flow.stages[name].start]
        return float(
            f"{max(2e-6, 10 * START_OHMS * max(held, default=0.0), 10 * self.plan.knobs.filter_seconds):.2g}"
        )

    def volts(self, inputs: Floats) -> Floats:
        """Across the input pins, for inputs in the user's units."""
        return self.spec.at_ports(inputs) / self.per_volt[self.flow.pins]

    def bench(self, conditions: Conditions) -> Bench:
        return Bench(self.circuit, self.models, conditions)
