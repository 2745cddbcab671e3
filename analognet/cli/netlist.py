"""`analognet netlist`."""

from pathlib import Path
from typing import TYPE_CHECKING

from analognet.cli import options as shared
from analognet.cli.console import progress, say, warn
from analognet.errors import InputError

if TYPE_CHECKING:
    from analognet.solving.options import Options

_DECK_ENDINGS = ("", ".cir", ".ckt", ".deck", ".net", ".ngspice", ".sp", ".spc", ".spi", ".spice", ".txt")


@shared.with_options(without=("engine", "threads", "time_limit"))
def command(
    source: shared.Source,
    options: "Options",
    output: shared.Output = None,
    start: shared.Start = None,
    settings: shared.Settings = None,
    level: shared.Level = "behavioral",
    parts: shared.Parts = None,
    board: shared.Board = None,
    rounds: shared.Rounds = None,
) -> None:
    """Write a stand-alone SPICE deck.

    `ngspice -b FILE` runs it and prints the answer. Without -o, the deck is printed. A name that ends in
    .json gets the saved network instead, and one in .dot or .graphml gets its graph.
    """
    from analognet.api.saving import NETWORK_WRITERS
    from analognet.cli.prepared import prepare
    from analognet.files.output.writing import output_file

    output, build = output or Path("-"), shared.parse_build(level, parts, board, rounds)
    export = NETWORK_WRITERS.get(output.suffix.lower())
    with progress("Compiling"):
        subject, ideal, built = prepare(source, start, settings, options, build)
        network = subject.sole_network or options.network
        deck = "" if export else built.netlist(f"{Path(source).name}, {network}")
    if export and built is not ideal:
        raise InputError(f"{output}: this format holds ideal blocks, not parts (write a .cir deck)")
    if export:
        export(ideal, output, [source, parts])
    else:
        with output_file(output, [source, parts]) as stream:
            stream.write(deck)
        if output.suffix.lower() not in _DECK_ENDINGS:
            warn(
                f"{output} holds a plain SPICE deck, since netlist writes no {output.suffix} format "
                "(end the name in .cir, or in .json, .dot or .graphml for those)"
            )
    if shared.prints_result(output, json=False):
        say(f"Wrote {output}" + ("" if export else " (run it with `ngspice -b`)"))
    if doubt := subject.doubt(ideal):
        warn(doubt)
