"""Fixes as the rows of a CSV file or the objects of a JSON list."""

from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np

from analognet.arrays import Floats
from analognet.files.output.csv_writer import CsvWriter
from analognet.files.tables.located import Located
from analognet.radar.board.fixes import BoardFixes
from analognet.radar.scene import AXES


class FixCsv:
    """Carried columns come first. One whose name is taken gets the prefix `input_`."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._writer: CsvWriter | None = None

    def write(self, located: Located) -> None:
        columns = _columns(located)
        if located.rows is not None:
            names = distinct_names(located.rows.names, columns)
            columns = dict(zip(names, zip(*located.rows.carried, strict=True), strict=True)) | columns
        self._writer = self._writer or CsvWriter(self._stream, columns)
        self._writer.write_rows(zip(*columns.values(), strict=True))


def fix_records(located: Located) -> list[dict[str, Any]]:
    """A dictionary of plain values for each fix. What is unknown is None."""
    fixes, rows = located.fixes, located.rows
    numbers = range(len(fixes))
    columns: dict[str, Iterable[object]] = {
        "position": _known(fixes.position),
        "status": fixes.status.tolist(),
        "iterations": fixes.iterations.tolist(),
        "time": _known(fixes.time),
        "cost": fixes.cost.as_dicts(),
        "std": _known(fixes.std),
        "alternatives": [fixes.alternatives[n].tolist() if n in fixes.alternatives else [] for n in numbers],
        "message": [fixes.messages.get(n, "") for n in numbers],
    }
    if fixes.bias is not None and fixes.bias_std is not None:
        columns |= {"bias": _known(fixes.bias), "bias_std": _known(fixes.bias_std)}
    if fixes.robust:
        columns["left_out"] = [list(fixes.left_out.get(n, ())) for n in numbers]
    if isinstance(fixes, BoardFixes):
        columns["rounds"] = fixes.rounds.tolist()
    if located.truth is not None:
        columns |= {"truth": _known(located.truth), "error": _known(located.errors)}
    if rows is not None:
        names = distinct_names(rows.names)
        columns["line"] = rows.lines.tolist()
        if rows.files is not None:
            columns["file"] = rows.files
        columns["carried"] = [dict(zip(names, cells, strict=True)) for cells in rows.carried]
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def distinct_names(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """The names, changed only where one is reserved or repeated."""
    taken, result = set(reserved), []
    bases = [f"input_{name}" if name in taken else name for name in names]
    copies = dict.fromkeys(bases, 1)
    for base in bases:
        name = base
        while name in taken:
            copies[base] += 1
            name = f"{base}_{copies[base]}"
        taken.add(name)
        result.append(name)
    return result


def _columns(located: Located) -> dict[str, Sequence[object]]:
    fixes = located.fixes
    numbers = range(len(fixes))
    axes, directions = (fixes.scene.axes, fixes.scene.directions) if fixes.scene else (AXES, AXES)

    def per_axis(prefix: str, table: Floats, names: Sequence[str] = axes) -> dict[str, Sequence[object]]:
        return {prefix + axis: values for axis, values in zip(names, table.T.tolist(), strict=False)}

    columns = per_axis("", fixes.position) | {"status": fixes.status.tolist()}
    columns |= per_axis("std_", fixes.std, directions)
    if fixes.bias is not None and fixes.bias_std is not None:
        columns |= {"bias": fixes.bias.tolist(), "bias_std": fixes.bias_std.tolist()}
    if fixes.robust:
        columns["left_out"] = [" ".join(fixes.left_out.get(row, ())) for row in numbers]
    columns["iterations"] = fixes.iterations.tolist()
    if isinstance(fixes, BoardFixes):
        columns["rounds"] = fixes.rounds.tolist()
    if located.truth is not None:
        columns |= per_axis("true_", located.truth) | {"error": located.errors.tolist()}
    others = {
        row: " ".join(str(tuple(point)) for point in points.tolist())
        for row, points in fixes.alternatives.items()
    }
    columns["alternatives"] = list(map(others.get, numbers))
    columns["message"] = list(map(fixes.messages.get, numbers))
    return columns


def _known(table: Floats) -> list[Any]:
    """The rows as lists, or None for one that holds a number that is not finite."""
    rows: list[Any] = table.tolist()
    for row in np.flatnonzero(~np.isfinite(table).reshape(len(table), -1).all(axis=1)).tolist():
        rows[row] = None
    return rows
