"""Refusing the options and parameters that do not apply to a kind of input."""

from analognet.errors import InputError
from analognet.solving.options import Options
from analognet.solving.subject import Parameters

FOR_SCENES, PENALTIES = ("tuning", "form", "robust"), ("rho", "c")


def changed(options: Options, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(options, name) != getattr(Options, name)]


def refuse(options: Options, names: tuple[str, ...], reason: str) -> None:
    for name in changed(options, names):
        raise InputError(f"{name} {reason} (leave it out)")


def refuse_parameters(parameters: Parameters, reason: str) -> None:
    for name in parameters or ():
        raise InputError(f"{reason}, so {name!r} cannot be set")
