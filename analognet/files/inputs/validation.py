"""Checking a parsed file's keys against a pydantic model."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analognet.errors import InputError
from analognet.files.inputs.documents import shown
from analognet.files.text import FilePath, quoted

Model = TypeVar("Model", bound=BaseModel)

_EXPECTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
}


def validate(model: type[Model], data: object, path: FilePath, top_keys: Sequence[str] = ()) -> Model:
    """`data` as a `model`, or an `InputError` about its first fault.

    Give the model `extra="forbid"`, and `strict=True` so that booleans and text do not pass for numbers.
    `top_keys` are the keys to suggest outside any table, if the file's are not the model's.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key is also a missing key, and the spelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(model, fault, data, top_keys or _keys(model))}") from None


def _explain(model: type[BaseModel], fault: ErrorDetails, data: object, top_keys: Sequence[str]) -> str:
    kind, location = fault["type"], fault["loc"]
    field = _field_name(location, data, missing=kind == "missing")
    if kind == "extra_forbidden":
        return f"{field} is not a known key ({_suggestion(model, location, top_keys)})"
    if kind == "missing":
        return f"{field} is missing (add it)"
    if kind == "value_error":
        message = str(fault["ctx"]["error"])
        named = isinstance(fault["ctx"]["error"], InputError) or not field
        return message if named else f"{field} {message}"
    expected = _EXPECTED.get(kind)
    rule = re.sub(r"^Input should be ", "make it ", fault["msg"])
    cure = f"give {expected}" if expected else rule[0].lower() + rule[1:]
    return f"{field or 'the file'} is {shown(fault['input'])} ({cure})"


def _field_name(location: tuple[int | str, ...], data: Any, missing: bool) -> str:
    """Follow the data, because pydantic also puts the names of a union's members into a location."""
    name = ""
    for depth, step in enumerate(location, 1):
        if isinstance(step, int) and isinstance(data, list) and step < len(data):
            name, data = f"{name} item {step + 1}", data[step]
        elif isinstance(data, dict) and (step in data or (missing and depth == len(location))):
            key = step if re.fullmatch(r"[\w-]{1,40}", str(step)) else quoted(step)
            name, data = f"{name}.{key}", data.get(step)
    return name.lstrip(".")


def _suggestion(model: type[BaseModel], location: tuple[int | str, ...], top_keys: Sequence[str]) -> str:
    table = model
    for step in location[:-1]:
        table = _tables(table).get(str(step), table)
    key, keys = str(location[-1]).lower(), top_keys if table is model else _keys(table)
    for name, inner in _tables(table).items():
        if key in _keys(inner) and key not in keys:
            return f"put it under [{name}]"
    if table is not model and key in top_keys:
        return "move it above the first [table]"
    # By spelling alone, `dac` is nearer to `adc` than to `source_dac` and `gain_dac`.
    longer = [one for one in keys if key in one.split("_")]
    close = longer if len(longer) > 1 and key not in keys else get_close_matches(key, keys, n=1)
    if close:
        return f"did you mean {' or '.join(map(repr, close))}?"
    return f"choose from {', '.join(keys)}"


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _tables(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    found = {field.alias or name: _model_in(field.annotation) for name, field in model.model_fields.items()}
    return {name: inner for name, inner in found.items() if inner}


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
