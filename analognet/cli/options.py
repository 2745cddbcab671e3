"""The arguments that several commands share. The library checks their values."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analognet.errors import InputError

if TYPE_CHECKING:
    from analognet.targets.build import Build

Command = Callable[..., None]


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def _choice(name: str, choices: str, text: str) -> Any:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices.split("|") if choice.startswith(incomplete)]

    return typer.Option(name, metavar=choices, help=text, autocompletion=complete)


Source = Annotated[
    str, typer.Argument(metavar="INPUT", help="A file, or paper-2d, paper-3d or paper-3d-uncertain.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", readable=False, help="Write to this file (- prints it)."),
]
Folder = Annotated[Path, _option("--out", "DIR", "The folder to write to.")]
Start = Annotated[str | None, _option("--start", "X,Y[,Z]", "The one starting point, in the scene's unit.")]
Settings = Annotated[
    list[str] | None, _option("--set", "NAME=VALUE", "Replace a parameter of a problem. Repeat it for more.")
]
Snr = Annotated[float | None, _option("--snr", "DB", "Draw noise by the paper's model, at this SNR.")]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDRESS", "Share the work among Dask workers.")]
Level = Annotated[
    str,
    _choice("--level", "behavioral|opamp", "Ideal blocks, or a circuit of op-amps and multiplier chips."),
]
Parts = Annotated[str | None, _option("--parts", "NAME|FILE", "ideal, standard, precision, or a parts file.")]
Board = Annotated[int | None, _option("--board", "K", "The K-th board drawn from the parts' tolerances.")]
Rounds = Annotated[
    int | None, _option("--rounds", "R", "The most rounds of refinement (0: one direct solve).")
]

# The fields of `Options`. One that is not given keeps the library's default.
_FIELDS: dict[str, Any] = {
    "network": Annotated[
        str | None,
        _choice("--network", "rnfnn|mlpnn|lpnn", "Penalty (default), or weighted or unweighted Lagrangian."),
    ],
    "engine": Annotated[
        str | None,
        _choice("--engine", "euler|ode|spice|rk", "Euler steps, solve_ivp, ngspice, or Runge-Kutta."),
    ],
    "tuning": Annotated[
        str | None,
        _choice("--tuning", "auto|paper", "Tuned to the scene (default), or the printed equations, in km."),
    ],
    "rho": Annotated[
        float | None,
        _option("--rho", "RHO", "The RNFNN's penalty: for a problem, or under paper tuning (0.1)."),
    ],
    "c": Annotated[
        float | None,
        _option("--c", "C", "The LPNN's augmentation: for a problem, or under paper tuning (1)."),
    ],
    "form": Annotated[
        str | None, _choice("--form", "direct|lean", "As derived (default), or with the fewest multipliers.")
    ],
    "robust": Annotated[bool | None, typer.Option("--robust", help="Limit the pull of outlying ranges.")],
    "t_stop": Annotated[
        float | None, _option("--t-stop", "T", "Run for T time constants (default: until it settles).")
    ],
    "dt": Annotated[
        float | None, _option("--dt", "H", "Euler's step, or another engine's longest, in time constants.")
    ],
    "seed": Annotated[int | None, _option("--seed", "N", "One seed gives one result (default: 0).")],
    "threads": Annotated[int | None, _option("--threads", "N", "Default: one per core.")],
    "time_limit": Annotated[
        float | None, _option("--time-limit", "SECONDS", "The longest that one ngspice run may take (60).")
    ],
}


def with_options(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command the flags that make up its parameter `options: "Options"`, less those in `without`."""
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _FIELDS.items()
        if name not in without
    ]

    def decorate(body: Command) -> Command:
        def command(**arguments: Any) -> None:
            from analognet.solving.options import Options

            given = {flag.name: value for flag in flags if (value := arguments.pop(flag.name)) is not None}
            body(options=Options(**given), **arguments)

        own = [each for each in inspect.signature(body).parameters.values() if each.name != "options"]
        command.__doc__ = body.__doc__
        command.__annotations__ = {each.name: each.annotation for each in own + flags}
        command.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
        return command

    return decorate


def parse_start(text: str | None) -> list[float] | None:
    """The coordinates in `--start=X,Y[,Z]`."""
    if text is None:
        return None
    try:
        return [float(number) for number in text.strip("()[] ").split(",")]
    except ValueError:
        raise InputError(f"--start is {text!r} (give numbers with commas, as in --start=100,-50)") from None


def parse_settings(texts: list[str] | None) -> dict[str, float]:
    """The parameters in each `--set NAME=VALUE`."""
    parameters = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            parameters[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"--set is {text!r} (give a name and a number, as in --set a=2.5)") from None
    return parameters


def parse_build(level: str, parts: str | None, board: int | None, rounds: int | None, **pins: Any) -> "Build":
    """`--level`, `--parts`, `--board` and `--rounds`, and the flags of `with_target`."""
    from analognet.targets.build import Build

    if parts is not None:
        from analognet.files.inputs.parts import load_parts

        return Build(level, load_parts(parts), board or 0, rounds, **pins)
    if board and not pins.get("target"):
        raise InputError("--board draws from the parts' tolerances, and ideal parts have none (add --parts)")
    return Build(level, board=board or 0, rounds=rounds, **pins)


def check_csv_name(output: Path | None) -> None:
    """CSV under the name of another format would not open."""
    if output and (suffix := output.suffix.lower()) in (
        ".json",
        ".xlsx",
        ".xls",
        ".ods",
        ".tsv",
        ".mat",
        ".gz",
    ):
        cure = "end the name in .csv" + (", or redirect --json" if suffix == ".json" else "")
        raise InputError(f"{output}: -o writes CSV, not {suffix} ({cure})")


def prints_result(output: Path | None, json: bool) -> bool:
    """Whether standard output is free for a readable result: neither `--json` nor `-o -` takes it."""
    streamed = str(output) in ("-", "/dev/stdout")
    if json and streamed:
        raise InputError(f"--json and -o {output} both print the result (keep one, or name a file)")
    return not (json or streamed)
