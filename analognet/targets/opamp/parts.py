"""Parts as data. Units are SI, and a tolerance, an error or an offset is the limit that no part exceeds."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from analognet.errors import InputError, check_choice
from analognet.targets.opamp.makers import MakerModel
from analognet.targets.opamp.packages import (
    Footprint,
    MultiplierPackage,
    OpAmpPackage,
    Package,
    SwitchPackage,
)

PART_SETS = ("ideal", "standard", "precision")
ASSUMED = "assumed"
_CLOSES_ON_LOW = re.compile(r"DG(201|211|411|441|444)", re.IGNORECASE)
_PACKAGES: dict[str, type[Package]] = {
    one.chip: one for one in (OpAmpPackage, MultiplierPackage, SwitchPackage)
}


def _whole(value: object) -> object:
    """Spreadsheets and scripts write 12 as 12.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _share(value: float) -> float:
    if value > 0.5:
        raise ValueError(f"is {value:g} (give a fraction of at most 0.5: 1 % is 0.01)")
    return value


Share = Annotated[float, Field(ge=0), AfterValidator(_share)]
Offset = Annotated[float, Field(ge=0, le=1)]
Drift = Annotated[float, Field(ge=0, le=5e-3)]
Noise = Annotated[float, Field(ge=0, le=1e-3)]
Current = Annotated[float, Field(ge=0, le=1)]
Volts = Annotated[float, Field(ge=0.1, le=1000)]
Seconds = Annotated[float, Field(ge=0, le=1)]
Speed = Annotated[float, Field(ge=100, le=1e13)]
Bits = Annotated[int, Field(ge=2, le=48), BeforeValidator(_whole)]
PerPackage = Annotated[int, Field(ge=1, le=1024), BeforeValidator(_whole)]
Series = Literal["E6", "E12", "E24", "E48", "E96", "E192", "exact"]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Supply(_Table):
    voltage: Volts
    rail: Volts
    """Where every output clips."""
    full_scale: Volts
    """The converters' range."""
    headroom: Annotated[float, Field(ge=1, le=100)]
    """Full scale over the largest signal foreseen."""
    logic_voltage: Annotated[float, Field(ge=2.4, le=30)] = 5.0
    """The supply of the switches' and converters' logic, and the level of a high control."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for lower, upper in (("full_scale", "rail"), ("rail", "voltage")):
            if getattr(self, lower) > getattr(self, upper):
                raise InputError(
                    f"supply.{lower} is {getattr(self, lower):g} V, above supply.{upper} "
                    f"(give at most {getattr(self, upper):g})"
                )
        return self


class Passive(_Table):
    series: Series
    tolerance: Share
    smallest: Annotated[float, Field(ge=1e-15, le=1e15)]
    largest: Annotated[float, Field(ge=1e-15, le=1e15)]
    drift: Drift = 0.0
    """Like every drift, per kelvin."""
    footprint: Footprint | None = None
    """By default it is chosen by the value."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.largest < 10 * self.smallest:
            raise ValueError("spans less than a decade (make largest at least 10 times smallest)")
        return self


class Chip(_Table):
    name: str
    per_package: PerPackage
    supply_current: Current
    """Of one channel, from the positive supply to the negative."""


class ControlledChip(Chip):
    logic_current: Current = 0.0
    """Of one channel, from the logic supply to ground."""


class OpAmp(Chip):
    gain: Annotated[float, Field(ge=100, le=1e12)]
    bandwidth: Speed
    slew_rate: Speed
    offset: Offset
    noise: Noise
    offset_drift: Drift = 0.0
    model: MakerModel | None = None
    package: OpAmpPackage | None = None


class MultiplierChip(Chip):
    divisor: Volts
    """The output is x y / divisor."""
    bandwidth: Speed
    slew_rate: Speed
    gain_error: Share
    nonlinearity_x: Share
    nonlinearity_y: Share
    input_offset: Offset
    output_offset: Offset
    noise: Noise
    gain_drift: Drift = 0.0
    offset_drift: Drift = 0.0
    model: MakerModel | None = None
    package: MultiplierPackage | None = None


class Converter(ControlledChip):
    bits: Bits
    gain_error: Share
    nonlinearity: Share
    offset: Offset
    time: Seconds
    """To write or to read one channel. Channels take turns on one bus."""


