"""Drawing boards: how far each part of a circuit is from its nominal value, and what its DACs are set to.

The fast model and the op-amp deck both read these numbers, which is what makes them the same board.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analognet.arrays import Flags, Floats, Integers
from analognet.graph.values import Filled
from analognet.targets.opamp.circuit import (
    Amplifier,
    Circuit,
    GainDac,
    IntegratorStage,
    LimiterStage,
    MultiplierStage,
    Reference,
    ResetStage,
    SourceDac,
)
from analognet.targets.opamp.parts import Converter

Key = tuple[str, str]
"""A stage, and one of its figures."""

_BOARD_STREAM, _NOISE_STREAM = 0xB0A2D, 0x7015E
JOHNSON = 1.28e-10  # volts per root hertz across one ohm, at 25 C


class _Spread(NamedTuple):
    key: Key
    cause: str
    limit: float
    noise: float = 0.0
    """Volts per root hertz that come on top."""


@dataclass(frozen=True, eq=False)
class Boards:
    """Some boards of one circuit. Every array has a row per trial, or one row that all share."""

    circuit: Circuit
    errors: Collection[str]
    deviations: Floats
    """A column for each figure that varies: a share of the nominal value, or volts."""

    def __getitem__(self, key: Key) -> Floats:
        return self.deviations[:, columns_of(self.circuit)[key]]

    def take(self, trials: Integers) -> "Boards":
        return (
            self if len(self.deviations) == 1 else Boards(self.circuit, self.errors, self.deviations[trials])
        )

    def with_noise(self, seeds: Sequence[Sequence[int]]) -> "Boards":
        """The boards during one run each. The noise in the network's own bandwidth is held, like an offset.

        Each run has its own seed, so that its noise does not depend on which others run beside it.
        """
        if "noise" not in self.errors:
            return self
        circuit = self.circuit
        hertz = circuit.ranges.fastest / (4 * circuit.time_constant)
        volts = np.array([spread.noise for spread in _spreads(circuit)]) * math.sqrt(hertz)
        noisy = np.flatnonzero(volts)
        deviations = np.array(np.broadcast_to(self.deviations, (len(seeds), len(volts))), order="F")
        draws = [np.random.default_rng([_NOISE_STREAM, *seed]).standard_normal(len(noisy)) for seed in seeds]
        deviations[:, noisy] += volts[noisy] * np.array(draws)
        return Boards(circuit, self.errors, deviations)

    @property
    def opamp_gain(self) -> float:
        return self.circuit.parts.opamp.gain if "gain" in self.errors else 1e12

    @property
    def rail(self) -> float:
        return self.circuit.parts.supply.rail * (1.0 if "saturation" in self.errors else 1e6)

    def ohms(self, name: str) -> list[Floats]:
        """The resistance of each branch of an amplifier or an integrator."""
        stage = self.circuit.stages[name]
        assert isinstance(stage, Amplifier | IntegratorStage)
        return [
            (sum(branch.ohms) if "tolerance" in self.errors else branch.exact) * (1 + self[name, f"r{index}"])
            for index, branch in enumerate(stage.branches)
        ]

    def code(self, name: str, filled: Filled) -> tuple[Floats, Flags]:
        """What a DAC is set to, as a share of full scale, and whether the wanted value was beyond that."""
        stage, parts = self.circuit.stages[name], self.circuit.parts
        assert isinstance(stage, SourceDac | GainDac)
        setting = filled.column(stage.setting)
        if isinstance(stage, GainDac):
            wanted = stage.factor * (1 / setting if stage.reciprocal else setting)
            code = self.rounded(wanted, parts.gain_dac.bits + (not stage.signed), 1.0 * stage.signed)
            return code, self._beyond(wanted, 1.0 * stage.signed)
        wanted = np.clip(setting / (stage.unit * parts.supply.full_scale), -1e6, 1e6)
        return self.rounded(wanted, parts.source_dac.bits), self._beyond(wanted) & (not stage.may_clip)

    def converted(self, name: str, share: Floats, prefix: str = "") -> Floats:
        """A share of full scale, after a converter's gain error and bow."""
        bow = 4 * self[name, prefix + "bow"] * (1 - np.minimum(np.abs(share), 1))
        return np.asarray(share * (1 + self[name, prefix + "gain"] + bow))

    def read(self, neuron: str, volts: Floats) -> Floats:
        """What the ADC makes of a neuron's voltage."""
        parts = self.circuit.parts
        full_scale = parts.supply.full_scale
        share = self.converted(neuron, volts / full_scale, "adc_") + self[neuron, "adc_offset"] / full_scale
        return self.rounded(share, parts.adc.bits) * full_scale

    def rounded(self, share: Floats, bits: int, top: float = 1.0) -> Floats:
        step = 2.0 ** (1 - bits)
        if "quantisation" in self.errors:
            share = np.floor(share / step + 0.5) * step
        else:
            step = 0.0
        return np.clip(share, step - 1, top * (1 - step)) if "saturation" in self.errors else share

    def _beyond(self, wanted: Floats, top: float = 1.0) -> Flags:
        return ((wanted < -1.001) | (wanted > top + 0.001)) & ("saturation" in self.errors)


