"""Reading design.json, as far as a calibration needs it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from analognet.arrays import Floats
from analognet.errors import InputError
from analognet.files.inputs.documents import read_document
from analognet.files.inputs.validation import validate
from analognet.files.text import FilePath
from analognet.targets.calibration import Points
from analognet.targets.interface import DESIGN, FORMAT, VERSION
from analognet.targets.readout import Polynomial

_Rows = list[list[float]]


class _Part(BaseModel):
    """Keys that it does not know are kept as they are."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Pins(_Part):
    name: str
    plus: str | None
    minus: str | None


class _Readout(_Part):
    powers: list[list[Annotated[int, Field(ge=0, le=3, strict=False)]]] = Field(min_length=1)
    coefficients: dict[str, list[float]] = Field(min_length=1)


class _Calibration(_Part):
    inputs: _Rows = Field(min_length=1)
    answers: dict[str, list[float]]
    expected: _Rows | None


class _Local(_Part):
    latitude: float = Field(ge=-90, le=90)
    longitude: float
    metres: float = Field(gt=0)
    z: float | None
    readout: _Readout


class _Design(_Part):
    inputs: list[_Pins]
    outputs: list[_Pins] = Field(min_length=1)
    readout: _Readout
    calibration: _Calibration
    local: _Local | None = None


@dataclass(frozen=True, eq=False)
class SavedDesign:
    path: Path
    document: dict[str, Any]
    inputs: dict[str, list[str]]
    """By each input's name, its pin, if it has only one. `outputs` is the same."""
    outputs: dict[str, list[str]]
    readout: Polynomial
    points: Points


def load_design(place: FilePath) -> SavedDesign:
    """`place` is a folder that `compile` wrote, or the design.json in it."""
    path = (
        Path(place)
        if Path(place).suffix.lower() == ".json" and Path(place).is_file()
        else Path(place, DESIGN)
    )
    if not path.exists():
        raise InputError(f"{place}: no {DESIGN} is there (name a folder that `analognet compile` wrote)")
    document = read_document(path)
    if document.get("format") != FORMAT:
        raise InputError(f"{path}: this is no compiled design (name a folder that `analognet compile` wrote)")
    if document.get("version") != VERSION:
        raise InputError(
            f"{path}: version is {document.get('version')!r}, not {VERSION} (compile again, or upgrade)"
        )
    design = validate(_Design, document, path)

    def table(key: str, rows: Any, shape: tuple[int, int]) -> Floats:
        if len(rows) != shape[0] or any(len(row) != shape[1] for row in rows):
            raise InputError(f"{path}: {key} is not {shape[0]} lists of {shape[1]} numbers (compile again)")
        return np.array(rows, dtype=float).reshape(shape)

    (powers, coefficients), (inputs, answers, expected) = (
        vars(part).values() for part in ((design.local or design).readout, design.calibration)
    )
    readout = Polynomial(
        table("readout.powers", powers, (len(powers), len(design.outputs))).astype(np.int64),
        table("readout.coefficients", list(coefficients.values()), (len(coefficients), len(powers))).T,
    )
    by_output = [answers.get(name, []) for name in coefficients]
    points = Points(
        table("calibration.inputs", inputs, (len(inputs), len(design.inputs))),
        table("calibration.answers", by_output, (len(coefficients), len(inputs))).T,
        table("calibration.expected", expected, (len(inputs), len(design.outputs))) if expected else None,
    )
    return SavedDesign(path, document, _names(design.inputs), _names(design.outputs), readout, points)


def _names(signals: list[_Pins]) -> dict[str, list[str]]:
    return {one.name: [one.plus] if one.plus and not one.minus else [] for one in signals}
