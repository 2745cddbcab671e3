"""A track as the rows of a CSV file or the objects of a JSON list."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TextIO

import numpy as np

from analognet.arrays import Floats, Labels
from analognet.files.output.csv_writer import CsvWriter
from analognet.files.output.fix_tables import distinct_names
from analognet.files.tables.chunks import Chunk
from analognet.radar.scene import Scene


class PlayedRows(NamedTuple):
    """A table's rows, and what the circuit gave at each."""

    scene: Scene
    rows: Chunk
    t: Floats
    position: Floats
    status: Labels
    behind: Floats
    messages: Mapping[int, str]


def write_track(stream: TextIO, track: PlayedRows) -> None:
    """Carried columns come first, as in a table of fixes."""
    scene, rows, t, position, status, behind, messages = track
    columns: dict[str, Any] = {
        "seconds": t.tolist(),
        **dict(zip(scene.axes, position.T.tolist(), strict=False)),
    }
    columns |= {"status": status.tolist(), "behind": behind.tolist()}
    if rows.truth is not None:
        columns |= {f"true_{axis}": one for axis, one in zip(scene.axes, rows.truth.T.tolist(), strict=False)}
        columns["error"] = scene.separation(position, rows.truth).tolist()
    columns["message"] = list(map(messages.get, range(len(rows))))
    writer = CsvWriter(stream, [*distinct_names(rows.names, columns), *columns])
    writer.write_rows([*carried, *own] for carried, *own in zip(rows.carried, *columns.values(), strict=True))


def track_records(track: PlayedRows) -> list[dict[str, Any]]:
    def known(points: Floats) -> list[list[float] | None]:
        return [point if np.isfinite(point).all() else None for point in points.tolist()]

    scene, rows, t, position, status, behind, messages = track
    columns: dict[str, Any] = {"t": t.tolist(), "position": known(position), "status": status.tolist()}
    columns |= {"behind": behind.tolist(), "message": [messages.get(row, "") for row in range(len(rows))]}
    if rows.truth is not None:
        columns |= {"truth": known(rows.truth), "error": scene.separation(position, rows.truth)}
    names = distinct_names(rows.names)
    columns |= {"line": rows.lines.tolist(), **({"file": rows.files} if rows.files else {})}
    columns["carried"] = [dict(zip(names, cells, strict=True)) for cells in rows.carried]
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