def draw_boards(circuit: Circuit, numbers: Collection[int], errors: Collection[str]) -> Boards:
    """Passive parts are uniform within their tolerance. Other limits are three standard deviations."""
    spreads = _spreads(circuit)
    passive = np.array([spread.cause == "tolerance" for spread in spreads])
    limits = np.array([spread.limit * (spread.cause in errors) for spread in spreads])
    shares = np.empty((len(numbers), len(spreads)), order="F")
    for row, number in zip(shares, numbers, strict=True):
        rng = np.random.default_rng([_BOARD_STREAM, number])
        row[:] = np.where(passive, rng.uniform(-1, 1, len(row)), rng.normal(0, 1 / 3, len(row)).clip(-1, 1))
    return Boards(circuit, errors, shares * limits)


@lru_cache(maxsize=32)
def columns_of(circuit: Circuit) -> dict[Key, int]:
    return {spread.key: column for column, spread in enumerate(_spreads(circuit))}


@lru_cache(maxsize=32)
def _spreads(circuit: Circuit) -> list[_Spread]:
    spreads = [spread for name in circuit.stages for spread in _stage_spreads(circuit, name)]
    for name in circuit.network.read_neurons:
        spreads += _converter(name, circuit.parts.adc, prefix="adc_")
    return spreads


def _stage_spreads(circuit: Circuit, name: str) -> Iterator[_Spread]:
    stage, parts = circuit.stages[name], circuit.parts
    opamp, chip, tolerance = parts.opamp, parts.multiplier, parts.resistor.tolerance
    match stage:
        case Reference():
            yield _Spread((name, "gain"), "gain", parts.source_dac.gain_error)
        case SourceDac():
            yield from _converter(name, parts.source_dac)
        case GainDac():
            # Each of its op amps works at a noise gain of 2.
            gain = 2 * math.sqrt(stage.opamps)
            yield from _converter(name, parts.gain_dac, gain * opamp.offset, gain * opamp.noise)
        case Amplifier() | IntegratorStage():
            resistors = [f"r{index}" for index in range(len(stage.branches))]
            resistors += ["feedback"] if isinstance(stage, Amplifier) else ["load_in", "load_back"]
            yield from (_Spread((name, resistor), "tolerance", tolerance) for resistor in resistors)
            if isinstance(stage, IntegratorStage):
                yield _Spread((name, "capacitor"), "tolerance", parts.capacitor.tolerance)
            siemens = sum(1 / branch.exact for branch in stage.branches)
            thermal = JOHNSON / math.sqrt(siemens) if siemens and opamp.noise else 0.0
            yield _Spread((name, "offset"), "offset", opamp.offset, math.hypot(opamp.noise, thermal))
        case MultiplierStage():
            yield _Spread((name, "gain"), "gain", chip.gain_error)
            yield _Spread((name, "offset"), "offset", chip.output_offset, chip.noise)
            for port, bow in (("x", chip.nonlinearity_x), ("y", chip.nonlinearity_y)):
                yield _Spread((name, f"{port}_offset"), "offset", chip.input_offset)
                yield _Spread((name, f"{port}_bow"), "nonlinearity", bow)
        case ResetStage():
            yield _Spread((name, "capacitor"), "tolerance", parts.capacitor.tolerance)
            yield _Spread((name, "offset"), "offset", opamp.offset)
        case LimiterStage():
            yield _Spread((name, "offset"), "offset", opamp.offset, opamp.noise)


def _converter(
    name: str, part: Converter, offset: float = 0.0, noise: float = 0.0, prefix: str = ""
) -> Iterator[_Spread]:
    yield _Spread((name, prefix + "gain"), "gain", part.gain_error)
    yield _Spread((name, prefix + "bow"), "nonlinearity", part.nonlinearity)
    yield _Spread((name, prefix + "offset"), "offset", math.hypot(part.offset, offset), noise)
