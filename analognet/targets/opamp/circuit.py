"""A circuit: stages that each drive one node. A stage's signal, in the network's scale, is `unit` * volts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from analognet.graph import Coefficient, Network, Slot
from analognet.targets.opamp.parts import Parts


@dataclass(frozen=True, eq=False)
class Ranges:
    """What a circuit must have room for."""

    peaks: Mapping[str, float]
    """The largest size of each block's signal."""
    spans: Mapping[Slot, tuple[float, float]]
    """The least and the greatest value of each slot that a DAC sets."""
    fixed: Mapping[Slot, float]
    """The slots that never change, and become resistors."""
    fastest: float
    """The largest eigenvalue, per time constant."""
    stable_step: float
    """Euler's longest stable step. A lag acts like a step of twice its length, so this limits lags too."""


class Branch(NamedTuple):
    """A resistor into a summing junction. `ohms` are the series values that stand in for `exact`."""

    source: str
    exact: float
    ohms: tuple[float, ...]


@dataclass(frozen=True)
class Reference:
    """y = full scale."""

    unit: float


@dataclass(frozen=True)
class SourceDac:
    """y = setting / unit."""

    unit: float
    setting: Coefficient
    may_clip: bool = False
    """A limiter's bound beyond full scale is as good as one at full scale."""


@dataclass(frozen=True)
class GainDac:
    """y = factor * setting * x: a multiplying DAC. One op amp makes it invert; two give either sign."""

    unit: float
    source: str
    setting: Slot
    factor: float
    signed: bool
    reciprocal: bool = False
    """The setting is a time constant, and the gain is its reciprocal."""

    @property
    def opamps(self) -> int:
        return 1 + self.signed


@dataclass(frozen=True)
class Amplifier:
    """y = -feedback * sum(x / R)."""

    unit: float
    branches: tuple[Branch, ...]
    feedback: float
    inverter: bool = False

    @property
    def noise_gain(self) -> float:
        return 1 + sum(self.feedback / branch.exact for branch in self.branches)


@dataclass(frozen=True)
class IntegratorStage:
    """C dy/dt = -sum(x / R). While the start loads, switches make it an inverter of the `start` DAC."""

    unit: float
    branches: tuple[Branch, ...]
    farads: float
    start: str | None
    load_ohms: float


@dataclass(frozen=True)
class MultiplierStage:
    """y = sign * a * b / divisor. The chip's inputs are differential, so either sign is free."""

    unit: float
    sources: tuple[str, str]
    sign: int


@dataclass(frozen=True)
class LimiterStage:
    """y = max(low, min(high, x)). A bound is a DAC's name, 0.0 for ground, or an infinity."""

    unit: float
    source: str
    low: str | float
    high: str | float


@dataclass(frozen=True)
class InputPin:
    """y = the voltage at the pin of this port."""

    unit: float
    port: str


@dataclass(frozen=True)
class SupplyPin:
    """y = a supply, the positive one if `unit` is. Its signal is 1, so a resistor from it adds a constant."""

    unit: float


@dataclass(frozen=True)
class ResetStage:
    """A part of one of the network's resets."""

    unit: float
    strings: Mapping[str, tuple[float, ...]]
    """Its resistors, by their roles."""
    farads: float


@dataclass(frozen=True)
class Comparator(ResetStage):
    """y = one pulse at logic levels, each time that the voltage of `source` falls through 0."""

    reset: str
    source: str
    waits_for: tuple[str, ...]
    """It does not fire during these comparators' pulses."""
    seconds: float


@dataclass(frozen=True)
class Loader(ResetStage):
    """During the pulse, `neuron` goes to -back / in times the voltage of `source`, or to 0 without one.

    If it has a capacitor, that voltage is held from before the pulse.
    """

    neuron: str
    fired_by: str
    source: str | None


Stage = (
    Comparator
    | Loader
    | InputPin
    | SupplyPin
    | Reference
    | SourceDac
    | GainDac
    | Amplifier
    | IntegratorStage
    | MultiplierStage
    | LimiterStage
)
Kind = TypeVar("Kind", bound=Stage)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A network in volts and seconds. Only its DACs change from one run to the next."""

    network: Network
    parts: Parts
    ranges: Ranges
    stages: Mapping[str, Stage]
    """Named after the blocks whose signals they carry."""
    time_constant: float
    """One network time constant, in seconds."""

    def of_kind(self, kind: type[Kind]) -> Iterator[tuple[str, Kind]]:
        return ((name, stage) for name, stage in self.stages.items() if isinstance(stage, kind))

    @property
    def load_time(self) -> float:
        """Seconds until every capacitor is within a DAC's step of its start."""
        slowest = max(stage.load_ohms * stage.farads for _, stage in self.of_kind(IntegratorStage))
        return float(f"{0.8 * min(self.parts.source_dac.bits, 24) * slowest:.2g}")
