"""`analognet simulate SCENE --target T -m TABLE`: a moving target."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analognet.cli.console import print_json, print_table, progress, say, say_wrapped
from analognet.cli.options import prints_result
from analognet.errors import EngineError, InputError

if TYPE_CHECKING:
    from analognet.api.tracks import Track

ROWS_SHOWN = 12

Interval = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="With -m: play the rows this far apart.")
]
TimeUnit = Annotated[
    str | None, typer.Option(metavar="s|ms|us|ns|min|h", help="With -m: the unit of the table's times.")
]


def play(
    source: str,
    tables: Sequence[Path],
    output: Path | None,
    json: bool,
    parts: str | None,
    **given: Any,
) -> None:
    """`given` goes to `analognet.track`."""
    from contextlib import ExitStack

    from analognet.api.tracks import track
    from analognet.files.output.tracks import PlayedRows, track_records, write_track
    from analognet.files.output.writing import output_file

    readable = prints_result(output, json)
    if output and output.suffix.lower() == ".raw":
        raise InputError(f"{output}: a track is written as CSV (end the name in .csv)")
    with ExitStack() as stack:
        stream = output and stack.enter_context(output_file(output, [source, *tables, parts]))
        with progress("Playing"):
            found = track(source, tables, **given)
            both = [one for one in (found, found.rival) if one] if json or readable else []
            figures = [one.figures() for one in both]
        played = PlayedRows(
            found.scene,
            found.table.rows,
            found.t,
            found.position,
            found.status,
            found.behind,
            found.messages,
        )
        if json:
            about = {"unit": found.unit, "engine": found.engine, "target": given["build"].target}
            networks = {one["network"]: one for one in figures}
            rest = {"clock": found.table.clock, "networks": networks}
            print_json(about | figures[0] | rest | {"track": track_records(played)})
        if readable:
            _describe(found, figures, show_rows=output is None)
        if all(map(math.isnan, found.position[:, 0])):
            raise EngineError(f"no row has a position: {next(iter(found.messages.values()))}")
        if stream:
            write_track(stream, played)
    if readable and output:
        say(f"Wrote {output}")


def _describe(found: "Track", figures: list[dict[str, Any]], show_rows: bool) -> None:
    import numpy as np

    from analognet.report.layout.quantities import length, metric, plural

    span = metric(float(np.nanmax(found.t)), "s")
    say_wrapped(
        f"Played {plural(len(found.t), 'row')} over {span} with no reset ({found.engine}). "
        f"Times: {found.table.clock}."
    )
    if show_rows:
        _print_rows(found)

    def far(value: float) -> str:
        return length(float(f"{value:.3g}"), found.unit, 3)

    shown: dict[str, tuple[str, Callable[[Any], str]]] = {
        "statuses": ("rows", lambda counts: ", ".join(f"{n:,} {name}" for name, n in counts.items())),
        "rmse": ("RMSE of this track", far),
        "most_behind": ("furthest behind on it", far),
        "rmse_at_rest": ("RMSE at rest", far),
        "lag_s": ("lag", lambda seconds: metric(seconds, "s")),
        "highest_speed": ("highest speed", lambda speed: f"{far(speed)}/s"),
        "settling_s": ("settles in", lambda seconds: metric(seconds, "s")),
        "power_w": ("power", lambda watts: metric(watts, "W")),
    }
    rows = [
        [label, *(None if one[key] is None or one[key] != one[key] else text(one[key]) for one in figures)]
        for key, (label, text) in shown.items()
        if figures[0][key] is not None
    ]
    names = [one["network"] for one in figures]
    say()
    print_table(["", *names], rows, right=names)
    say()
    say("At the highest speed, the lag adds as much error as the circuit has at rest.")
    say_wrapped(f"Cost: {found.cost}.")


def _print_rows(found: "Track") -> None:
    import numpy as np

    order = np.argsort(found.t, kind="stable")
    some = order[np.unique(np.linspace(0, len(order) - 1, ROWS_SHOWN).round().astype(int))]
    scene, decimals = found.scene, 6 if found.unit == "km" else 3
    axes = [f"{axis} ({scene.unit_of(axis)})" for axis in scene.axes]
    digits = [f"z.{decimals + scene.finer_decimals(axis)}f" for axis in scene.axes]

    def cell(value: float, digits: str) -> str | None:
        return format(value, digits) if math.isfinite(value) else None

    rows = [
        [cell(found.t[row], ".6g"), *map(cell, found.position[row], digits), found.status[row]]
        for row in some
    ]
    say()
    print_table(["t (s)", *axes, "status"], rows, right=["t (s)", *axes])
    if len(some) < len(order):
        say(f"These are {len(some)} of the rows. -o writes them all.")
