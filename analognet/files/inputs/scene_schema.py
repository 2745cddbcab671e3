"""The keys of a scene file, and the scene that they describe."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict

from analognet.errors import InputError
from analognet.files.inputs.documents import shown
from analognet.files.inputs.validation import validate
from analognet.files.text import FilePath
from analognet.files.units import unit_in
from analognet.radar.scene import Scene

_PLACES = ("row", "item")


def _only_numbers(value: object, place: tuple[int, ...] = ()) -> object:
    """NumPy would take `true` for 1 and "2" for 2. The scene itself checks shapes and values."""
    if isinstance(value, list):
        for index, item in enumerate(value, 1):
            _only_numbers(item, (*place, index))
    elif value is not None and type(value) not in (int, float):
        where = ", ".join(
            f"{name} {index}" for name, index in zip(_PLACES[-len(place) :], place, strict=False)
        )
        raise ValueError(f"holds {shown(value)}{where and ' in ' + where} (give a number, without quotes)")
    return value


_Numbers = Annotated[Any, AfterValidator(_only_numbers)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _Region(_Table):
    min: list[float]
    max: list[float]


class _Simulate(_Table):
    target: list[float]
    snr_db: float | None = None


class _Log(_Table):
    """The scene checks the values."""

    header: Any = None
    columns: Any = None
    only: Any = None
    group: Any = None


class _SceneFile(_Table):
    unit: str | None = None
    transmitters: _Numbers = None
    receivers: _Numbers
    ranges: _Numbers = None
    sigma: _Numbers = None
    antenna_sigma: _Numbers = None
    range_type: str | None = None
    range_unit: str | None = None
    speed: float | None = None
    region: _Region | None = None
    simulate: _Simulate | None = None
    receiver_names: Any = None
    transmitter_names: Any = None
    table: _Log | None = None
    range_bias: Any = None
    target_height: float | None = None
    coordinates: str | None = None


def scene_of(document: dict[str, Any], path: FilePath) -> Scene:
    keys = validate(_SceneFile, document, path)
    try:
        return _scene(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _scene(keys: _SceneFile) -> Scene:
    fields = {key: value for key, value in keys if value is not None and not isinstance(value, _Table)}
    for key in fields.keys() & {"unit", "range_unit"}:
        fields[key] = unit_in(fields[key]) or fields[key]
    if keys.region is not None:
        if len(keys.region.min) != len(keys.region.max):
            raise InputError("region.min and region.max differ in length (give each a number per axis)")
        fields["region"] = [keys.region.min, keys.region.max]
    if keys.simulate is not None:
        if keys.ranges is not None:
            raise InputError("ranges and [simulate] both give the ranges (keep one of them)")
        fields |= dict(keys.simulate)
    if keys.table is not None:
        fields["table"] = dict(keys.table)
    return Scene(**{"receivers": keys.receivers, **fields})
