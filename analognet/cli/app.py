"""The commands, and the options that come before them."""

from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer

from analognet.cli.conversion import convert_quickly
from analognet.version import __version__

# In the order of `--help`. "name": "module" runs the function `command` of analognet/cli/module.py.
COMMANDS: dict[str, str] = {
    "run": "run",
    "compile": "compiling",
    "calibrate": "calibrate",
    "locate": "locate",
    "simulate": "simulate",
    "count": "count",
    "netlist": "netlist",
    "trials": "trials",
    "reproduce": "reproduce",
    "hardware": "hardware",
    "yield": "yields",
}


def build_command(first_argument: str | None = None) -> Callable[..., Any]:
    command = typer.main.get_command(build_app(first_argument))
    convert_quickly(command)
    return command


def build_app(first_argument: str | None = None) -> typer.Typer:
    """Declaring a command takes time. So if the first argument names one, the others are left out."""
    app = typer.Typer(
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(invoke_without_command=True)(_analognet)
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        app.command(name)(import_module(f"analognet.cli.{COMMANDS[name]}").command)
    return app


def _analognet(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """A compiler and simulator for analog neural networks.

    Start with `analognet run paper-2d`. `analognet COMMAND --help` lists a command's options.
    """
    if version or context.invoked_subcommand is None:
        print(f"analognet {__version__}" if version else context.get_help())
        raise typer.Exit
