"""Rows of text, set out in columns."""

from collections.abc import Sequence


def table_lines(rows: Sequence[Sequence[str]], right: Sequence[bool], ascii_only: bool) -> list[str]:
    """The first row, a rule, and the other rows. `right` tells which columns are flush right."""
    gap, rule, crossing = (" |", "-", "-+") if ascii_only else ("  ", "─", "──")
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    widths[-1] = widths[-1] or 1
    head, *body = (gap.join(map(_padded, row, widths, right)).rstrip() for row in rows)
    return [head, crossing.join(rule * width for width in widths), *body]


def _padded(text: str, width: int, right: bool) -> str:
    text = text.rstrip()
    padding = " " * (width - _width(text))
    return padding + text if right else text + padding


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # rich loads slowly

    return cell_len(text)