class Switch(ControlledChip):
    resistance: Annotated[float, Field(ge=1e-3, le=1e4)]
    closes_on: Literal["high", "low"] = "high"
    """The level of the control that closes it."""
    model: MakerModel | None = None
    package: SwitchPackage | None = None


class Host(_Table):
    name: str
    operations_per_second: Speed
    power: Annotated[float, Field(ge=0, le=1e4)]


class Parts(_Table):
    """One set of parts. `sources` says where each figure, such as `opamp.offset`, comes from."""

    name: str
    supply: Supply
    resistor: Passive
    capacitor: Passive
    opamp: OpAmp
    multiplier: MultiplierChip
    source_dac: Converter
    gain_dac: Converter
    adc: Converter
    switch: Switch
    host: Host
    sources: dict[str, str] = Field(repr=False)

    @property
    def models(self) -> dict[str, MakerModel]:
        """The makers' SPICE models, by chip."""
        chips: dict[str, OpAmp | MultiplierChip | Switch]
        chips = {"opamp": self.opamp, "multiplier": self.multiplier, "switch": self.switch}
        return {name: chip.model for name, chip in chips.items() if chip.model}

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @model_validator(mode="after")
    def _packages_fit(self) -> Self:
        for name in _PACKAGES:
            chip = getattr(self, name)
            if chip.package and (channels := len(chip.package.channels)) != chip.per_package:
                raise InputError(
                    f"{name}.package has {channels} to a package, but {name}.per_package is "
                    f"{chip.per_package} (set it to {channels})"
                )
        return self

    @model_validator(mode="after")
    def _products_fit(self) -> Self:
        if self.multiplier.divisor < self.supply.full_scale:
            raise InputError(
                f"multiplier.divisor is {self.multiplier.divisor:g} V, so products would leave the range "
                "(give at least supply.full_scale)"
            )
        return self


@cache
def part_set(name: str) -> Parts:
    """One of the sets that come with the package."""
    check_choice("parts", name, PART_SETS)
    return Parts.model_validate(overlay(catalog(name), None))


def packages_of(kind: str, chip: Chip) -> list[Package]:
    """The chip's own, or those known under the first word of its name. It inherits none from its base."""
    if own := getattr(chip, "package", None):
        return [own]
    word = re.split(r"[\s,;(]", chip.name.strip().upper())[0]
    return [
        _PACKAGES[kind].model_validate(_known_package(kind, code))
        for code, entry in catalog("packages")[kind].items()
        if word in (code, *entry.get("names", ()))
    ]


def _known_package(kind: str, code: str) -> dict[str, Any]:
    known = catalog("packages")[kind]
    check_choice(f"{kind}.package", code, known)
    return {"order_code": code} | {key: value for key, value in known[code].items() if key != "names"}


def catalog(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("catalog", f"{name}.toml").read_text("utf-8"))


def overlay(document: Mapping[str, Any], base: Parts | None) -> dict[str, Any]:
    """The fields of `Parts`, from a file's tables laid over `base`. A bare figure counts as assumed."""
    fields = base.model_dump() if base else {"sources": {}}
    for table, figures in document.items():
        if table in ("version", "base"):
            continue
        if table == "sources":
            raise InputError(
                'sources is not a known key (write each figure as { value = 1, source = "..." })'
            )
        if not isinstance(figures, dict) or not isinstance(fields.setdefault(table, {}), dict):
            fields[table] = figures
            continue
        for key, figure in figures.items():
            if key == "package" and table in _PACKAGES:
                fields[table][key] = _known_package(table, figure) if isinstance(figure, str) else figure
                continue
            fields[table][key], source = _split(f"{table}.{key}", figure)
            if key not in ("name", "model", "footprint"):
                fields["sources"][f"{table}.{key}"] = source
        named_only = table == "switch" and "name" in figures and "closes_on" not in figures
        if named_only and _CLOSES_ON_LOW.search(str(fields[table]["name"])):
            fields[table]["closes_on"], fields["sources"]["switch.closes_on"] = "low", "the switch's name"
    return fields


def _split(field: str, figure: object) -> tuple[object, str]:
    if not isinstance(figure, dict):
        return figure, ASSUMED
    source = figure.get("source", ASSUMED)
    if figure.keys() - {"source"} != {"value"} or not isinstance(source, str):
        raise InputError(f'{field} is a table of the wrong form (write {{ value = 1, source = "..." }})')
    return figure["value"], source.strip() or ASSUMED
