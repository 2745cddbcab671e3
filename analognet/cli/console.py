"""Results go to standard output; progress and warnings go to standard error. No text is read as markup."""

import json
import math
import os
import sys
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from analognet.cli.bars import Bar
from analognet.cli.tables import table_lines
from analognet.progress import reporting_to


def say(text: str = "") -> None:
    """Print one line of the result."""
    print(_printable(text))


def say_wrapped(text: str) -> None:
    """Print a paragraph in lines that fit 80 columns."""
    for line in textwrap.wrap(text, 80, break_on_hyphens=False):
        say(line)


def warn(message: str) -> None:
    print(f"warning: {_printable(message)}", file=sys.stderr)


def complain(message: str) -> None:
    print(f"error: {_printable(message)}", file=sys.stderr)


def print_json(result: Mapping[str, object]) -> None:
    print(json_text(result))


def json_text(value: object) -> str:
    """Strict JSON. Arrays become lists, and a number that is not finite becomes null."""
    return json.dumps(_strict(value), allow_nan=False)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = ()) -> None:
    """Cells are never cut short or wrapped. `right` names the columns of numbers; None shows as a dash."""
    cells = [["-" if cell is None else _printable(str(cell)) for cell in row] for row in (header, *rows)]
    ascii_only = not (sys.stdout.encoding or "utf-8").lower().startswith("utf")
    head, *rest = table_lines(cells, [name in right for name in header], ascii_only)
    print(f"\x1b[1m{head}\x1b[0m" if _shows_bold() else head, *rest, sep="\n")


def _shows_bold() -> bool:
    """An old Windows console would print the codes. Windows Terminal sets WT_SESSION."""
    able = os.environ.get("TERM") not in ("dumb", "unknown") and (
        os.name != "nt" or "WT_SESSION" in os.environ
    )
    return able and (sys.stdout.isatty() or bool(os.environ.get("FORCE_COLOR")))


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, for as long as slow work lasts. Call the result with each amount just finished.

    Without a `total`, it shows only that work goes on. Print results after the block, not in it.
    """
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    with (
        Bar(_printable(label), total) as bar,
        reporting_to(lambda text: bar.name(_printable(f"{label}: {text}"))),
    ):
        yield bar.advance


def _printable(text: str) -> str:
    """One line that any terminal can show: line ends, escape codes and the like are spelt out."""
    spelt = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return spelt.encode(encoding, "backslashreplace").decode(encoding)


def _strict(value: Any) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if hasattr(value, "as_dict"):
        return _strict(value.as_dict())
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return _strict(value.tolist()) if hasattr(value, "tolist") else value
