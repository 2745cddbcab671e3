"""Ordinary arguments, converted without pydantic.

Typer converts every argument with pydantic, which takes as long to load as NumPy. So only a value that
is spelt in an unusual way, or is wrong, is left to it. Typer still parses the line and words every error.
"""

import os
import re
from pathlib import Path
from typing import Any, get_args, get_origin

import typer

_NUMBERS = {int: r"-?[0-9]{1,18}", float: r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]+)?"}


class _UnusualError(Exception):
    pass


class Converter:
    """Stands in for a parameter's own converter, which Typer makes on first use."""

    def coerce(self, value: object, param: Any, ctx: Any) -> object:
        try:
            return _converted(value, param.type_descriptor.validation_annotation)
        except _UnusualError:
            return type(param).get_runtime_param(param).coerce(value, param=param, ctx=ctx)


def convert_quickly(command: Any, parent: typer.Context | None = None) -> None:
    """For the parameters of a command, and of those under it."""
    context = typer.Context(command, parent, **command.context_settings)
    for parameter in command.get_params(context):
        parameter.get_runtime_param = Converter
    for inner in getattr(command, "commands", {}).values():
        convert_quickly(inner, context)


def _converted(value: object, kind: Any) -> object:
    if get_origin(kind) is list and isinstance(value, list | tuple | None):
        return () if value is None else [_converted(item, *get_args(kind)) for item in value]
    if value is None:
        return None
    if not (text := str(value)).isprintable():
        raise _UnusualError
    if kind is str or (kind in _NUMBERS and re.fullmatch(_NUMBERS[kind], text)):
        return kind(text)
    if kind is Path and (os.access(Path(text), os.R_OK) or not os.access(Path(text), os.F_OK)):
        return Path(text)
    raise _UnusualError
