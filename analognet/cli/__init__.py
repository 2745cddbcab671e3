"""The command line: arguments in, one library call, text out.

A command is a function in a file of its own, with one line in `app.COMMANDS`. It declares its arguments
with `options`, prints through `console`, and imports the library inside its body, so that `--help` is
instant. It fails by raising `InputError` (status 2) or `EngineError` (status 1).
"""

import sys
from collections.abc import Sequence

from analognet.cli.collector import spare_the_collector
from analognet.cli.exits import exit_status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status. Without `arguments`, the process is the command's own."""

    if arguments is None:
        spare_the_collector()

    def run() -> int:
        from analognet.cli.app import build_command

        command = build_command(*(sys.argv[1:] if arguments is None else arguments)[:1])
        return int(command(arguments, prog_name="analognet", standalone_mode=False) or 0)

    return exit_status(run)
