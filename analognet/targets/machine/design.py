"""A spec placed on an analog computer, and tried with the weights that the machine can be set to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from analognet.arrays import Floats
from analognet.targets.interface import InputPins, Interface, OutputPins
from analognet.targets.machine.scales import Scales
from analognet.targets.readout import nominal_readout
from analognet.targets.sections import Section, Table
from analognet.targets.spec import Spec
from analognet.targets.target import Files, Model
from analognet.targets.trying.survey import Survey
from analognet.targets.trying.tracking import Tracking, track
from analognet.targets.trying.verification import WORST_SHARE, Specimen, Verification, verify

# An input or an output that stays under this share of a machine unit is lost in a real machine's errors.
FAINT = 0.02


class Jack(NamedTuple):
    name: str | None
    volts: float = 1.0
    """What a machine unit measures there."""


class Placement(Protocol):
    """A program on one machine's elements. It may use more of them than the machine holds."""

    @property
    def needs(self) -> dict[str, int]: ...

    @property
    def scales(self) -> Scales: ...

    @property
    def ratios(self) -> Floats:
        """Each connection as it is set, over what it should be."""

    @property
    def units(self) -> Mapping[int, float]:
        """What each signal is worth where the machine shows +1."""

    @property
    def seconds_per_time(self) -> float: ...

    @property
    def finest(self) -> float:
        """The smallest setting that is wanted, as a share of the largest that there is."""

    def jacks(self, read: Sequence[int]) -> dict[int, Jack]:
        """Where each of these neurons is read, and where each input goes in."""

    def files(self, read: Sequence[int]) -> Files: ...

    def sections(self, read: Sequence[int]) -> list[Section]: ...

    def notes(self) -> list[str]:
        """Warnings of the machine's own."""


@dataclass(frozen=True, eq=False)
class MachineDesign:
    spec: Spec
    survey: Survey
    placement: Placement
    holds: Mapping[str, int]

    @cached_property
    def specimen(self) -> Specimen:
        rig = self.placement.scales.rig(self.placement.ratios[None])
        rig = replace(rig, step=self.survey.step if self.spec.task else None)
        return Specimen(self.spec, rig, np.array([self._per_volt(neuron) for neuron in self._read]))

    @cached_property
    def verification(self) -> Verification | None:
        """None for a network that follows a path."""
        return verify(self.specimen, self.survey) if self.spec.task else None

    @cached_property
    def tracking(self) -> Tracking | None:
        """None for a network that comes to rest."""
        return None if self.spec.task else track(self.specimen, self.survey)

    @cached_property
    def interface(self) -> Interface:
        spec, placement, known = self.spec, self.placement, self.verification
        jacks, seconds = self._jacks, placement.seconds_per_time
        return Interface(
            inputs=tuple(
                InputPins(
                    one.name, jacks[at].name, offset=one.offset, per_volt=one.scale * self._per_volt(at)
                )
                for at, one in zip(placement.scales.program.inputs, spec.inlets, strict=True)
            ),
            outputs=tuple(
                OutputPins(name, jacks[at].name)
                for at, name in zip(self._read, spec.network.read_neurons, strict=True)
            ),
            readout=known.readout if known else nominal_readout(spec, self.specimen.units),
            seconds_per_time=seconds,
            settling_s=known.settling * seconds if known else None,
        )

    @cached_property
    def peaks(self) -> dict[int, float]:
        """The most that each signal reaches, in machine units."""
        run = self.verification.steps if self.verification else self._tracked.responses
        ports, states = run.rows()
        with np.errstate(all="ignore"):
            values = self.placement.scales.with_errors(self.placement.ratios).values(states, ports)
        return {
            signal: float(np.nan_to_num(np.abs(value / self.placement.units[signal]), nan=np.inf).max())
            for signal, value in values.items()
            if signal
        }

    @property
    def rounding(self) -> float:
        """The largest error of a setting, as a share of it."""
        return float(np.abs(self.placement.ratios - 1).max(initial=0.0))

    @property
    def accurate(self) -> bool:
        return not (self.verification or self._tracked).warnings

    @property
    def warnings(self) -> Sequence[str]:
        labels, found = self.placement.scales.program.labels(), list(self.placement.notes())
        if self.verification:
            found += self.verification.warnings
        elif not self.accurate:
            found.append(
                f"with its settings rounded, the machine is within {100 * WORST_SHARE:g} % of the exact path "
                f"only until t = {self._faithful:.3g} (a chaotic system always drifts off; "
                "for any other, shorten t_stop)"
            )
        if overloaded := [labels[signal] for signal, peak in self.peaks.items() if peak > 1]:
            found.append(f"{overloaded[0]} overloads the machine (widen the variables' ranges)")
        found += [
            f"{labels[signal]} reaches only {self.peaks[signal]:.2g} of a machine unit, "
            "so a real machine's errors will show (narrow the ranges)"
            for signal in [*self._read, *self.placement.scales.program.inputs]
            if 0 < self.peaks[signal] < FAINT
        ]
        return found

    def files(self) -> Files:
        return self.placement.files(self._read)

    def facts(self) -> Mapping[str, object]:
        largest = max(self.peaks.values())
        facts: dict[str, object] = {what.replace(" ", "_"): n for what, n in self.placement.needs.items()}
        facts["largest_signal"] = round(largest, 3) if math.isfinite(largest) else None
        facts["worst_rounding"] = float(f"{self.rounding:.2g}")
        if self.spec.duration is not None:
            facts["run_s"] = float(f"{self.spec.duration * self.placement.seconds_per_time:.4g}")
        return facts

    def sections(self) -> Sequence[Section]:
        placement, labels = self.placement, self.placement.scales.program.labels()
        used = [[what, str(count), str(self.holds[what])] for what, count in placement.needs.items()]
        sizes = [
            [labels[signal], f"{placement.units[signal]:.5g}", f"{peak:.2f}"]
            for signal, peak in self.peaks.items()
            if placement.scales.program.steps.get(signal, ("",))[0] != "sum"
        ]
        return [
            *placement.sections(self._read),
            Section(
                "Elements and scaling",
                [
                    Table(["element", "used", "the machine holds"], used),
                    Table(
                        ["signal", "one machine unit is", "peak, in machine units"],
                        sizes,
                        "From a simulation with ideal elements and rounded settings. No device was run.",
                    ),
                ],
            ),
        ]

    def netlist(self, board: int) -> Files:
        return {}

    def model(self, boards: Sequence[int]) -> Model:
        return Model(self.specimen, self.placement.seconds_per_time)

    def _per_volt(self, signal: int) -> float:
        return self.placement.units[signal] / self._jacks[signal].volts

    @cached_property
    def _jacks(self) -> dict[int, Jack]:
        return self.placement.jacks(self._read)

    @property
    def _read(self) -> list[int]:
        return [1 + column for column in self.spec.network.read_columns]

    @property
    def _tracked(self) -> Tracking:
        assert self.tracking is not None
        return self.tracking

    @property
    def _faithful(self) -> float:
        errors = np.median(self._tracked.errors, axis=1)
        return float(self._tracked.responses.t[(errors > WORST_SHARE).argmax()])
